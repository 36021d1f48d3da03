/** A type as code. JSR wants every export's type written out, so each is spelt twice. */
import type { CType, FunctionType, Member, RecordType } from "../model.ts";
import { referencesOfType } from "../references.ts";
import { localName, propertyKey, quote } from "./names.ts";
import { block, jsDoc, list } from "./text.ts";

export interface Code {
  /** The expression that makes it. */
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

/** A call of one of tsdc's constructors, whose type has `inner`'s for its argument. */
function made(maker: string, generic: string, inner: Code, ...rest: unknown[]): Code {
  const args = [inner.value, ...rest.filter((each) => each !== undefined)];
  return { value: `$.${maker}(${args.join(", ")})`, type: `$.${generic}<${inner.type}>` };
}

function pointerCode(to: CType, constant: boolean, isDefined: IsDefined): Code {
  const [maker, generic] = constant
    ? ["constPointerTo", "ConstPointerTo"]
    : ["pointerTo", "PointerTo"];
  const pointee = codeOf(to, () => true);
  if (referencesOfType(to).every(({ name }) => isDefined(name))) {
    return made(maker, generic, pointee);
  }
  return made(`${maker}<${pointee.type}>`, generic, {
    ...pointee,
    value: `() => ${pointee.value}`,
  });
}

function optionsOf(options: Record<string, string | number | undefined>): string[] {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return given.length > 0 ? [`{ ${given.map((entry) => entry.join(": ")).join(", ")} }`] : [];
}

/** `names` label the parameters in errors. */
export function functionCode(type: FunctionType, isDefined: IsDefined, names: string[] = []): Code {
  const fixed = type.parameters.map((parameter) => codeOf(parameter.type, isDefined));
  const parameters = type.variadic ? [...fixed, text("...")] : fixed;
  const result = codeOf(type.result, isDefined);
  const side = (key: keyof Code): string[] => [
    list("[", parameters.map((each) => each[key]), "]", 12),
    result[key],
  ];
  const options = optionsOf({
    mode: type.mode && quote(type.mode),
    names: names.length > 0 ? list("[", names.map(quote), "]") : undefined,
  });
  return {
    value: list("$.func(", [...side("value"), ...options], ")", 14),
    type: `$.Func<readonly ${side("type").join(", ")}>`,
  };
}

function memberCode({ name, type, bits, align }: Member, isDefined: IsDefined): Code {
  let code = codeOf(type, isDefined);
  if (bits !== undefined) {
    const values = name ? `$.Input<${code.type}>, $.Output<${code.type}>` : "never, never";
    code = { value: `$.bits(${code.value}, ${bits})`, type: `$.Bits<${values}>` };
  }
  if (align !== undefined) code = { ...code, value: `$.aligned(${code.value}, ${align})` };
  if (name !== undefined) return code;
  const anonymous = made("anonymous", "Anonymous", code);
  return bits === undefined ? anonymous : { ...anonymous, type: code.type };
}

function recordCode({ kind, members, pack, align }: RecordType, isDefined: IsDefined): Code {
  const fields = members.map((member, index) => ({
    key: propertyKey(member.name ?? `$${index}`),
    doc: jsDoc(member.comment),
    ...memberCode(member, isDefined),
  }));
  const values = block("{", fields.map(({ key, value }) => `${key}: ${value}`), "}");
  const types = block("{", fields.map(({ doc, key, type }) => `${doc}${key}: ${type}`), "}", ";");
  return made(
    kind,
    kind === "struct" ? "Struct" : "Union",
    { value: values, type: members.length > 0 ? types : "Record<never, never>" },
    ...optionsOf({ pack, align }),
  );
}

export function codeOf(type: CType, isDefined: IsDefined): Code {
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
      return pointerCode(type.to, type.constant, isDefined);
    case "array":
      return made("array", "ArrayOf", codeOf(type.element, isDefined), type.length);
    case "chars":
      return { value: `$.chars(${type.length})`, type: "$.Chars" };
    case "complex":
      return made("complex", "Complex", codeOf(type.element, isDefined));
    case "vector":
      return made("vector", "Vector", codeOf(type.element, isDefined), type.length);
    case "owned":
      return made(
        "owned",
        "Owned",
        codeOf(type.type, isDefined),
        type.free && localName(type.free),
      );
    case "function":
      return functionCode(type, isDefined);
    default:
      return recordCode(type, isDefined);
  }
}
