/** The compiler's builtin functions, as expressions. */
import { atomic, ATOMIC_OPERATORS, atomicUpdate } from "../atomics.ts";
import {
  assign,
  binary,
  conditional,
  constantValue,
  convert,
  integerValue,
  memory,
  NOTHING,
  primitive,
  promoted,
  sequence,
  unary,
  untranslatable,
  withTemporary,
} from "../build.ts";
import {
  type BinaryOperator,
  DOUBLE,
  type Expression,
  INT,
  INT64,
  integerType,
  UINT32,
  UINT64,
  type ValueType,
  VOID,
} from "../tree.ts";

/** `__builtin_strlen` and these others mean the C library's function of the same name. */
export const LIBC_BUILTIN: RegExp = new RegExp(
  "^__builtin_(mem(cpy|move|set|cmp|chr)|str(n?(len|cmp|cpy|cat|dup)|r?chr|str|c?spn|pbrk)|" +
    "abort|[mc]alloc|realloc|free|v?s?n?printf|" +
    "(sqrt|floor|ceil|trunc|l{0,2}round|l{0,2}rint|pow|exp2?|log(2|10)?|a?(sin|cos|tan)|" +
    "fmin|fmax|fmod|fma|copysign|ldexp)f?)$",
);

/** These need a real C stack frame. */
const NEEDS_FRAME = /^_*(builtin_)?(alloca|(sig)?setjmp(ex)?|vfork|getcontext|va_(start|copy))$/;

const ERRNO_LOCATIONS = ["__errno_location", "__error", "_errno"];

/** It holds the exact sum or product of any two 64-bit integers. */
const EXACT = integerType(192, true);

const COMPARISONS: Readonly<Record<string, BinaryOperator>> = {
  greater: ">",
  greaterequal: ">=",
  less: "<",
  lessequal: "<=",
};

function pointeeOf({ type }: Expression): ValueType {
  return type.kind === "pointer" ? type.pointee() : type;
}

function objectAt(address: Expression): Expression {
  return memory(pointeeOf(address), address);
}

/** Applies `use` to the two 32-bit halves of a 64-bit integer. */
function withHalves(
  value: Expression,
  use: (high: Expression, low: Expression) => Expression,
): Expression {
  return withTemporary(
    convert(value, UINT64),
    (whole) => use(convert(binary(">>", whole, 32), UINT32), convert(whole, UINT32)),
  );
}

function leadingZeros(value: Expression): Expression {
  if (value.type.size <= 4) return primitive(INT, "Math.clz32", convert(value, UINT32));
  return withHalves(
    value,
    (high, low) => conditional(high, leadingZeros(high), binary("+", leadingZeros(low), 32)),
  );
}

/** Returns the position of the lowest set bit, counting from 1, or 0 if there is none. */
function firstSetBit(value: Expression): Expression {
  return withTemporary(value, (bits) => {
    const lowest = binary("&", bits, unary("-", bits));
    return binary("-", constantValue(INT, value.type.size * 8), leadingZeros(lowest));
  });
}

function populationCount(value: Expression): Expression {
  if (value.type.size <= 4) return primitive(INT, "$popCount", value);
  return withHalves(value, (high, low) => binary("+", populationCount(high), populationCount(low)));
}

function byteSwap(value: Expression): Expression {
  const { size } = value.type;
  if (size <= 4) return binary(">>", primitive(UINT32, "$byteSwap", value), 32 - size * 8);
  const swapped = (half: Expression): Expression => convert(byteSwap(half), UINT64);
  return withHalves(
    value,
    (high, low) => binary("|", binary("<<", swapped(low), 32), swapped(high)),
  );
}

function rotate(value: Expression, count: Expression, direction: string): Expression {
  const mask = value.type.size * 8 - 1;
  const [forth, back] = direction === "left" ? ["<<", ">>"] as const : [">>", "<<"] as const;
  return withTemporary(promoted(value), (bits) =>
    withTemporary(convert(count, INT), (by) =>
      binary(
        "|",
        binary(forth, bits, binary("&", by, mask)),
        binary(back, bits, binary("&", unary("-", by), mask)),
      )));
}

