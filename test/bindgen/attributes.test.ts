import assert from "node:assert/strict";
import { join } from "node:path";
import { alignof, ref, sizeof } from "../../mod.ts";
import { once } from "../../src/caching.ts";
import { askCompiler, questionsOf } from "./oracle.ts";
import { bindHeader, folderOf, generateFrom, testWithClang } from "./support.ts";

const subject = once(() =>
  bindHeader(
    `#include <stddef.h>
    #include <stdint.h>
    #define NONNULL(list) __attribute__((__nonnull__ list))
    int all_set(const char *text, int number, void (*call)(void)) NONNULL();
    int redeclared(const char *a, const char *b, const char *c) NONNULL((1));
    int redeclared(const char *a, const char *b, const char *c) NONNULL((3));
    int redeclared(const char *a, const char *b, const char *c);
    int of_callback(const char *a, void (*use)(char *) NONNULL((1)), const char *b);
    int only_quoted(const char *a) __attribute__((deprecated("__attribute__((nonnull(1))) {")));
    int make_key(unsigned char out[static 4]);
    int total(int count, const short values[static count]);

    typedef union __attribute__((transparent_union)) { short level; unsigned short raw; } gain;
    typedef union { int *whole; double *real; } any_number __attribute__((transparent_union));
    int widen(gain value);
    int whole_of(any_number number) NONNULL();

    typedef struct { char bytes[24]; } block __attribute__((aligned(32)));
    typedef struct pair { int64_t a, b, c, d; } pair __attribute__((aligned(32)));
    typedef int64_t loose __attribute__((aligned(1)));
    struct holder { char a; block b; char c; pair d[2]; struct pair e; char f; loose g[2]; };
    struct __attribute__((packed)) tight { char a; block b; };
    int offset_in_32(const block *at);
    int64_t after_pair(pair first, pair second, int64_t last);

    struct ring { char tag; _Atomic unsigned head; int *_Atomic next; _Atomic struct { char a, b; } two; };
    unsigned advance(struct ring *ring);
    int version();
    typedef int (*any_function)();`,
    {
      source: `
      int all_set(const char *text, int number, void (*call)(void)) { return number; }
      int redeclared(const char *a, const char *b, const char *c) { return 1; }
      int of_callback(const char *a, void (*use)(char *), const char *b) { return 2; }
      int only_quoted(const char *a) { return 3; }
      int make_key(unsigned char out[static 4]) { return out[3] = 4; }
      int total(int count, const short values[static count]) { return values[count - 1]; }
      int widen(gain value) { return value.level; }
      int whole_of(any_number number) { return *number.whole; }
      int offset_in_32(const block *at) { void *volatile plain = (void *)at; return (uintptr_t)plain % 32; }
      int64_t after_pair(pair first, pair second, int64_t last) { return first.d + second.a + last; }
      unsigned advance(struct ring *ring) { return ++ring->head; }
      int version() { return 7; }`,
    },
  )
);

