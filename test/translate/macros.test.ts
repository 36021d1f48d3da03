import assert from "node:assert/strict";
import { addressOf, read, ref } from "../../mod.ts";
import { bindHeader, testWithClang } from "../bindgen/support.ts";

const HEADER = `#include <stdint.h>
  typedef struct { int length; char items[8]; void (*drop)(uint64_t); } Bag;
  struct left { int shared; }; struct right { int shared; };
  struct left_only { double ratio; };
  extern int level;
  uint64_t scale(uint64_t value, const char *unit);
  #define PASSED(value, unit) (scale(value, unit) + 1)
  #define MEMBER(bag, i) ((bag)->items[i])
  #define CAST(p) (((Bag *)(p))->length)
  #define AS_BAG(p) ((Bag *)(p))
  #define NARROW(x) ((uint32_t)(x) >> 28)
  #define MIXED(x) ((uint8_t)(x) + ((x) >> 8))
  #define DEFAULT(a, b) ((a) > (b) ? (a) : (b))
  #define FLOATING(x) ((x) * 0.5)
  #define ASSIGNED(p, x) do { (p)->ratio = (x); } while (0)
  #define THROUGH(bag, x) ((bag)->drop(x))
  #define HOLD(p) do { Bag *b = (p); b->length = 0; } while (0)
  #define BY_VALUE(v) ((v).ratio * 2)
  #define UNUSED(state, n) ((void)(state), (n) - 1)
  #define LEFT_SHARED(p) ((p)->shared)
  #define NAME(yes) ((yes) ? "yes" : "no")
  #define WHERE(x) ((x) + __LINE__ + sizeof __FILE__)
  #define BLOCK(bag) if ((bag)->length) { (bag)->length--; }
  #define OTHER_NAME DEFAULT
  #define NEXT_LEVEL (level + 1)
  #define LEVEL_ADDRESS (&level)
  #define EXPECTED (level++, 2u)

  #define AMBIGUOUS(p) ((p)->shared)
  #define COUNT(list) (sizeof(list) / sizeof((list)[0]))
  #define SWAP(a, b) do { int t = a; a = b; b = t; } while (0)
  #define CHECK(x) do { if (!(x)) return; } while (0)
  #define EACH(i, n) for (i = 0; i < (n); i++)
  #define DECLARE(name) int name##_count
  #define QUOTE(x) #x
  #define NEW(type) ((type *)0)
  #define SKIP(p) ((char *)(p) + *(p))
  #define LOG(...) scale(__VA_ARGS__)
  #define POISON(x) _Pragma("GCC poison AFTER") (x)
  #define SCOPED(name) ::name##_s
  #define HIGH(x) ((x) >> 32)
  #define HALVES(x) scale((uint32_t)(x) ^ (uint32_t)((x) >> 32), "")
  #define AFTER(x) (-(x))`;

const SOURCE = "int level = 4; uint64_t scale(uint64_t v, const char *unit) { return v * *unit; }";

testWithClang("a macro's parameters get their types from their use", async () => {
  const { module: m, leftOut } = await bindHeader(HEADER, { source: SOURCE });
  const bag = ref(m.Bag, { length: 2, items: "abc" });
  const cell = ref(m.left_only);
  assert.equal(m.PASSED(2n ** 40n, "\x02"), 2n ** 41n + 1n);
  assert.equal(m.MEMBER(bag, 1), 98);
  assert.throws(() => m.MEMBER(cell, 1), TypeError);
  assert.equal(m.CAST(Int32Array.of(6)), 6);
  assert.equal(m.AS_BAG(cell), addressOf(cell));
  assert.equal(m.NARROW(0xF000_0000), 15);
  assert.equal(m.MIXED(0x305), 8);
  assert.deepEqual([m.DEFAULT(-1, -2), m.OTHER_NAME(1, 2), m.AFTER(3)], [-1, 2, -3]);
  assert.throws(() => m.DEFAULT(1.5, 1), /^RangeError: argument 1 \(a\) of DEFAULT/);
  assert.equal(m.FLOATING(0.5), 0.25);
  assert.equal(m.ASSIGNED(cell, 1.25), undefined);
  assert.equal(m.BY_VALUE(cell.value), 2.5);
  assert.equal(m.UNUSED(bag, 3), 2);
  assert.equal(m.LEFT_SHARED(ref(m.left, { shared: 5 })), 5);
  assert.deepEqual([m.NAME(1), m.NAME(0), m.WHERE(1)], ["yes", "no", 2n]);
  m.BLOCK(bag);
  assert.equal(bag.get("length"), 1);
  m.HOLD(bag);
  assert.equal(bag.get("length"), 0);
  let dropped;
  bag.set("drop", (value) => void (dropped = value));
  m.THROUGH(bag, 2n ** 63n);
  assert.equal(dropped, 2n ** 63n);

  assert.deepEqual([m.NEXT_LEVEL.value, m.EXPECTED.value, m.NEXT_LEVEL.value], [5, 2, 6]);
  assert.equal(read(m.LEVEL_ADDRESS.value, "i"), 5);
  assert.throws(() => m.NEXT_LEVEL.value = 1, TypeError);

  const reasons = {
    AMBIGUOUS: /one of several structs/,
    COUNT: /size of its argument/,
    SWAP: /changes its argument/,
    CHECK: /returns from its caller/,
    EACH: /not an expression or a statement/,
    DECLARE: /not an expression or a statement/,
    QUOTE: /pastes or quotes/,
    NEW: /does not compile/,
    SKIP: /pointer of any type/,
    LOG: /variadic/,
    POISON: /not an expression or a statement/,
    SCOPED: /not an expression or a statement/,
    HIGH: /needs a wider argument/,
    HALVES: /needs a wider argument/,
  };
  assert.deepEqual(Object.keys(leftOut), Object.keys(reasons));
  for (const [name, reason] of Object.entries(reasons)) assert.match(leftOut[name], reason, name);
});

