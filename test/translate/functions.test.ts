import assert from "node:assert/strict";
import { addressOf, call, ref } from "../../mod.ts";
import { bindHeader, fixture, generateFrom, testWithClang } from "../bindgen/support.ts";
import { os, scaled } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";

testWithClang("each construct agrees with the compiler", async () => {
  const header = fixture("translate.h");
  const names = [...header.matchAll(/^CASE\((\w+)\)/gm)].map(([, name]) => name);
  const twins = names.map((name) =>
    `long long compiled_${name}(int n) { return case_${name}(n); }`
  );
  const source = fixture("translate.c") + twins.join("\n");
  const { module, leftOut } = await bindHeader(header, { source, flags: ["-w", "-lm"] });
  assert.deepEqual(Object.keys(leftOut), ["CASE"]);
  for (const name of names) {
    for (let round = 0; round < scaled(200, 20); round++) {
      const n = round % 20 - 5;
      assert.equal(module[`case_${name}`](n), module[`compiled_${name}`](n), `${name}(${n})`);
    }
  }
});

const UNTRANSLATABLE = [
  ['__asm__("nop"); return n;', /^uses inline assembly/],
  ["static int calls; return ++calls;", /^has a static local variable/],
  ["return hidden + n;", /^uses the static variable hidden/],
  ["return per_thread;", /^uses a thread-local variable/],
  ["return *(char *)__builtin_alloca(n);", /^uses alloca/],
  ["char list[n]; return list[0];", /^uses a variable-length array/],
  ["return n * 1.5L;", /^uses long double/, os === "linux"],
  ["_Complex double z = n; return z;", /^uses a complex number/],
  ["int x __attribute__((cleanup(tidy))) = n; return x;", /cleanup attribute/],
  ["_Atomic float x = n; return x;", /^uses an atomic that is not an integer/],
  ["return *(__attribute__((address_space(256))) int *)8;", /^uses another address space/],
  ["_Alignas(64) int x = n; return x;", /attribute/],
  ["void *to = &&end; goto *to; end: return n;", /syntax|computed goto/],
  ["return 1 + ({ if (n) return 0; 2; });", /^jumps out of a statement expression/],
  ["return __builtin_frame_address(0) != 0;", /^uses __builtin_frame_address/],
  ["return names[n][0];", /^uses names, a static table that holds addresses/],
  [`return n${" + n".repeat(1000)};`, /^is nested too deeply/],
  ['return __builtin_copysign(n, -__builtin_nan(""));', /^computes with a negative NaN/],
  ['return __builtin_nan("5") > n;', /^uses a NaN with a payload/],
  ["return ++*shared;", /^uses shared, which points to a compound literal/],
  ["return flexible.text[n];", /^initialises a flexible array/],
  ["return aligned[n];", /^uses aligned, a specially aligned table/],
  ["struct __attribute__((aligned(8192))) { int x; } s = { n }; return s.x;", /more than 4 KiB/],
  ["struct { __int128 x : 100; } s = { n }; return s.x >> 70;", /more than 64 bits/],
  ["int (*p)[n++] = 0; return n;", /^uses a variable-length array/],
  ["typedef int (*row)[n++]; return n;", /^uses a variable-length array/],
  ["return (int (*)[n++])0 ? 0 : n;", /^uses a variable-length array/],
  ["return by_array(&n);", /^needs by_array, which uses _Generic/],
  ["typedef long T; T x = n; { typedef int T; return _Generic(x, T: 1, long: 2); }", /_Generic/],
  ["return old_style(n);", /^needs old_style, which has an old-style definition/],
  ["return optional ? optional() : n;", /^uses the address of optional, which is a weak symbol/],
  ["return f0(n);", /^needs f0, which uses inline assembly/],
  ["return later(n);", /^needs later, which has a static local variable/],
].filter(([, , applies = true]) => applies);

testWithClang("what cannot be translated exactly is listed with its construct", async () => {
  const { module, leftOut } = await bindHeader(`#include <stdarg.h>
    static int hidden;
    extern _Thread_local int per_thread;
    static const char *const names[] = { "a" };
    static int *const shared = (int[]){ 1 };
    static const struct { int count; char text[]; } flexible = { 3, "abc" };
    static const char aligned[] __attribute__((aligned(64))) = "abc";
    static inline int old_style(c) char c; { return c; }
    static inline int by_array(int a[2]) { return _Generic(a, int[2]: 1, int *: 2); }
    int optional(void) __attribute__((weak));
    void tidy(int *);
    static inline int later(int n);
    ${
    UNTRANSLATABLE.map(([body], index) => `static inline int f${index}(int n) { ${body} }`).join(
      "\n",
    )
  }
    static inline int later(int n) { static int x; return n ? f${
    UNTRANSLATABLE.length - 1
  }(x) : 0; }
    static inline int next(va_list list) { return va_arg(list, int); }
    static inline int fine(int n) { return n + 1; }`);
  UNTRANSLATABLE.forEach(([body, reason], index) => {
    assert.equal(module[`f${index}`], undefined, body);
    assert.match(leftOut[`f${index}`], reason, body);
  });
  assert.equal(leftOut.next, "uses va_arg");
  assert.equal(module.fine(1), 2);
});

