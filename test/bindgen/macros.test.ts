import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import process from "node:process";
import { char, sizeof } from "../../mod.ts";
import { os } from "../support/host.ts";
import { askCompiler, questionsOf } from "./oracle.ts";
import { bindHeader, folderOf, generateFrom, testWithClang } from "./support.ts";

const defines = (cases) => cases.map(([body], index) => `#define M${index} ${body}\n`).join("");

const VALUES = [
  ["(1 << 4 | 1)", 17],
  ["1 + 2", 3],
  ["-0x80000000", 0x80000000],
  ["(-2147483647 - 1)", -0x80000000],
  ["0xFFFFFFFFFFFFFFFFull", 2n ** 64n - 1n],
  ["(-5ll)", -5n],
  ["sizeof(int[3])", 12n],
  ["'a'", 97],
  ["((unsigned char)-1)", 255],
  ["((_Bool)7)", 1],
  ["((enum Small)1)", 1],
  ["HUGE_ENUMERATOR", 2n ** 40n],
  ["0.1f", Math.fround(0.1)],
  ["-0.0", -0],
  ["1e300", 1e300],
  ["__builtin_inf()", Infinity],
  ['__builtin_nan("")', NaN],
  ['("abc")', "abc"],
  ['"a" "b" /* between */ \\\n "c"', "abc"],
  [String.raw`"a\0b\n\"\\\x7f"`, 'a\0b\n"\\\x7f'],
  ['"café 😀"', "café 😀"],
  ['U"é\\x100" "a😀"', "éĀa😀"],
  ['((const char *)"cast")', "cast"],
  ["((void *)0)", 0n],
  ["((void (*)(void *))-1)", 2n ** 64n - 1n],
  ["((char *)0xFFFFFFFFu)", 0xFFFFFFFFn],
  ["TWICE(21)", 42],
  ["M0", 17],
];

testWithClang(
  "a macro's constant has the value and the JS type that its C type calls for",
  async () => {
    const { module, model, folder } = await bindHeader(`
    enum Small { ONE = 1 };
    enum Large { HUGE_ENUMERATOR = 1ll << 40 };
    #define TWICE(x) ((x) * 2)\n${defines(VALUES)}`);
    VALUES.forEach(([body, value], index) => assert.equal(module[`M${index}`], value, body));
    assert.deepEqual(
      askCompiler(module, questionsOf(model), ["subject.h"], ["-I", folder]).denied,
      [],
    );
  },
);

const NOT_VALUES = [
  ["1, 2, 3", /not a constant/],
  ["(", /not a constant/],
  ["{", /not a constant/],
  ["M1", /not a constant/],
  ["PASTE(M, 2)", /not a constant/],
  ["1; int more", /not a constant/],
  ["1 2", /not a constant/],
  ["undeclared + 1", /not a constant/],
  ["const", /not a constant/],
  ["extern int", /not a constant/],
  ["void", /not a constant/],
  ['_Pragma("GCC poison AFTER")', /not a constant/],
  ["((__int128)1 << 70)", /wider/],
  ["1.1L", /precision/, os === "linux"],
  [String.raw`"\xff"`, /not UTF-8/],
  ["(__LINE__ + 1)", /where or when/],
  ["__DATE__", /where or when/],
  ["{ 1, 2 }", /brace list/],
].filter(([, , applies = true]) => applies);

testWithClang("a macro with no exact value is left out, and spoils no other", async () => {
  const { module, leftOut } = await bindHeader(`
    extern int variable;
    int function(void);
    #define PASTE(a, b) a##b\n${defines(NOT_VALUES)}
    #define AFTER 1`);
  NOT_VALUES.forEach(([body, reason], index) => {
    assert.equal(module[`M${index}`], undefined, body);
    assert.match(leftOut[`M${index}`], reason, body);
  });
  assert.equal(module.AFTER, 1);
});

testWithClang("macros mean what they do at the header's end", async () => {
  const { module, leftOut } = await bindHeader(`
    #define GUARD
    #define GONE 1
    #undef GONE
    #define AGAIN 1
    #undef AGAIN
    #define AGAIN 2
    enum { SAME = 3, HIDDEN = 4 };
    #define SAME SAME
    #define HIDDEN 5
    int first(void), second(void);
    #define second first
    #undef second
    #define alias second
    typedef short Short;
    #define Small Short`);
  const { $library: _, first, second, alias, ...rest } = module;
  assert.deepEqual(rest, { AGAIN: 2, HIDDEN: 5, SAME: 3, Short: "s", Small: "s" });
  assert.ok(alias === second && alias !== first);
  assert.deepEqual(leftOut, {});
});