testWithClang("nonnull refuses null for the parameters that it names, and no others", async () => {
  const { module: c, text } = await subject();
  assert.equal(c.all_set("", 0, () => {}), 0);
  assert.throws(() => c.all_set(null, 0, () => {}), TypeError);
  assert.throws(() => c.all_set("", 0, null), TypeError);
  assert.equal(c.redeclared("", null, ""), 1);
  assert.throws(() => c.redeclared(null, "", ""), TypeError);
  assert.throws(() => c.redeclared("", "", null), TypeError);
  assert.deepEqual([c.of_callback(null, null, null), c.only_quoted(null)], [2, 3]);
  assert.match(text, /redeclared: \(\s*a: \$\.Input<"Z">/, "the TypeScript type still allows null");
});

testWithClang("[static n] refuses a shorter buffer", async () => {
  const { module: c } = await subject();
  assert.deepEqual([c.make_key(new Uint8Array(4)), c.total(2, [5, 6])], [4, 6]);
  assert.throws(() => c.make_key(new Uint8Array(3)), RangeError);
  assert.throws(() => c.make_key(null), TypeError);
  assert.throws(() => c.total(3, [5, 6]), RangeError);
});

testWithClang("a transparent union is passed as its first member, and takes any", async () => {
  const { module: c, model } = await subject();
  assert.deepEqual([c.widen(-5), c.widen(65531), c.widen({ level: -5 })], [-5, -5, -5]);
  assert.deepEqual([c.whole_of(ref("i", 3)), c.whole_of(ref("d", 0))], [3, 0]);
  assert.throws(() => c.whole_of(null), TypeError);
  // gcc's code extends the argument itself, so only the model shows how it is passed.
  assert.ok(model.declarations.get("widen").type.parameters[0].transparent);
});

testWithClang("aligned typedefs and _Atomic members have the compiler's layouts", async () => {
  const { module: c, model, folder, leftOut } = await subject();
  assert.deepEqual(leftOut, { NONNULL: leftOut.NONNULL });
  assert.deepEqual(askCompiler(c, questionsOf(model), ["subject.h"], ["-I", folder]).denied, []);
  assert.deepEqual([sizeof(c.block), alignof(c.block), alignof(c.loose)], [24, 32, 1]);
  for (let round = 0; round < 8; round++) {
    ref("c");
    assert.deepEqual([c.offset_in_32(ref(c.block)), c.offset_in_32({ bytes: "copy" })], [0, 0]);
  }
  const pair = { a: 1n, b: 2n, c: 3n, d: 4n };
  assert.equal(c.after_pair(pair, pair, 10), 15n);
  const ring = ref(c.ring);
  ring.set("head", 41);
  assert.deepEqual([c.advance(ring), ring.get("head")], [42, 42]);
});

testWithClang("f() takes no arguments, while a pointer to such a function is untyped", async () => {
  const { module: c } = await subject();
  assert.deepEqual([c.version(), c.any_function], [7, "p"]);
  assert.throws(() => c.version(1), TypeError);
});

function modelOf(header, target, clangArguments = []) {
  const path = join(folderOf({ "a.h": header }), "a.h");
  const [{ declarations, omissions }] =
    generateFrom([path], { targets: [target], clangArguments }).headers;
  return {
    declarations,
    leftOut: Object.fromEntries(omissions.map(({ name, reason }) => [name, reason])),
  };
}

testWithClang("an attribute that tsdc cannot honour leaves its declaration out", () => {
  const { declarations, leftOut } = modelOf(
    `#define A(...) __attribute__((__VA_ARGS__))
    int sized(char *const to A(pass_object_size(0)));
    int dynamic(char *const to A(pass_dynamic_object_size(0)));
    int twice(void) A(returns_twice);
    void handler(void *frame) A(interrupt);
    A(cpu_specific(ivybridge)) int tuned(void);
    void saves_all(void) A(no_caller_saved_registers);
    A(vectorcall) void vector(int);
    A(regcall) void registers(int);
    A(swiftcall) void swift(int);
    A(preserve_most) void most(int);
    A(preserve_none) void none(int);
    void segment(int A(address_space(256)) *at);
    void narrow(int *__ptr32 at);
    struct A(scalar_storage_order("big-endian")) swapped { int value; };
    void show(int a) A(overloadable);
    void show(const char *a) A(overloadable);
    void alone(int a) A(overloadable);
    void takes_one(void (*hook)(void) A(no_caller_saved_registers));
    #undef A`,
    "linux-x64",
    ["-fms-extensions"],
  );
  assert.deepEqual([...declarations.keys()], ["show", "alone", "takes_one", "swapped"]);
  assert.equal(declarations.get("swapped").type.kind, "opaque");
  assert.deepEqual(declarations.get("takes_one").type.parameters[0].type, {
    kind: "scalar",
    code: "p",
  });
  const names =
    "sized dynamic twice handler tuned saves_all vector registers swift most none segment narrow show swapped";
  assert.deepEqual(Object.keys(leftOut).filter((name) => name !== "A"), names.split(" "));
  assert.equal(leftOut.sized, "has a hidden size argument (pass_object_size)");
  assert.match(leftOut.show, /only show\(const char \*\) is exported, and not show\(int\)$/);
});

testWithClang("counted_by and sized_by give a length, in a clang that has them", () => {
  const { declarations } = modelOf(
    `#if __has_attribute(sized_by)
    #define KNOWN 1
    #define BY(...) __attribute__((__VA_ARGS__))
    #else
    #define KNOWN 0
    #define BY(...)
    #endif
    struct s {
      int n;
      const char *text BY(counted_by(n));
      void *bytes BY(sized_by(n));
      int *in_bytes BY(sized_by(n));
      struct { short *inner BY(counted_by(n)); };
      short items[] BY(counted_by(n));
    };`,
    "linux-x64",
  );
  const count = declarations.get("KNOWN").value ? "n" : undefined;
  const { members } = declarations.get("s").type;
  assert.deepEqual(members.map(({ length }) => length?.count), [
    undefined,
    count,
    count,
    undefined,
    undefined,
    count,
  ]);
  assert.equal(members[4].type.members[0].length, undefined);
});

testWithClang("a big-endian record is opaque, and no code that uses it is translated", () => {
  const folder = folderOf({
    "big.h": "#pragma scalar_storage_order big-endian",
    "usual.h": "#pragma scalar_storage_order default",
    "inner.h": "struct big_included { int a; };",
  });
  const { declarations, leftOut } = modelOf(
    `#define BIG __attribute__((scalar_storage_order("big-endian")))
    #define ORDER(text) _Pragma(#text)
    #pragma no_such_pragma big
    struct usual_first { int a; };
    struct big_trailing { int a; }
      __attribute__((packed))
      BIG;
    typedef struct { int a; } BIG big_unnamed;
    #pragma scalar_storage_order big-endian
    struct usual_first;
    typedef struct usual_first usual_typedef;
    union big_union { int a; char b; };
    #include "inner.h"
    #pragma scalar_storage_order little-endian
    struct usual_little { int a; };
    #include "big.h"
    struct big_once { int a; };
    #include "usual.h"
    struct usual_between { int a; };
    #include "big.h"
    typedef struct { int a; } big_twice;
    #include "usual.h"
    ORDER(scalar_storage_order big-endian)
    struct big_operator { int a; };
    ORDER(scalar_storage_order default)
    #if 0
    #pragma scalar_storage_order big-endian
    #endif
    struct usual_last { struct big_once *other; int a; };
    struct holder { struct big_once inner; };
    static inline int usual_read(struct usual_last *at) { return at->a; }
    static inline int reads(struct holder *at) { return at->inner.a; }
    static inline int local(void) { struct big_once one = { 1 }; return *(char *)&one; }
    #define READS(at) (((big_twice *)(at))->a)`,
    "linux-x64",
    ["-I", folder],
  );
  const named = (prefix) =>
    [...declarations.values()].filter(({ name }) => name.startsWith(prefix));
  assert.deepEqual(named("big_").map(({ type }) => type.kind), Array(7).fill("opaque"));
  assert.equal(named("usual_").length, 6);
  assert.deepEqual(Object.keys(leftOut).filter((name) => name.startsWith("usual_")), []);
  for (const name of ["big_once", "reads", "local", "READS"]) {
    assert.match(leftOut[name], /scalar_storage_order/, name);
  }
});