function checkedArithmetic([a, b, into]: Expression[], operation: string): Expression {
  if ([a, b].some(({ type }) => type.size > 8)) {
    return untranslatable(INT, "checks a 128-bit integer for overflow");
  }
  const operator = operation === "mul" ? "*" : ATOMIC_OPERATORS[operation];
  return withTemporary(
    binary(operator, convert(a, EXACT), b),
    (exact) => binary("!=", convert(assign(objectAt(into), exact), EXACT), exact),
  );
}

function magnitude(value: Expression): Expression {
  return primitive(value.type, "Math.abs", value);
}

function isInfinite(value: Expression): Expression {
  return binary("==", magnitude(value), Infinity);
}

/** Compare-and-swap. `use` gets the old value, and whether it was the expected one. */
function compareExchange(
  [address, expected, desired]: Expression[],
  use: (old: Expression, matched: Expression) => Expression,
): Expression {
  const type = pointeeOf(address);
  return withTemporary(convert(expected, type), (wanted) =>
    withTemporary(
      atomic("compareExchange", type, address, wanted, desired),
      (old) => use(old, binary("==", old, wanted)),
    ));
}

/** JavaScript has no barrier for its compiler alone, so this stands for one of those too. */
export const FENCE: Expression = primitive(VOID, "$c.fence");

type Expansion = (args: Expression[], match: string, type: ValueType) => Expression | undefined;

/** Each pattern is a whole name without its leading `__`. `match` is its first group. */
const BUILTINS: readonly (readonly [RegExp, Expansion])[] = Object.entries<Expansion>({
  "builtin_(?:expect|expect_with_probability|unpredictable|assume_aligned)": ([value, ...hints]) =>
    sequence(...hints, value),
  "builtin_assume": () => NOTHING,
  "builtin_prefetch": (args) => sequence(...args, NOTHING),
  // An unoptimised build gives the same answers.
  "builtin_constant_p": ([value]) => constantValue(INT, value.kind === "constant" ? 1 : 0),
  "builtin_(?:dynamic_)?object_size": ([, mode]) =>
    constantValue(INT64, integerValue(mode)! < 2n ? -1 : 0),
  "builtin_(trap|debugtrap|unreachable)": (_, name) => primitive(VOID, "$trap", name),

  "builtin_clzl{0,2}": ([value]) => leadingZeros(value),
  "builtin_ctzl{0,2}": ([value]) => binary("-", firstSetBit(value), 1),
  "builtin_ffsl{0,2}": ([value]) => firstSetBit(value),
  "builtin_popcountl{0,2}": ([value]) => populationCount(value),
  "builtin_parityl{0,2}": ([value]) => binary("&", populationCount(value), 1),
  "builtin_bswap(?:16|32|64)": ([value]) => byteSwap(value),
  "builtin_rotate(left|right)(?:8|16|32|64)": ([value, count], way) => rotate(value, count, way),
  "builtin_[su]?(add|sub|mul)l{0,2}_overflow": checkedArithmetic,
  "builtin_l{0,2}abs": ([value]) =>
    withTemporary(value, (x) => conditional(binary("<", x, 0), unary("-", x), x)),

  "builtin_(?:inf|huge_val)f?": () => constantValue(DOUBLE, Infinity),
  "builtin_nanf?": ([payload]) =>
    payload.kind === "primitive" && /^(0|0x0)?$/.test(`${payload.args[0]}`)
      ? constantValue(DOUBLE, NaN)
      : untranslatable(DOUBLE, "uses a NaN with a payload"),
  "builtin_fabsf?": ([value]) => magnitude(value),
  "builtin_isnan": ([value]) => withTemporary(value, (x) => binary("!=", x, x)),
  "builtin_isinf": ([value]) => isInfinite(value),
  "builtin_isfinite": ([value]) => binary("<", magnitude(value), Infinity),
  "builtin_isnormal": ([value]) =>
    withTemporary(magnitude(value), (x) => {
      const least = value.type.size === 4 ? 2 ** -126 : 2 ** -1022;
      return binary("&&", binary(">=", x, least), binary("<", x, Infinity));
    }),
  "builtin_is(lessgreater|unordered)": ([first, second], name) =>
    withTemporary(
      first,
      (a) =>
        withTemporary(second, (b) =>
          name === "unordered"
            ? binary("||", binary("!=", a, a), binary("!=", b, b))
            : binary("||", binary("<", a, b), binary(">", a, b))),
    ),
  "builtin_isinf_sign": ([value]) =>
    withTemporary(value, (x) => binary("-", binary("==", x, Infinity), binary("==", x, -Infinity))),
  "builtin_is(greater|greaterequal|less|lessequal)": ([a, b], name) =>
    binary(COMPARISONS[name], a, b),

  "sync_synchronize|(?:c11_)?atomic_(?:thread|signal)_fence": () => FENCE,
  "sync_fetch_and_(add|sub|and|or|xor)(?:_\\d)?": ([address, value], operation) =>
    atomic(operation, pointeeOf(address), address, value),
  "sync_(add|sub|and|or|xor)_and_fetch(?:_\\d)?": ([address, value], operation) =>
    atomicUpdate(operation, pointeeOf(address), address, value),
  "sync_(bool|val)_compare_and_swap(?:_\\d)?": (args, result) =>
    compareExchange(args, (old, matched) => result === "bool" ? matched : old),
  "sync_(?:lock_test_and_set|swap)(?:_\\d)?": ([address, value]) =>
    atomic("exchange", pointeeOf(address), address, value),
  "sync_lock_release(?:_\\d)?": ([address]) =>
    atomic("store", pointeeOf(address), address, constantValue(INT, 0)),
  "atomic_test_and_set": ([address]) =>
    binary(
      "!=",
      promoted(atomic("exchange", integerType(8, false), address, constantValue(INT, 1))),
      0,
    ),
  "atomic_clear": ([address]) =>
    atomic("store", integerType(8, false), address, constantValue(INT, 0)),
}).map(([pattern, expand]) => [new RegExp(`^__(?:${pattern})$`), expand]);

