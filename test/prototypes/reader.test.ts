import assert from "node:assert/strict";
import { test } from "node:test";
import { prototypes } from "../../c.ts";
import {
  array,
  char,
  dlopen,
  func,
  opaque,
  read,
  readString,
  ref,
  struct,
  vararg,
} from "../../mod.ts";
import { compileSource } from "../support/compile.ts";
import { cpu, scaled, testIf } from "../support/host.ts";
import { CLEAN, PARAMETERS, PASTED } from "./samples.ts";
import { tableOf } from "./spelling.ts";

function assertRefused(text, message, types = {}) {
  assert.throws(() => prototypes(text, types), { name: "SignatureError", message }, text);
}

test("each way to write a parameter has its type", () => {
  for (const [list, types] of PARAMETERS) {
    assert.deepEqual(tableOf(`int f(${list});`), { f: `Func<[${types}], "i">` }, list);
  }
});

test("text as it is pasted gives the table of clean text", () => {
  assert.deepEqual(tableOf(CLEAN), {
    first: 'Func<["Z", PointerTo<"i">], "L">',
    second: 'Func<["p", "L", "..."], "p">',
  });
  const texts = { ...PASTED, "an old Mac's lines": `#include <a.h>\r// c\r${CLEAN}` };
  for (const [how, text] of Object.entries(texts)) {
    assert.deepEqual(tableOf(text), tableOf(CLEAN), how);
  }
});

test("the table calls the C library", () => {
  const div_t = struct({ quot: "i", rem: "i" });
  using libc = dlopen(
    "c",
    prototypes(
      `
    div_t div(int numerator, int denominator);
    long strtol(const char *restrict s, char **restrict end, int base);
    void qsort(void base[.size * .n], size_t n, size_t size,
               int (*compare)(const void [.size], const void [.size]));
    FILE *fopen(const char *path, const char *mode);`,
      { div_t },
    ),
  );
  const { div, strtol, qsort, fopen } = libc.symbols;
  assert.deepEqual(div(7, 2), { quot: 3, rem: 1 });
  const [digits, end] = [new TextEncoder().encode("ffz\0"), ref("p")];
  assert.deepEqual([strtol(digits, end, 16), readString(end.value)], [255n, "z"]);
  const numbers = Int32Array.of(3, 1, 2);
  qsort(numbers, 3, 4, (a, b) => read(a, "i") - read(b, "i"));
  assert.deepEqual([...numbers], [1, 2, 3]);
  assert.equal(fopen("no such file", "r"), null);
  assert.throws(() => div(7, 0.5), /argument 2 \(denominator\) of div/);
});

test("one text both compiles and binds, cold and hot", () => {
  const [sum, pick] = [
    "double sum(const short values[], int count, ...)",
    "int (*pick(void))(int)",
  ];
  const library = compileSource(`#include <stdarg.h>
    ${sum} {
      va_list rest;
      va_start(rest, count);
      double total = va_arg(rest, double);
      va_end(rest);
      while (count--) total += values[count];
      return total;
    }
    static int twice(int n) { return 2 * n; }
    ${pick} { return twice; }`);
  using bound = dlopen(library, prototypes(`${sum}; ${pick}`));
  const twice = bound.symbols.pick();
  for (let index = 0; index <= scaled(100_000); index++) {
    assert.equal(bound.symbols.sum([1, -4], 2, vararg("d", index)), index - 3);
    assert.equal(twice(index), 2 * index);
  }
});

testIf(cpu === "x64", "they are x86-64's", "ms_abi and sysv_abi choose the convention", () => {
  const declarations = [
    "__attribute__((ms_abi)) int subtract(int a, int b)",
    "int __attribute__((__sysv_abi__)) apply(int (__attribute__((ms_abi)) *f)(int, int))",
  ];
  const library = compileSource(
    `${declarations[0]} { return a - b; } ${declarations[1]} { return f(9, 2); }`,
  );
  using bound = dlopen(library, prototypes(declarations.join(";")));
  assert.deepEqual([bound.symbols.subtract(5, 3), bound.symbols.apply((a, b) => a - b)], [2, 7]);
});

test("types gives names their meaning, before the built-in ones", () => {
  const types = {
    GLvoid: "v",
    gchar: char,
    DWORD: "J",
    tm: opaque("other"),
    "enum e": "C",
    handler: func(["i"], "v"),
  };
  assert.deepEqual(
    tableOf("GLvoid f(GLvoid *, const gchar *, LPDWORD, struct tm *, enum e, handler)", types).f,
    'Func<["p", "Z", PointerTo<"J">, PointerTo<Opaque<"other">>, "C", Func<["i"], "v">], "v">',
  );
  assertRefused("void f(struct tm)", /parameter 1: .*other/, types);
  assertRefused("void f(id)", /no array by value/, { id: array("C", 16) });
  assertRefused("void f(id *)", /column 8: .*expected a type.*got 4/, { id: 4 });
  assert.throws(() => prototypes(new Uint8Array(1)), { name: "TypeError", message: /^text: / });
  assert.throws(() => prototypes("", null), { name: "TypeError", message: /^types: / });
});