testWithClang("a brace list gets its type from its name, or from the configuration", async () => {
  const header = `
    struct pair { int a, b; };
    typedef struct { const char *name; } named_t;
    #define PAIR_INIT { 1, 2, 3 }
    #define NAMED_INIT { "text" }
    #define DEFAULTS { 4 }`;
  const { leftOut } = await bindHeader(header);
  assert.deepEqual(Object.keys(leftOut), ["PAIR_INIT", "DEFAULTS"]);
  const { module } = await bindHeader(header, { config: { initializers: { "DEFAULT?": "pair" } } });
  assert.deepEqual(module.DEFAULTS, { a: 4, b: 0 });
});

testWithClang("a macro may build a name by pasting, or name a type", async () => {
  const { module: c, leftOut } = await bindHeader(`
    #include <stdint.h>
    #include <time.h>
    #define WIDTH 8
    #define JOIN(a, b) a##b
    #define GLUE(a, b) JOIN(a, b)
    #define SUFFIX(name) GLUE(name, WIDTH)
    #define add SUFFIX(add_)
    #define code SUFFIX(code_)
    #define level (SUFFIX(level_))
    #define LIMIT SUFFIX(LIMIT_)
    #define direct add_##8
    #define missing SUFFIX(missing_)
    int add(int);
    typedef struct { short n; } code;
    extern int level;
    enum { LIMIT_8 = 3 };
    #define Flag int
    #define Size unsigned\u00A0long long
    #define Wide int64_t
    #define Letter char
    #define Name const char *
    #define Codes code *
    #define Moment struct timespec
    #define Undeclared struct nowhere
    #define API __attribute__((visibility("default")))`);
  assert.ok(
    c.add === c.add_8 && c.direct === c.add_8 && c.level === c.level_8 && c.code === c.code_8,
  );
  assert.deepEqual([c.LIMIT, c.Flag, c.Size, c.Wide, c.Letter, c.Name], [
    3,
    "i",
    "L",
    "l",
    char,
    "Z",
  ]);
  assert.deepEqual([sizeof(c.Codes), sizeof(c.Moment)], [8, 16]);
  const objectLike = Object.keys(leftOut).filter((name) =>
    !["JOIN", "GLUE", "SUFFIX"].includes(name)
  );
  assert.deepEqual(objectLike, ["missing", "Undeclared", "API"]);
});

testWithClang(
  "an enumerator that fits an int is a number with every version of clang",
  async () => {
    const { module: c } = await bindHeader(
      `enum { SMALL = 1, NEGATIVE = -1, WIDE = 1LL << 40 };
    enum { LOW = 1, HIGH = 0x80000000 };
    enum Fixed : long long { FIXED = 1 };
    #define SMALL SMALL
    #define TWO (SMALL + 1)
    #define BELOW (LOW - 2)
    struct holder { enum { INNER = 4, INNER_WIDE = 1LL << 40 } kind; };
    #define PLUS_INNER(x) ((x) + INNER)`,
      { targets: ["linux-x64"], anyTarget: true },
    );
    assert.deepEqual([c.SMALL, c.NEGATIVE, c.WIDE, c.HIGH, c.FIXED], [
      1,
      -1,
      2n ** 40n,
      2 ** 31,
      1n,
    ]);
    assert.deepEqual([c.TWO, c.BELOW, c.PLUS_INNER(1)], [2, -1, 5]);
  },
);

testWithClang("macros read alike with and without a precompiled header, which is removed", () => {
  const folder = folderOf({
    "first.h": "struct once { int a; };\n#define FIRST 4",
    "main.h": `#undef GIVEN
      #define GIVEN 2
      #define SUM (GIVEN + FIRST)
      extern struct { int a; } unnamed;
      #define UNNAMED (&unnamed)`,
  });
  const near = relative(process.cwd(), folder);
  const clangArguments = ["-I", near, "-DGIVEN=1", "-include", "first.h"];
  const variable = os === "windows" ? "TEMP" : "TMPDIR";
  const [usual, empty] = [process.env[variable], folderOf({})];
  try {
    const [saved, parsed] = [empty, join(empty, "missing")].map((temporary) => {
      process.env[variable] = temporary;
      return generateFrom(["main.h"], { clangArguments }).text;
    });
    assert.match(saved, /const SUM = 6;/);
    assert.match(saved, /export const UNNAMED:/);
    assert.equal(saved, parsed);
    assert.deepEqual(readdirSync(empty), []);
  } finally {
    if (usual === undefined) delete process.env[variable];
    else process.env[variable] = usual;
  }
});
