/** Prints functions, and the macros that only call one. */
import {
  type Declaration,
  type IntegerShape,
  type ModelFunction,
  type ModelParameter,
  modelScalar,
  type ModelType,
  referencesOfType,
} from "../model.ts";
import { localName, parameterNames, quote } from "./names.ts";
import { indent, list, literal, PURE } from "./text.ts";
import { type Code, codeOf, parameterCode, resultCode } from "./types.ts";

/** These read better in an editor than `$.Output<"i">`, and cost the type checker nothing. */
const PLAIN_RESULTS: Readonly<Record<string, string>> = {
  v: "void",
  B: "boolean",
  Z: "string | null",
  ...Object.fromEntries([..."cCsSiIfd"].map((code) => [code, "number"])),
  ...Object.fromEntries([..."jJlL"].map((code) => [code, "bigint"])),
};

/** A function's types are built at its first call, when the module has defined every name. */
const always = (): boolean => true;

/** Returns the type names that a signature uses. A parameter with such a name would shadow it. */
function namesIn(type: ModelFunction): string[] {
  return referencesOfType(type).map(({ name }) => name);
}

function inputOf(parameter: ModelParameter | undefined, shared: SharedNames): string {
  if (!parameter) return "unknown";
  const code = `$.Input<${parameterCode(parameter, always).type}>`;
  return parameter.type.kind === "pointer" ? shared.nameOfInput(code, parameter.type) : code;
}

function arrowType(parameters: readonly string[], result: ModelType): string {
  const output = result.kind === "scalar" && PLAIN_RESULTS[result.code] ||
    `$.Output<${codeOf(result, always).type}>`;
  // No comma may follow a rest parameter.
  return `${list("(", parameters, ")", 50).replace("[],\n)", "[]\n)")} => ${output}`;
}

/** Names the declarations that a module's functions share. */
export interface SharedNames {
  /** Names a module-level copy of a string, since C may keep a literal's address. */
  nameOfString(text: string): string;
  /** Names a function that returns the value of `code`, which builds `type`, or that value itself. */
  nameOfBuilder(code: string, type: ModelType): string;
  /** Returns `code`, which is the TypeScript type of an argument, or a shorter alias for it. */
  nameOfInput(code: string, type: ModelType): string;
}

/** Returns the parameters' types and then the result's, each as a string or as a function's name. */
function typeArguments(type: ModelFunction, shared: SharedNames): string[] {
  const deferred = ({ value }: Code, type: ModelType): string =>
    value.startsWith('"') ? value : shared.nameOfBuilder(value, type);
  return [
    ...type.parameters.map((each) => deferred(parameterCode(each, always), each.type)),
    ...type.variadic ? [quote("...")] : [],
    deferred(resultCode(type, always), type.result),
  ];
}

/** `routine` names the private function that holds a translated body, in place of a symbol. */
export function printFunction(
  symbol: string,
  type: ModelFunction,
  shared: SharedNames,
  routine?: string,
): Code {
  const given = type.parameters.map(({ name }) => name);
  const names = parameterNames(given, [...namesIn(type), ...type.variadic ? ["varargs"] : []]);
  const parameters = names.map((name, index) =>
    `${name}: ${inputOf(type.parameters[index], shared)}`
  );
  if (type.variadic) parameters.push("...varargs: $.Vararg[]");
  const labels = quote(names.map((name, index) => given[index] ? name : "").join());
  const arrow = arrowType(parameters, type.result);
  const args = [quote(symbol), labels, ...typeArguments(type, shared)].join(", ");
  if (routine) {
    return {
      type: `(${arrow}) & { readonly pointer: $.Pointer }`,
      value: `${PURE}$inline(${routine}, ${args})`,
    };
  }
  return {
    type: arrow,
    value: type.mode
      ? `${PURE}$functionIn(${quote(type.mode)}, ${args})`
      : `${PURE}$function(${args})`,
  };
}

/** Prints an object-like macro as a variable whose value is computed each time that it is read. */
export function printComputed(
  name: string,
  type: ModelFunction,
  shared: SharedNames,
  routine: string,
): Code {
  return {
    type: `Readonly<$.Variable<${codeOf(type.result, always).type}>>`,
    value: `${PURE}$computed(${quote(name)}, ${printFunction(name, type, shared, routine).value})`,
  };
}

function castOf(integer: string, { bits, signed }: IntegerShape): string {
  const wrapped = `BigInt.as${signed ? "Int" : "Uint"}N(${bits}, BigInt(${integer}))`;
  return bits === 64 ? wrapped : `Number(${wrapped})`;
}

export function printForwarder(
  { callee, parameters, args, cast, frees }: Declaration & { kind: "forwarder" },
  { symbol, type: calleeType }: Declaration & { kind: "function" },
  shared: SharedNames,
  isTyped: boolean,
): Code {
  const uses = parameters.map((_, index) =>
    args.findIndex((argument) => "parameter" in argument && argument.parameter === index)
  );
  const names = parameterNames(
    parameters.map((name, index) => uses[index] < 0 ? `_unused_${name}` : name),
    [callee, ...namesIn(calleeType)],
  );
  const passed = args.map((argument) => {
    if ("parameter" in argument) return names[argument.parameter];
    const { constant } = argument;
    return typeof constant === "string" ? shared.nameOfString(constant) : literal(constant);
  });
  const typed = names.map((name, index) => {
    return `${name}: ${inputOf(calleeType.parameters[uses[index]], shared)}`;
  });
  const fn = frees ? "$callee" : localName(callee);
  const call = list(isTyped ? `(${fn} as $Untyped)(` : `${fn}(`, passed, ")");
  const unknown = isTyped ? ": unknown" : "";
  const arrow = `(${names.map((name) => name + unknown).join(", ")}) =>\n${
    indent(cast ? castOf(call, cast) : call)
  }`;
  // A macro that frees gets its own binding, since other calls of the function may free nothing.
  const consuming = calleeType.parameters.map((each, index) =>
    index === uses[0] ? { ...each, consumed: true } : each
  );
  const own = frees &&
    printFunction(symbol, { ...calleeType, parameters: consuming }, shared).value;
  return {
    type: arrowType(typed, cast ? modelScalar(cast.bits === 64 ? "l" : "i") : calleeType.result),
    value: own ? `${PURE}(($callee${unknown}) => ${arrow})(${own})` : arrow,
  };
}
