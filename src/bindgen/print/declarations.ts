/** Prints one export of a module, which may be defined differently on each target. */
import type { Declaration, Header } from "../model.ts";
import type { TranslatedRoutine } from "../translate/tree.ts";
import { printComputed, printForwarder, printFunction, type SharedNames } from "./functions.ts";
import { exportedName, localName, quote } from "./names.ts";
import { frozenLiteral, indent, jsDoc, literal, PURE, pure, typeOfValue } from "./text.ts";
import { type Code, codeOf, type IsDefined, typedefCode } from "./types.ts";

/** A module is TypeScript, or else JavaScript with a declaration file beside it. */
export type Syntax = "ts" | "js" | "d.ts";

export interface PrintContext extends SharedNames {
  readonly syntax: Syntax;
  readonly isDefined: IsDefined;
  nameOfRoutine(routine: TranslatedRoutine): string;
}

/** A literal has no annotation: JSR infers its type, and `deno lint` rejects a redundant one. */
const LITERAL = /^("|-?\d)/;

/** A type that a target lacks is `never`, since `ValueOf` does not accept `undefined`. */
function absentCode(isType: boolean, syntax: Syntax): Code {
  const cast = isType && syntax === "ts" ? " as never" : "";
  return { value: `undefined${cast}`, type: isType ? "never" : "undefined" };
}

function codeFor(declaration: Declaration, header: Header, context: PrintContext): Code {
  switch (declaration.kind) {
    case "type": {
      const { value, type } = typedefCode(declaration, context.isDefined);
      return { value: value.includes("(") ? `${PURE}$type(() => ${value})` : value, type };
    }
    case "constant": {
      const { value, isFrozen } = declaration;
      return {
        value: isFrozen && typeof value === "object" ? pure(frozenLiteral(value)) : literal(value),
        type: typeOfValue(value, !isFrozen),
      };
    }
    case "function":
      return printFunction(declaration.symbol, declaration.type, context);
    case "inline": {
      const print = declaration.form === "value" ? printComputed : printFunction;
      return print(
        declaration.name,
        declaration.type,
        context,
        context.nameOfRoutine(declaration.routine),
      );
    }
    case "alias":
      return { value: localName(declaration.of), type: `typeof ${localName(declaration.of)}` };
    case "forwarder": {
      const callee = header.declarations.get(declaration.callee) as Declaration & {
        kind: "function";
      };
      return printForwarder(declaration, callee, context, context.syntax === "ts");
    }
    case "variable": {
      const { symbol, form } = declaration;
      const { value, type } = codeOf(declaration.type, context.isDefined);
      const options = form === "unsized" ? ", { unsized: true }" : "";
      return {
        value: pure(`$library.variable(${quote(symbol)}, ${value}${options})`),
        type: form === "mutable" ? `$.Variable<${type}>` : `Readonly<$.Variable<${type}>>`,
      };
    }
  }
}

/** Merges each target's code into one expression, which chooses among them when the module runs. */
function merge(codes: readonly Code[], headers: readonly Header[]): Code {
  const types = [...new Set(codes.map(({ type }) => type))].filter((type) => type !== "never");
  const groups = [...Map.groupBy(headers, (_, index) => codes[index].value)];
  const branches = groups.map(([value, sharers], index) => {
    if (index === groups.length - 1) return value;
    const tests = sharers.map(({ target }) => `$target === ${quote(target.name)}`);
    return `${tests.join(" || ")}\n${indent(`? ${value}`)}`;
  });
  return {
    type: types.map((type) => types.length > 1 && type.startsWith("(") ? `(${type})` : type).join(
      " | ",
    ),
    value: branches.join("\n  : "),
  };
}

/** Prints a constant. JavaScript has no comments, which are in its declaration file. */
export function constant(
  syntax: Syntax,
  prefix: string,
  name: string,
  { value, type }: Code,
  comment?: string,
): string {
  if (syntax === "js") return `${prefix}const ${name} = ${value};`;
  const head = `${jsDoc(comment)}${prefix}${syntax === "d.ts" ? "declare " : ""}const ${name}`;
  if (LITERAL.test(value)) return `${head} = ${value};`;
  return syntax === "d.ts" ? `${head}: ${type};` : `${head}: ${type} = ${value};`;
}

export function printDeclaration(
  name: string,
  headers: readonly Header[],
  context: PrintContext,
): string {
  const meanings = headers.map(({ declarations }) => declarations.get(name));
  const present = meanings.filter((meaning) => meaning !== undefined);
  const isType = present.every(({ kind }) => kind === "type");
  const absent = absentCode(isType, context.syntax);
  const codes = meanings.map((meaning, index) =>
    meaning ? codeFor(meaning, headers[index], context) : absent
  );
  const isDeclared = (other: string): boolean =>
    headers.some((each) => each.declarations.has(other));
  const [local, exported] = [localName(name), exportedName(name, isDeclared)];
  const prefix = local === exported ? "export " : "";
  const comment = present.find(({ comment }) => comment)?.comment;
  const lines = [constant(context.syntax, prefix, local, merge(codes, headers), comment)];
  if (isType && context.syntax !== "js") {
    lines.push(`${prefix}type ${local} = $.ValueOf<typeof ${local}>;`);
  }
  if (!prefix) lines.push(`export { ${local} as ${exported} };`);
  return lines.join("\n");
}
