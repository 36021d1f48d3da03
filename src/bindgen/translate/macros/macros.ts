/**
 * Turns macros into functions. The headers are followed by one C function for each
 * macro, whose body is a use of it. That function is then translated like any inline one.
 */
import type { ClangType, Cursor } from "../../clang/ast.ts";
import { CursorKind, isExpressionKind } from "../../clang/kinds.ts";
import { ParseFlag } from "../../clang/unit.ts";
import { type Definition, type ModelFunction, modelScalar, type ModelType } from "../../model.ts";
import { NOT_CONSTANT, operandOf } from "../../read/constants.ts";
import { Unsupported } from "../../read/context.ts";
import type { Macro, MacroTable } from "../../read/macro_table.ts";
import { type Probe, runProbes } from "../../read/probes.ts";
import type { HeaderSource } from "../../read/source.ts";
import type { TypeReader } from "../../read/types.ts";
import { hasWildcards, patternOf } from "../../wildcards.ts";
import { convert, integerValue } from "../build.ts";
import { attemptTranslation, checkExportable, type Linker } from "../link.ts";
import { BodyParser } from "../parse/statements.ts";
import { ValueTypes } from "../parse/value_types.ts";
import { descendants, isAggregateType, type Local, type Statement, VOID } from "../tree.ts";
import {
  addressWritten,
  handedOn,
  isCopyAmong,
  pointsInto,
  returnsLiteral,
  storesLiteral,
} from "./escapes.ts";
import { expandMacro, matchingBracket } from "./expand.ts";
import { NEEDS_TYPES, ParameterTypes } from "./parameter_types.ts";

const PLACEHOLDER = "tsdc_argument_";
const NOT_A_FUNCTION = "is a macro that is not an expression or a statement";
const CHANGES_ARGUMENT = "is a macro that changes its argument or takes its address";
const UNKNOWN_TYPES = `is a macro that does not compile with the parameter types that were ` +
  `inferred, which ${NEEDS_TYPES}`;

/** The reasons for which an object-like macro may still have a value at run time. */
const COMPUTED = [NOT_CONSTANT, "is an address that only the linker knows"];

const CHANGING = /^__(DATE|TIME|TIMESTAMP|COUNTER|FILE_NAME|BASE_FILE|INCLUDE_LEVEL)__$/;

/** A JS caller has no C file, line or function to report. */
const PRELUDE = [
  ...["#undef __FILE__", '#define __FILE__ ""', "#undef __LINE__", "#define __LINE__ 0"],
  ...["__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"].map((name) => `#define ${name} ""`),
  '#pragma clang diagnostic error "-Wimplicit-function-declaration"',
];

/** The statements that end in another statement, which a macro such as `foreach` leaves out. */
const HEADS: readonly number[] = (["if", "for", "while", "switch", "label"] as const)
  .map((name) => CursorKind[name]);

function isIncomplete(statement: Cursor): boolean {
  if (!HEADS.includes(statement.kind)) return false;
  const last = statement.children.at(-1)!;
  return last.kind === CursorKind.null || isIncomplete(last);
}

/** Rejects a macro that is plainly no function, or that would disturb the probes after it. */
function checkExpansion(tokens: readonly string[], isType: (token: string) => boolean): void {
  if (tokens.some((token) => CHANGING.test(token))) {
    throw new Unsupported("depends on where or when it is used");
  }
  const hasPragma = tokens.some((token, index) =>
    /^(_Pragma|__pragma)$/.test(token) && !/\b(diagnostic|warning)\b/.test(tokens[index + 2])
  );
  let depth = 0;
  const isList = tokens.some((token) => {
    if (/^[([{]$/.test(token)) depth++;
    if (/^[)\]}]$/.test(token)) depth--;
    return token === "," && depth === 0;
  });
  // These start or end a declaration, an attribute, an initialiser or the head of a loop.
  const first = tokens[tokens[0] === "__extension__" ? 1 : 0] ?? "";
  const isFragment =
    /^(typedef|static|extern|inline|__attribute__|__declspec|_Static_assert|)$/.test(first) ||
    isType(first) ||
    /^(for|while|if)$/.test(first) && matchingBracket(tokens, 1) === tokens.length - 1;
  if (hasPragma || isList || isFragment) throw new Unsupported(NOT_A_FUNCTION);
}

