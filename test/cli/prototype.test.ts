import assert from "node:assert/strict";
import { test } from "node:test";
import { main } from "../../src/cli/main.ts";
import { compileSource } from "../support/compile.ts";
import { os, testIf } from "../support/host.ts";

const library = compileSource(`
  #include <errno.h>
  #include <stdarg.h>
  #include <string.h>
  typedef float __m128 __attribute__((vector_size(16)));
  char next(char c) { return c + 1; }
  char *tail(const char *s) { return *s ? (char *)s + 1 : 0; }
  const unsigned short *wide_tail(const unsigned short *s) { return s + 1; }
  void *same(void *address) { return address; }
  void fail(void) { errno = ERANGE; }
  double add(int first, ...) {
    va_list rest;
    va_start(rest, first);
    double sum = first + va_arg(rest, long long);
    sum += va_arg(rest, double);
    sum += strlen(va_arg(rest, char *));
    sum += strlen(va_arg(rest, char *));
    va_end(rest);
    return sum;
  }
  __int128 negate(__int128 n) { return -n; }
  long double minus(long double a, long double b) { return a - b; }
  double _Complex conjugate(double _Complex z) { return ~z; }
  __m128 twice(__m128 v) { return v + v; }
`);

function output(...args) {
  const { status, stdout, stderr } = main(args);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
  return stdout.replace(/\n$/, "");
}

const call = (...args) => output("call", library, ...args);

function assertFails(args, status, message) {
  const outcome = main(["call", library, ...args]);
  assert.deepEqual([outcome.status, outcome.stdout], [status, ""], outcome.stderr);
  assert.match(outcome.stderr, message);
}

test("a prototype names the function and its types", () => {
  assert.equal(output("call", "m", "double pow(double, double)", "2", "10"), "1024");
  assert.equal(call("extern char next (char c); /* pasted */\r\n", "A"), "66");
  assert.equal(call("next", "char other(char)", "A"), "66");
  assert.match(call("void fail(void)", "--errno"), /^errno 34 \(ERANGE\)/);
});

test("text is a word, and any other pointer an address", () => {
  assert.equal(call("char *tail(const char *s)", "größe"), "röße");
  assert.equal(call("char *tail(const char *s)", "", "--json"), '{"value":null}');
  assert.equal(call("LPCWSTR wide_tail(LPCWSTR s)", "größe"), "röße");
  assert.equal(call("FILE *same(const struct tm *)", "0x1000"), "0x1000");
  assert.equal(call("void (*same(void (*)(int)))(int)", "0x1000", "--json"), '{"value":"0x1000"}');
  assert.equal(call("int *same(char *)", "null"), "null");
  assertFails(
    ["void *same(char *buffer)", "text"],
    1,
    /argument 1 \(buffer\): expected an address/,
  );
});

test("an argument for ... is a string unless it has a cast", () => {
  const add = "double add(int first, ...)";
  assert.equal(call(add, "1", "(int64_t)-10", "(float)0.5", "abc", "(char *)12"), "-3.5");
  assertFails([add, "1", "-2"], 1, /argument 2: .*'\(int\)-2'/);
  assertFails([add, "1", "(void)2"], 1, /argument 2: \(void\) has no value/);
  assertFails([add, "1", "(char)999"], 1, /argument 2 of add: .*got 999/);
  assertFails([add], 2, /the prototype takes at least 1 argument, got 0/);
});

test("128-bit integers, complex values and vectors are read and printed", () => {
  const big = `${2n ** 126n + 1n}`;
  assert.equal(call("__int128 negate(__int128)", big), `-${big}`);
  assert.equal(call("__int128 negate(__int128)", `-${big}`, "--json"), `{"value":${big}}`);
  const conjugate = "double complex conjugate(double complex z)";
  assert.equal(call(conjugate, "[1,2]"), '{"re":1,"im":-2}');
  assert.equal(call(conjugate, '{"im":"inf","re":0.5}'), '{"re":0.5,"im":"-Infinity"}');
  assert.equal(call(conjugate, "3"), '{"re":3,"im":-0}');
  assertFails([conjugate, '{"re":1,"i":2}'], 1, /argument 1 \(z\): expected a complex value/);
  assert.equal(call("__m128 twice(__m128)", "[1,2,3,0.25]"), "[2,4,6,0.5]");
  assertFails(["__m128 twice(__m128)", "[1,2]"], 1, /expected an array of 4/);
});

testIf(
  os === "linux",
  "it may be a double here",
  "a long double keeps a whole number's digits",
  () => {
    const minus = "long double minus(long double, long double)";
    assert.equal(call(minus, `${2n ** 63n + 1n}`, `${2n ** 63n}`), "1");
    assert.equal(call(minus, "0.5", "inf", "--json"), '{"value":"-Infinity"}');
  },
);

test("what cannot be called is refused before the library is entered", () => {
  assertFails(["int next(int)"], 2, /the prototype takes 1 argument, got 0/);
  assertFails(["int next(int); int other(int);", "1"], 2, /expected one prototype, got 2/);
  assertFails(["int next(va_list)", "null"], 2, /cannot make a va_list/);
  assertFails(["API int next(int)", "1"], 1, /line 1, column 1: unknown macro "API".*\n.*\n +\^/);
});

const explained = (prototype, target) =>
  JSON.parse(output("explain", prototype, "--target", target, "--json"));

test("explain gives a prototype's C and TypeScript, and each name its target's meaning", () => {
  const prototype = "FILE*get(mode_t const m,int(*f)(const char[],va_list),long unsigned*,...)";
  const { c, typescript, parameters } = explained(prototype, "linux-x64");
  assert.equal(c, "FILE *get(mode_t m, int (*f)(const char *, va_list), unsigned long *, ...);");
  assert.equal(
    typescript,
    "(a1: number | bigint, a2: ((a1: string | null, a2: VaList) => number | bigint) | Pointer | " +
      'null, a3: PointerArgument<bigint>, ...rest: Vararg[]) => Pointer<Opaque<"FILE">> | null',
  );
  assert.deepEqual(parameters.map(({ type }) => type).slice(0, 1), ["mode_t m"]);
  const results = (target) => explained("nlink_t f(void)", target).typescript;
  assert.deepEqual(["linux-x64", "linux-arm64"].map(results), ["() => bigint", "() => number"]);
  assert.match(
    main(["explain", "pid_t f()", "--target=windows-x64"]).stderr,
    /windows has no pid_t/,
  );
});

test("explain places the types that only a prototype can name", () => {
  const locations = (target) => {
    const prototype = "long double complex f(long double, __int128, __m128)";
    const { parameters, result } = explained(prototype, target);
    return [...parameters, result].map(({ pieces }) => pieces.map((p) => p.location).join("+"));
  };
  assert.deepEqual(locations("linux-x64"), ["[rsp+0]", "rdi+rsi", "xmm0", "st0+st1"]);
  assert.deepEqual(locations("linux-arm64"), ["v0", "x0+x1", "v1", "v0+v1"]);
});
