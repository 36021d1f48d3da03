/** Prints a type twice: as an expression, and as the annotation that JSR requires on exports. */
import {
  type Length,
  type ModelFunction,
  type ModelMember,
  type ModelParameter,
  type ModelRecord,
  type ModelType,
  referencesOfType,
} from "../model.ts";
import { localName, propertyKey, quote } from "./names.ts";
import { block, jsDoc, list } from "./text.ts";

export interface Code {
  /** The expression that builds the tsdc type. */
  readonly value: string;
  /** The TypeScript type of that expression. */
  readonly type: string;
}

/** Whether the module has defined a name by the time that the code runs. */
export type IsDefined = (name: string) => boolean;

function text(value: string): Code {
  return { value: quote(value), type: quote(value) };
}

function named(value: string): Code {
  return { value, type: `typeof ${value}` };
}

/** Prints a call of a tsdc constructor whose result has the type `generic<inner's type>`. */
function made(maker: string, generic: string, inner: Code, ...rest: unknown[]): Code {
  const args = [inner.value, ...rest.filter((each) => each !== undefined)];
  return { value: `$${maker}(${args.join(", ")})`, type: `$.${generic}<${inner.type}>` };
}

/** Wraps a type in one of the constructors that leave its TypeScript type as it is. */
function wrapped(maker: string, inner: Code, ...rest: unknown[]): Code {
  return { ...made(maker, "", inner, ...rest), type: inner.type };
}

/** Prints a pointer or a trailing array with its length. */
function withLength(code: Code, length: Length | undefined, isArray = false): Code {
  if (!length) return code;
  const count = typeof length.count === "string" ? quote(length.count) : length.count;
  if (isArray) return wrapped("flexible", code, count);
  const stopAtNul = length.isGuess ? "true" : undefined;
  const terminatedIfZero = length.terminatedIfZero ? "true" : undefined;
  return wrapped("counted", code, count, ...optionsOf({ stopAtNul, terminatedIfZero }));
}

export function parameterCode(parameter: ModelParameter, isDefined: IsDefined): Code {
  const { type, length, nonNull, consumed, transparent } = parameter;
  let code = withLength(codeOf(type, isDefined), length);
  if (transparent) code = made("transparent", "Transparent", code);
  if (consumed) code = wrapped("consumed", code);
  return nonNull === undefined ? code : wrapped("nonNull", code, nonNull || undefined);
}

function pointerCode(
  { to, constant, encoding }: ModelType & { kind: "pointer" },
  isDefined: IsDefined,
): Code {
  const [maker, generic] = constant
    ? ["constPointerTo", encoding ? "TextPointerTo" : "ConstPointerTo"]
    : ["pointerTo", "PointerTo"];
  const pointee = codeOf(to, () => true);
  const isReady = referencesOfType(to).every(({ name }) => isDefined(name));
  const inner = isReady ? pointee : { ...pointee, value: `() => ${pointee.value}` };
  return made(maker, generic, inner, ...optionsOf({ encoding: encoding && quote(encoding) }));
}

function optionsOf(options: Record<string, string | number | undefined>): string[] {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return given.length > 0 ? [`{ ${given.map((entry) => entry.join(": ")).join(", ")} }`] : [];
}

export function resultCode(type: ModelFunction, isDefined: IsDefined): Code {
  return withLength(codeOf(type.result, isDefined), type.resultLength);
}

/** Returns the code for a function's parameter list and for its result. */
function signatureCode(type: ModelFunction, isDefined: IsDefined): [Code, Code] {
  const fixed = type.parameters.map((parameter) => parameterCode(parameter, isDefined));
  const parameters = type.variadic ? [...fixed, text("...")] : fixed;
  const side = (key: keyof Code): string => list("[", parameters.map((each) => each[key]), "]", 12);
  return [{ value: side("value"), type: side("type") }, resultCode(type, isDefined)];
}

function functionCode(type: ModelFunction, isDefined: IsDefined): Code {
  const [parameters, result] = signatureCode(type, isDefined);
  const options = optionsOf({ mode: type.mode && quote(type.mode) });
  return {
    value: `$func(${[parameters.value, result.value, ...options].join(", ")})`,
    type: `$.Func<${parameters.type}, ${result.type}>`,
  };
}

function memberCode({ name, type, bits, align, length }: ModelMember, isDefined: IsDefined): Code {
  let code = withLength(
    codeOf(type, isDefined),
    length,
    type.kind === "array" || type.kind === "chars",
  );
  if (bits !== undefined) {
    const values = name ? `$.Input<${code.type}>, $.Output<${code.type}>` : "never, never";
    code = { value: `$bits(${code.value}, ${bits})`, type: `$.Bits<${values}>` };
  }
  if (align !== undefined) code = { ...code, value: `$aligned(${code.value}, ${align})` };
  if (name !== undefined) return code;
  const anonymous = made("anonymous", "Anonymous", code);
  return bits === undefined ? anonymous : { ...anonymous, type: code.type };
}

function recordCode(record: ModelRecord, isDefined: IsDefined): Code {
  const { kind, members, pack, align } = record;
  const name = record.name && quote(record.name);
  const fields = members.map((member, index) => ({
    key: propertyKey(member.name ?? `$${index}`),
    doc: jsDoc(member.comment),
    ...memberCode(member, isDefined),
  }));
  const values = block("{", fields.map(({ key, value }) => `${key}: ${value}`), "}");
  const types = block("{", fields.map(({ doc, key, type }) => `${doc}${key}: ${type}`), "}", ";");
  const code = made(
    kind,
    kind === "struct" ? "Struct" : "Union",
    { value: values, type: members.length > 0 ? types : "Record<never, never>" },
    ...optionsOf({ name, pack, align }),
  );
  return name ? { ...code, type: `$.Named<${name}, ${code.type}>` } : code;
}

/** Prints a typedef, which may have another alignment than the type that it names. */
export function typedefCode(
  { type, align }: { type: ModelType; align?: number },
  isDefined: IsDefined,
): Code {
  const code = codeOf(type, isDefined);
  if (align === undefined) return code;
  return {
    value: `$aligned(${code.value}, ${align})`,
    type: type.kind === "scalar"
      ? `$.Type<$.Input<${code.type}>, $.Output<${code.type}>>`
      : code.type,
  };
}

export function codeOf(type: ModelType, isDefined: IsDefined): Code {
  const code = (inner: ModelType): Code => codeOf(inner, isDefined);
  switch (type.kind) {
    case "scalar":
      return text(type.code);
    case "builtin":
      return named(`$.${type.name}`);
    case "named":
      return named(localName(type.name));
    case "opaque":
      return made("opaque", "Opaque", text(type.name));
    case "pointer":
      return pointerCode(type, isDefined);
    case "array":
      return made("array", "ArrayOf", code(type.element), type.length);
    case "chars": {
      const encoding = type.encoding && type.encoding !== "utf-8"
        ? `, ${quote(type.encoding)}`
        : "";
      return { value: `$chars(${type.length}${encoding})`, type: "$.Chars" };
    }
    case "text":
      return { value: `$text(${quote(type.encoding)})`, type: "$.Text" };
    case "complex":
      return made("complex", "Complex", code(type.element));
    case "vector":
      return made("vector", "Vector", code(type.element), type.length);
    case "owned":
      return made("owned", "OwnedResult", code(type.type), type.free && localName(type.free));
    case "function":
      return functionCode(type, isDefined);
    default:
      return recordCode(type, isDefined);
  }
}