testWithClang("the configuration gives the types that cannot be inferred", async () => {
  const macros = {
    "DEF*": ["double", "double"],
    AMBIGUOUS: ["struct right *"],
    LOG: ["int", "const char *"],
    HIGH: ["uint64_t"],
  };
  const { module: m } = await bindHeader(HEADER, { source: SOURCE, config: { macros } });
  assert.equal(m.DEFAULT(1.5, 1), 1.5);
  assert.equal(m.AMBIGUOUS(ref(m.right, { shared: 3 })), 3);
  assert.equal(m.HIGH(5n << 32n | 1n), 5n);
  assert.equal(m.LOG(3, "\x02"), 6n);

  const mistakes = [
    [{ MISSING: ["int"] }, /MISSING is not a function-like macro/],
    [{ DEFAULT: ["int"] }, /DEFAULT takes 2 arguments, and not 1/],
    [{ DEFAULT: ["int", "no_such_type"] }, /DEFAULT .* the types in "macros"/],
    [{ DEFAULT: ["int", "int) {} void f(int"] }, /expected a C type/],
  ];
  for (const [macros, message] of mistakes) {
    await assert.rejects(
      bindHeader("#define DEFAULT(a, b) ((a) + (b))", { config: { macros } }),
      message,
    );
  }
});

testWithClang(
  "a macro may read a struct argument, but not change it or point into it",
  async () => {
    const header = (macros) =>
      `struct inner { int x; };
    struct outer { char name[4]; struct inner inner; };
    void reset(struct inner *);
    static inline int peek(struct outer s) { return s.inner.x; }
    ${macros.map((body, index) => `#define M${index}(s) (peek(s), ${body})`).join("\n")}`;
    const refused = [
      "(s).inner.x = 1",
      "(s).name[(s).inner.x]++",
      "(s).inner = (struct inner){ 1 }",
      "(s).name",
      "(s).inner.x ? &(s).inner : 0",
      "reset(&(s).inner)",
      "({ struct inner *p = &(s).inner; p->x = 1; })",
      "(s).name[peek(s)]++",
      "__atomic_store_n(&(s).inner.x, 1, 5)",
    ];
    const { module, leftOut } = await bindHeader(
      header([...refused, "(s).inner", "(const char *)(s).name"]),
    );
    refused.forEach((body, index) =>
      assert.match(leftOut[`M${index}`], /changes its argument/, body)
    );
    const value = { name: "abc", inner: { x: 2 } };
    assert.deepEqual([module.M9(value), module.M10(value)], [{ x: 2 }, "abc"]);
  },
);

testWithClang("a macro never gives out the address of a literal in its own frame", async () => {
  const { module: m, leftOut } = await bindHeader(
    `#include <stdio.h>
    struct pair { int a, b; };
    struct span { int *items; int count; };
    char *describe(char *buffer, int code);
    static inline struct pair *swapped(struct pair *p) { *p = (struct pair){ p->b, p->a }; return p; }
    static inline struct span span_of(int *items) { return (struct span){ items, 1 }; }
    static inline struct span *address_of(struct pair *p) { return (struct span *)(size_t)p->a; }
    #define ADDRESS(x) (&(struct pair){ x, 2 })
    #define ARRAY(x) ((int[]){ x, 2 })
    #define DEFAULTS (swapped(&(struct pair){ 1, 2 }))
    #define IN_STRUCT(x) ((struct span){ (int[]){ x }, 1 })
    #define THROUGH_CALL(x) span_of((int[]){ x })
    #define STORED(s) ((void)((s)->items = (int[]){ 1 }))
    #define VALUE(x) (*swapped(&(struct pair){ x, 2 }))
    #define OTHER(x) address_of(&(struct pair){ x, 2 })
    #define DESCRIBE(code) describe((char[200]){ 0 }, code)`,
    {
      source: `char *describe(char *buffer, int code) {
        sprintf(buffer, "%0*d", code, code);
        return buffer;
      }`,
    },
  );
  assert.deepEqual(
    Object.keys(leftOut),
    ["ADDRESS", "ARRAY", "IN_STRUCT", "THROUGH_CALL", "STORED", "DEFAULTS"],
  );
  for (const reason of Object.values(leftOut)) assert.match(reason, /compound literal/);
  assert.deepEqual([m.VALUE(1), m.OTHER(64)], [{ a: 2, b: 1 }, 64n]);
  for (const width of [1, 9, 40, 199]) {
    assert.equal(m.DESCRIBE(width), `${width}`.padStart(width, "0"));
  }
});
