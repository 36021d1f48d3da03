/** The C, or for methods C++, on the other side of each case. Case `n` exports `case_n`, and maybe `case_n_heir`. */

import { checkAgainstTape, Declarations, fillFromTape } from "./c_types.ts";
import type { Case, Direction, Value } from "./case.ts";

/** Each convention's attribute, and the prefix of its variadic built-ins. */
const CONVENTIONS = {
  "": { attribute: "", va: "__builtin_va" },
  _w: { attribute: "__attribute__((ms_abi))", va: "__builtin_ms_va" },
  _v: { attribute: "__attribute__((sysv_abi))", va: "sysv_va" },
};

const SYSV_VARIADICS = `
#ifdef _WIN32
#define sysv_va_list __builtin_sysv_va_list
#define sysv_va_start __builtin_sysv_va_start
#else
#define sysv_va_list __builtin_va_list
#define sysv_va_start __builtin_va_start
#endif
`;

function promotedName(type: Value, types: Declarations): string {
  if (type.kind === "scalar" && "BcCsS".includes(type.code)) return "int";
  return type.kind === "scalar" && type.code === "f" ? "double" : types.nameOf(type);
}

function parameterList({ parameters, fixedCount, method }: Case, types: Declarations): string {
  const named = parameters.slice(0, fixedCount).map((type, i) => `${types.nameOf(type)} a${i}`);
  const list = [...named.slice(method ? 1 : 0), ...(fixedCount === undefined ? [] : ["..."])];
  return list.join(", ") || "void";
}

/** Declares `a<from>` and on, up to `a<to>`, from the list `rest`. */
function readRest({ parameters }: Case, types: Declarations, from: number, to?: number): string[] {
  return parameters.slice(from, to).map((type, index) => {
    const travelling = promotedName(type, types);
    return `${travelling} a${from + index} = __builtin_va_arg(rest, ${travelling});`;
  });
}

/** A function that checks its arguments and returns what is next on the tape. */
function callee(testCase: Case, name: string, types: Declarations): string {
  const { parameters, fixedCount, result, method, mode } = testCase;
  const { attribute, va } = CONVENTIONS[mode];
  const body = method ? ["void *a0 = this;"] : [];
  if (fixedCount !== undefined) {
    body.push(`${va}_list rest; ${va}_start(rest, a${fixedCount - 1});`);
    body.push(...readRest(testCase, types, fixedCount));
  }
  body.push(...parameters.map((type, index) => checkAgainstTape(type, `a${index}`)));
  if (result) body.push(`${types.nameOf(result)} r; ${fillFromTape(result, "r")} return r;`);

  const head = (name: string) =>
    `${attribute} ${types.nameOf(result)} ${name}(${parameterList(testCase, types)})`;
  const block = `{\n  ${body.join("\n  ")}\n}`;
  if (!method) return `${head(name)} ${block}`;
  return `struct ${name} { ${head("run")} __asm__(SYMBOL(${name})); };
${head(`${name}::run`)} ${block}`;
}

/** A function that calls its argument with values from the tape and checks the result. */
function caller(testCase: Case, name: string, types: Declarations): string {
  const { parameters, result, method, mode } = testCase;
  const pointer = `${types.nameOf(result)} (${CONVENTIONS[mode].attribute} ${
    method ? "Object::" : ""
  }*run)(${parameterList(testCase, types)})`;
  const names = parameters.map((_, index) => `a${index}`);
  const call = method
    ? `(((Object *)a0)->*callee.run)(${names.slice(1)})`
    : `${testCase.rest === "va_list" ? `${name}_relay` : "callee.run"}(${names})`;
  const body = [
    // A pointer to a method that is not virtual is its address, then at most a zero adjustment.
    `union { void *words[2]; ${pointer}; } callee; callee.words[0] = to; callee.words[1] = 0;`,
    ...parameters.map((type, i) => `${types.nameOf(type)} a${i}; ${fillFromTape(type, `a${i}`)}`),
    result ? `${types.nameOf(result)} r = ${call}; ${checkAgainstTape(result, "r")}` : `${call};`,
  ];
  return `void ${name}(void *to) {\n  ${body.join("\n  ")}\n}`;
}

/** A variadic function that passes its `va_list` to the callback whose address is next on the tape. */
function relay(testCase: Case, name: string, types: Declarations): string {
  const { fixedCount = 0, skipped = 0, result, mode } = testCase;
  const { attribute, va } = CONVENTIONS[mode];
  const returned = types.nameOf(result);
  return `static ${attribute} ${returned} ${name}(${parameterList(testCase, types)}) {
  ${va}_list rest; ${va}_start(rest, a${fixedCount - 1});
  ${readRest(testCase, types, fixedCount, fixedCount + skipped).join("\n  ")}
  return ((${returned} (${attribute} *)(${va}_list))next_word())(rest);
}`;
}

/** A function that checks what is left in a `va_list`. */
function heir(testCase: Case, name: string, types: Declarations): string {
  const { parameters, fixedCount = 0, handedOnAt = 0, mode } = testCase;
  const { attribute, va } = CONVENTIONS[mode];
  const from = fixedCount + handedOnAt;
  const checks = parameters.slice(from).map((type, index) =>
    checkAgainstTape(type, `a${from + index}`)
  );
  return `${attribute} void ${name}(${va}_list rest) {
  ${[...readRest(testCase, types, from), ...checks].join("\n  ")}
}`;
}

function callerWithHelpers(testCase: Case, name: string, types: Declarations): string {
  return [
    testCase.rest === "va_list" ? relay(testCase, `${name}_relay`, types) : "",
    testCase.handedOnAt === undefined ? "" : heir(testCase, `${name}_heir`, types),
    caller(testCase, name, types),
  ].join("\n");
}

const METHODS = `
#define QUOTE(text) #text
#define EXPAND(text) QUOTE(text)
#define SYMBOL(name) EXPAND(__USER_LABEL_PREFIX__) #name
struct Object {};
`;

export function casesSource(cases: Case[], direction: Direction) {
  const types = new Declarations();
  const write = direction === "call" ? callee : callerWithHelpers;
  const functions = cases.map((testCase, index) => write(testCase, `case_${index}`, types));
  const source = [SYSV_VARIADICS, types, ...functions, ""].join("\n");
  return cases.some(({ method }) => method)
    ? { language: "c++", source: `${METHODS}\nextern "C" {\n${source}}\n` }
    : { language: "c", source };
}