testWithClang("a translated function is used like any other", async () => {
  const { module, text } = await bindHeader(
    `#include <errno.h>
    #include <stdbool.h>
    struct box { long width; const char *label; };
    int fail_with(int code), keep(int (*f)(const char *)), call_kept(void);
    /** Returns the width. */
    static inline long width_of(const struct box *b) { return b->width; }
    static inline struct box make_box(long width, const char *label) { return (struct box){ width, label }; }
    static inline bool is_empty(const char *text) { return !*text; }
    static inline int first_byte(const char *text) { return *text; }
    static inline float third(float x) { return x / 3; }
    static inline int same(int n) { return n; }
    static inline int try_it(int code) { return code < 0 ? (errno = EDOM, -1) : fail_with(code); }
    static inline void stop(void) { __builtin_trap(); }`,
    {
      source: `int fail_with(int code) { errno = code; return -1; }
        static int (*kept)(const char *);
        int keep(int (*f)(const char *)) { kept = f; return 0; }
        int call_kept(void) { return kept("A"); }`,
    },
  );
  const { $library, width_of, make_box, is_empty, first_byte, third, same, try_it } = module;
  const box = ref(module.box, { width: -5 });
  coldAndHot(() => {
    assert.equal(width_of(box), -5n);
    assert.equal(width_of(addressOf(box)), -5n);
    assert.equal(width_of({ width: 8 }), 8n);
    assert.deepEqual(make_box(3, "lid"), { width: 3n, label: "lid" });
    assert.deepEqual([is_empty(""), is_empty("é")], [true, false]);
    assert.equal(third(0.1), Math.fround(Math.fround(0.1) / 3));
    assert.equal(same(-0), 0);
    assert.throws(() => width_of(ref("i")), /^TypeError: argument 1 \(b\) of width_of/);
    assert.throws(() => width_of(null), /^RangeError: .* null pointer/);
    assert.throws(() => same(2 ** 31), /^RangeError: argument 1 \(n\) of same/);
  }, (round) => width_of(box) + BigInt(same(round)));
  assert.match(text, /\/\*\* Returns the width. \*\/\nexport const width_of/);
  assert.throws(module.stop, /__builtin_trap/);

  module.keep(first_byte);
  assert.equal(module.call_kept(), 65);
  assert.equal(call(same.pointer, "i)i", 9), 9);
  assert.throws(() => module.keep(third), /expected a function/);

  const checked = $library.bind(try_it, { errno: true });
  assert.deepEqual([checked(7).errno, checked(-1).errno, checked(0).errno], [7, 33, 0]);
});

testWithClang("a compiler barrier also restrains the JS engine", async () => {
  const { text } = await bindHeader(`
    static inline void wait(int *flag) { while (!*flag) __asm__ volatile("" ::: "memory"); }
    static inline void order(int *a) { a[0] = 1; __atomic_signal_fence(5); a[1] = 1; }`);
  assert.equal(text.match(/\$c\.fence\(\)/g).length, 2);
});

testWithClang("a header's text never becomes code", async () => {
  const payload = '"); throw 1; //*/ ${x} `\u2028';
  const { module } = await bindHeader(`
    static inline const char *text(void) { return ${JSON.stringify(payload)}; }
    static inline int café(int é, int $) { goto ñ; ñ: return é - $; }
    int odd(void) __asm__("x\\"); throw 1; //");
    static inline int calls_odd(void) { return odd(); }`);
  assert.equal(module.text(), payload);
  assert.equal(module.café(5, 3), 2);
  assert.throws(module.calls_odd, { name: "LoadError" });
});

testWithClang("each target gets its own code, and code that is the same is shared", async () => {
  const { folder } = await bindHeader(`
    static inline int size(void) { return sizeof(long); }
    static inline int twice(void) { return size() * 2; }
    static inline int same(int n) { return n + 1; }`);
  const targets = ["linux-x64", "linux-arm64", "darwin-arm64", "darwin-x64", "windows-x64"];
  const { text } = generateFrom([`${folder}/subject.h`], { targets, anyTarget: true });
  assert.equal(text.match(/function \$\$same/g).length, 1);
  assert.match(text, /function \$\$size\$windows_x64\(\): number {\n {2}return 4;/);
  assert.match(text, /function \$\$twice\$linux_x64.*\n.*\$\$size\$linux_x64/);
});

testWithClang("a mistake in a body does not make the header pass for C++", async () => {
  await assert.rejects(
    bindHeader("static inline int f(void) { return missing; }"),
    /undeclared identifier 'missing'$/,
  );
});