const NAMES_ITS_TYPE: readonly number[] = (["cast", "call", "memberAccess", "reference"] as const)
  .map((name) => CursorKind[name]);

/** Also strips implicit conversions. */
function withoutParentheses(expression: Cursor): Cursor {
  const operand = expression.kind === CursorKind.cast ? undefined : operandOf(expression);
  return operand ? withoutParentheses(operand) : expression;
}

/** A string literal is `char[n]` in C, but is meant as `const char *`. */
function isText(expression: Cursor): boolean {
  const { kind, type, children } = withoutParentheses(expression);
  if (kind === CursorKind.conditional) return children.slice(1).every(isText);
  return kind === CursorKind.string && type.element.size === 1;
}

function isCharPointer({ canonical }: ClangType): boolean {
  return canonical.spelling === "char *";
}

function declarator(type: string, name: string): string {
  return /[([]/.test(type) ? `__typeof__(${type}) ${name}` : `${type} ${name}`;
}

export class MacroTranslator {
  readonly #linker: Linker;
  readonly #types: TypeReader;
  readonly #table: MacroTable;
  readonly #configured: Readonly<Record<string, readonly string[]>>;
  readonly #parameterTypes: ParameterTypes;
  /** For each unit of probes, which is usually one. */
  readonly #valueTypes = new Map<bigint, ValueTypes>();

  /** `configured` has the parameter types that the user gave for some macros. */
  constructor(
    linker: Linker,
    types: TypeReader,
    table: MacroTable,
    configured: Readonly<Record<string, readonly string[]>>,
  ) {
    this.#linker = linker;
    this.#types = types;
    this.#table = table;
    this.#configured = configured;
    this.#parameterTypes = new ParameterTypes(linker);
  }

  /** Tries each macro that has been left out so far, and each that has configured types. */
  translate(source: HeaderSource): void {
    const { context } = this.#linker;
    const probes = this.#table.own.flatMap((macro) => {
      const { name, parameters } = macro;
      if (context.declarations.get(name)?.kind === "forwarder" && this.#configuredTypes(macro)) {
        context.declarations.delete(name);
        context.omit(name, NOT_A_FUNCTION);
      }
      const reason = context.omissions.get(name)?.reason;
      const isWanted = !context.declarations.has(name) && reason !== undefined &&
        (parameters !== undefined || COMPUTED.includes(reason));
      const probe = isWanted ? attemptTranslation(() => this.#probeFor(macro)) : undefined;
      if (probe instanceof Unsupported) this.#leaveOut(macro, probe.message);
      return probe && !(probe instanceof Unsupported) ? [probe] : [];
    });
    runProbes(source, PRELUDE, probes, ParseFlag.none);
    for (const macro of this.#table.own) this.#declareIfAlias(macro);
  }

  /** A macro that is another name for a translated one could not be recognised any earlier. */
  #declareIfAlias(macro: Macro): void {
    const { context } = this.#linker;
    if (macro.parameters || context.declarations.has(macro.name)) return;
    const [of, ...more] = this.#table.expansionOf(macro);
    if (more.length > 0 || context.declarations.get(of)?.kind !== "inline") return;
    context.omissions.delete(macro.name);
    context.declare(macro.name, macro.cursor, { kind: "alias", of });
  }

  /** Returns the configured types of a macro's parameters. An exact name comes before a pattern. */
  #configuredTypes({ name, parameters }: Macro): readonly string[] | undefined {
    if (!parameters) return undefined;
    if (Object.hasOwn(this.#configured, name)) return this.#configured[name];
    return Object.entries(this.#configured).findLast(([key]) =>
      hasWildcards(key) && patternOf(key).test(name)
    )?.[1];
  }

  /** For an object-like macro that is no expression at all, the earlier reason is the better one. */
  #leaveOut({ name, parameters }: Macro, reason: string): void {
    if (parameters || reason !== NOT_A_FUNCTION) this.#linker.context.omit(name, reason);
  }

  #probeFor(macro: Macro): Probe {
    const { name, parameters } = macro;
    const given = this.#configuredTypes(macro);
    if (parameters?.includes("...") && !given) {
      throw new Unsupported(`is a variadic macro, whose parameter types ${NEEDS_TYPES}`);
    }
    if (given && !parameters!.includes("...") && given.length !== parameters!.length) {
      throw new Unsupported(`takes ${parameters!.length} arguments, and not ${given.length}`);
    }
    if (!this.#table.isParsable(macro)) throw new Unsupported(NOT_A_FUNCTION);
    const names = (given ?? parameters ?? []).map((_, index) => PLACEHOLDER + index);
    const args = names.flatMap((each, index) => index > 0 ? [",", each] : [each]);
    const use = parameters ? [name, "(", ...args, ")"] : [name];
    const tokens = expandMacro(this.#table, use);
    checkExpansion(tokens, (token) => this.#parameterTypes.isType(token));
    if (!parameters && !this.#parameterTypes.mayBeComputed(tokens)) {
      throw new Unsupported(NOT_A_FUNCTION);
    }
    const types = given ?? names.map((each) => this.#parameterTypes.infer(name, tokens, each));
    const list = names.map((each, index) => declarator(types[index] ?? "int", each));
    return {
      code: (probe) => `static void ${probe}(${list.join(", ") || "void"}) { ${use.join(" ")}; }`,
      answer: (probe) => {
        const definition = attemptTranslation(() => {
          if (probe) return this.#definitionOf(macro, probe, types);
          if (given) throw new Unsupported('does not compile with the types in "macros"');
          throw new Unsupported(names.length > 0 ? UNKNOWN_TYPES : NOT_A_FUNCTION);
        });
        if (definition instanceof Unsupported) return this.#leaveOut(macro, definition.message);
        this.#linker.context.omissions.delete(name);
        this.#linker.context.declare(name, macro.cursor, definition);
      },
      needs: { macro: name, otherwise: () => this.#linker.context.omissions.delete(name) },
    };
  }

  #resultType(expression: Cursor): ModelType {
    if (isText(expression)) return modelScalar("Z");
    // Only newer versions of clang keep a typedef's name through an operator.
    const isNamed = NAMES_ITS_TYPE.includes(withoutParentheses(expression).kind);
    const { type } = expression;
    return this.#types.parameter(isNamed ? type : type.canonical, undefined).type;
  }

  /** `known` has the types that were inferred or given. The other parameters were made `int`. */
  #definitionOf(macro: Macro, probe: Cursor, known: readonly (string | undefined)[]): Definition {
    const unit = probe.raw.third;
    const valueTypes = this.#valueTypes.get(unit) ?? new ValueTypes(this.#linker.context);
    this.#valueTypes.clear();
    this.#valueTypes.set(unit, valueTypes);
    const statements = probe.children.at(-1)!.children;
    const real = statements.filter(({ kind }) => kind !== CursorKind.null);
    const isExpression = statements.length === 1 && isExpressionKind(statements[0].kind);
    const isStatement = macro.parameters && real.length > 0 && !isIncomplete(statements.at(-1)!) &&
      real.every(({ kind }) => kind !== CursorKind.declarations && kind !== CursorKind.label);
    if (!isExpression && !isStatement) throw new Unsupported(NOT_A_FUNCTION);

    const parse = (overrides: (ClangType | undefined)[]): [BodyParser, Local[], Statement[]] => {
      const parser = new BodyParser(valueTypes, probe);
      return [parser, parser.parameters(overrides), parser.block()];
    };
    let [parser, parameters, body] = parse([]);
    const overrides = parameters.map((local, index) =>
      known[index] === undefined ? destinationOf(local, parser, valueTypes) : undefined
    );
    if (overrides.some(Boolean)) [parser, parameters, body] = parse(overrides);
    const structs = parameters.filter((_, index) =>
      isAggregateType(valueTypes.decayed(probe.args[index].type))
    );
    checkBehavesAsFunction(parameters, structs, body);
    checkShifts(parameters, body);

    const result = isExpression ? valueTypes.decayed(statements[0].type) : VOID;
    if (!macro.parameters && result === VOID) throw new Unsupported(NOT_A_FUNCTION);
    let resultType = result === VOID ? modelScalar("v") : this.#resultType(statements[0]);
    const hidden = parser.returning(result);
    const [only] = body;
    if (isExpression && only.kind === "evaluate") {
      if (only.value.kind === "memory" && only.value.address.kind === "errno") {
        throw new Unsupported("is errno, which the errno option of a call reads");
      }
      const value = convert(only.value, result);
      const nodes = descendants([value]);
      const dangles = returnsLiteral(value, nodes);
      // A function that returns the `char` buffer that it was given has put a string there.
      if (dangles && value.kind === "call" && isCharPointer(statements[0].type)) {
        resultType = modelScalar("Z");
      }
      // A string is read before the function's objects go away.
      const isString = resultType.kind === "scalar" && resultType.code === "Z";
      if (!isString && pointsInto(isCopyAmong(structs), value)) {
        throw new Unsupported(CHANGES_ARGUMENT);
      }
      if (dangles && !isString || storesLiteral(nodes)) {
        throw new Unsupported("is a macro whose compound literal would not outlive the call");
      }
      body = [parser.returnStatement(value)];
    }
    const names = macro.parameters?.filter((name) => name !== "...") ?? [];
    const named = parameters.map((local, index) =>
      Object.assign(local, { name: names[index] ?? "rest" })
    );
    const routine = this.#linker.macro(macro.name, {
      parameters: [...hidden, ...named],
      result,
      body,
    });
    const type: ModelFunction = {
      kind: "function",
      parameters: probe.args.map(({ type }, index) => ({
        ...this.#types.parameter(overrides[index] ?? type, undefined),
        name: names[index],
      })),
      result: resultType,
      variadic: false,
    };
    checkExportable(type, this.#linker.context.declarations);
    return { kind: "inline", form: macro.parameters ? "macro" : "value", routine, type };
  }
}

/**
 * Returns the type that every use of a parameter converts it to, as an assignment or a call through
 * a pointer does. Tokens alone do not show those.
 */
function destinationOf(local: Local, parser: BodyParser, types: ValueTypes): ClangType | undefined {
  const found = [...parser.mentions]
    .filter(([mention]) => mention.kind === "local" && mention.local === local)
    .map(([, type]) => type);
  const kinds = found.map((type) => type && types.decayed(type));
  const isPointer = (kind: typeof kinds[0]): boolean => kind?.kind === "pointer";
  if (kinds.every(isPointer)) return found[0];
  if (kinds.every((kind) => kind === kinds[0])) return found[0]?.canonical;
  if (kinds.some(isPointer)) throw new Unsupported(UNKNOWN_TYPES);
}

/** A function cannot change its caller's variables, or return from its caller. */
function checkBehavesAsFunction(
  parameters: readonly Local[],
  structs: readonly Local[],
  body: readonly Statement[],
): void {
  const nodes = descendants(body);
  if (nodes.some(({ kind }) => kind === "return")) {
    throw new Unsupported("is a macro that returns from its caller");
  }
  const isAssigned = (local: Local): boolean =>
    nodes.some((node) =>
      node.kind === "assign" && node.target.kind === "local" && node.target.local === local
    );
  const changesStruct = nodes.some((node) =>
    [addressWritten(node), ...handedOn(node)]
      .some((address) => address && pointsInto(isCopyAmong(structs), address))
  );
  if (changesStruct || parameters.some((local) => local.inMemory || isAssigned(local))) {
    throw new Unsupported(CHANGES_ARGUMENT);
  }
}

/** `(x) >> 32` is undefined for an `int`, so the macro was written for a wider type. */
function checkShifts(parameters: readonly Local[], body: readonly Statement[]): void {
  const isTooFar = descendants(body).some((node) =>
    node.kind === "binary" && (node.operator === "<<" || node.operator === ">>") &&
    (integerValue(node.right) ?? 0n) >= node.type.size * 8 &&
    descendants([node.left]).some((each) =>
      each.kind === "local" && parameters.includes(each.local)
    )
  );
  if (isTooFar) {
    throw new Unsupported(
      `is a macro whose shift needs a wider argument, whose type ${NEEDS_TYPES}`,
    );
  }
}