test("any C name is an entry of its own", () => {
  const table = prototypes("int __proto__(void), constructor(int toString), type(void);");
  assert.deepEqual(Object.keys(table), ["__proto__", "constructor", "type"]);
  assert.equal(Object.getPrototypeOf(table), Object.prototype);
});

test("an error has a line, a column, a caret and a position", () => {
  const text = "\ufeffint f(void);\r\n\r\n\tint API g(void);\r\nint h(void);";
  assert.throws(() => prototypes(text), {
    message: 'line 3, column 6: unknown macro "API": remove it, or write what it stands for\n' +
      "   int API g(void);\n       ^",
    position: text.indexOf("API"),
    stack: /^SignatureError: line 3, column 6/,
  });
});

test("an unknown macro is named wherever it stands", () => {
  for (
    const text of [
      "MY_API int f(void)",
      "MY_API size_t f(void)",
      "MY_API handle *f(void)",
      "extern handle *MY_API f(void)",
      "MY_API(const char *) f(void)",
      'MY_API("why") int f(void)',
      "int f MY_API((int a))",
      "int f(MY_API int a)",
      "int f(char MY_API *a)",
      "int f(int a MY_API)",
      "int f(int (MY_API *a)(void))",
      "int f(void) MY_API",
      "int f(void) MY_API(1, 2);",
      "int f(void); MY_API",
    ]
  ) {
    assertRefused(
      text,
      new RegExp(`column ${text.indexOf("MY_API") + 1}: unknown macro "MY_API":`),
    );
  }
});

test("what is not a function's declaration is refused, with what to do", () => {
  for (
    const [text, message] of [
      ["struct point { int x; };", /struct's body.*struct\(\).*tsdc bindgen/],
      ["int f(union { int x; } u);", /union's body/],
      ["typedef int id;", /a typedef.*struct\(\).*tsdc bindgen/],
      ["struct s *f(void) { return 0; }", /cannot read a body/],
      ["extern char **environ;", /"environ" is not a function/],
      ["int (*hook)(void);", /"hook" is not a function/],
      ["div_t div(int, int);", /unknown type or macro "div_t"/],
      ["int f(struct point p);", /column 7: unknown type or macro "struct point"/],
      ["int f(int); long f(int);", /column 18: "f" is declared twice/],
      ["#if A\nint\n#else\nlong\n#endif\nf(void);", /line 3.*#else needs a preprocessor/],
      ["#include <a.h> int f(void);", /#include needs a line to itself/],
      ['int f(void) __asm__("g");', /asm label renames the symbol/],
      ["int f(int __attribute__((vector_size(16))));", /vector_size changes the call/],
      ["[[gnu::ms_abi]] int (*f(void))(void);", /which function ms_abi belongs to/],
      ["int f(void)\nFILE *g(void)", /line 2, column 1: expected ";", got "FILE"/],
      ["int f(short long);", /"short long" is not a type/],
      ["int f(void, int);", /a parameter cannot be void/],
      ["int f(void v);", /a parameter cannot be void/],
      ["int f(..., int);", /expected a type, got "..."/],
      ["int f(void)[2];", /expected ";", got "\["/],
      ["int f(int; int g(void);", /column 6: this "\(" is never closed/],
      ["int f(int \u2217p);", /the character U\+2217/],
      ["\x1b[1mint f(void);", /the character U\+001B/],
      ["int f(void); /* int g(void);", /comment is never closed/],
    ]
  ) assertRefused(text, message);
});

test("the limits of a signature apply to each declaration", () => {
  const withParameters = (count) => `int f(${Array(count).fill("int")});`;
  assert.equal(prototypes(withParameters(1024)).f.signature.parameters.length, 1024);
  assertRefused(withParameters(1025), /more than 1024 parameters/);
  assertRefused(`int ${"*".repeat(70)}f(void);`, /nested more than 64 deep/);
  assertRefused(`int ${"(".repeat(70)}f${")".repeat(70)}(void);`, /nested more than 64 deep/);
  assertRefused(`int ${"f".repeat(65_536)}(void);`, /longer than 65536 characters/);
  const many = Array.from({ length: 4000 }, (_, index) => `int function${index}(void);`);
  assert.equal(Object.keys(prototypes(many.join(""))).length, 4000);
});