/** Returns the meaning of a call, or `undefined` if it is an ordinary function's. */
export function builtinCall(
  name: string,
  args: Expression[],
  type: ValueType,
): Expression | undefined {
  if (ERRNO_LOCATIONS.includes(name)) return { kind: "errno", type };
  if (NEEDS_FRAME.test(name)) return untranslatable(type, `uses ${NEEDS_FRAME.exec(name)![2]}`);
  if (!/^__(builtin|sync|atomic|c11_atomic)_/.test(name) || LIBC_BUILTIN.test(name)) return;
  for (const [pattern, expand] of BUILTINS) {
    const found = pattern.exec(name);
    const value = found && expand(args, found[1], type);
    if (value) return convert(value, type);
  }
  return untranslatable(type, `uses ${name}`);
}

/**
 * The `__atomic` and `__c11_atomic` builtins, which clang does not treat as calls. A GNU builtin
 * without `_n` passes its values by address. The memory orders, which come last, are ignored.
 */
export function atomicBuiltin(name: string, args: Expression[], result: ValueType): Expression {
  const [address, first, second] = args;
  const type = pointeeOf(address);
  const isC11 = name.startsWith("__c11");
  const byValue = isC11 || name.endsWith("_n");
  const valueOf = (arg: Expression): Expression => byValue ? arg : objectAt(arg);
  const deliver = (value: Expression, into: Expression): Expression =>
    byValue ? value : assign(objectAt(into), value);
  const operation = name.replace(/^__(c11_)?atomic_|_(n|strong|weak)$/g, "");
  const arithmetic = operation.replace(/^fetch_|_fetch$/, "");
  let value: Expression;
  if (operation === "load") value = deliver(atomic("load", type, address), first);
  else if (operation === "store" || operation === "init") {
    value = atomic("store", type, address, valueOf(first));
  } else if (operation === "exchange") {
    value = deliver(atomic("exchange", type, address, valueOf(first)), second);
  } else if (operation === "compare_exchange") {
    value = withTemporary(
      first,
      (expected) =>
        compareExchange(
          [address, objectAt(expected), valueOf(second)],
          (old, matched) =>
            conditional(
              matched,
              constantValue(INT, 1),
              sequence(assign(objectAt(expected), old), constantValue(INT, 0)),
            ),
        ),
    );
  } else if (Object.hasOwn(ATOMIC_OPERATORS, arithmetic)) {
    // C11 counts in elements, and GNU C in bytes.
    const scales = isC11 && type.kind === "pointer";
    const operand = scales ? binary("*", convert(first, INT64), type.pointee().size) : first;
    const apply = operation.startsWith("fetch_") ? atomic : atomicUpdate;
    value = apply(arithmetic, type, address, operand);
  } else value = untranslatable(result, `uses ${name}`);
  return convert(value, result);
}
