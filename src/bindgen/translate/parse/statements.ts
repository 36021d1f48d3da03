/** Parses a function's body: its statements, and the declarations that its names refer to. */
import type { ClangType, Cursor } from "../../clang/ast.ts";
import { CursorKind, isExpressionKind } from "../../clang/kinds.ts";
import { isWeak } from "../../read/attributes.ts";
import { attempt, Unsupported } from "../../read/context.ts";
import {
  addressOfObject,
  constantValue,
  convert,
  copyObject,
  hasEntry,
  integerValue,
  memory,
  NOTHING,
  statementExpression,
  staticData,
  truthOf,
  untranslatable,
  variable,
} from "../build.ts";
import {
  descendants,
  type Expression,
  type FunctionBody,
  INT,
  isAggregateType,
  type Local,
  type Statement,
  type ValueType,
  VOID,
  VOID_POINTER,
} from "../tree.ts";
import { FENCE } from "./builtins.ts";
import { ExpressionParser } from "./expressions.ts";
import { constantBytes, initializeObject, parseInitializer } from "./initializers.ts";
import type { Parser } from "./parser.ts";
import { PrintedTokens, unknownSyntax } from "./tokens.ts";
import { accessOf, checkFixedSize, type ValueTypes } from "./value_types.ts";

const MOST_CASES_IN_RANGE = 1024n;

/** What the JS engines give a buffer, and so the bytes of a static constant. */
const STATIC_ALIGNMENT = 16;

/** An `asm` with no instructions and no operands only restrains the C compiler's optimiser. */
const COMPILER_BARRIER = /^asm (volatile )?\( "" (: : : ("memory" )?)?\)$/;

function evaluate(value: Expression): Statement {
  return { kind: "evaluate", value };
}

export class BodyParser implements Parser {
  readonly types: ValueTypes;
  readonly tokens: PrintedTokens;
  readonly expressions: ExpressionParser = new ExpressionParser(this);
  /** For each mention of a local, the type that it is converted to if that is all its use. */
  readonly mentions: Map<Expression, ClangType | undefined> = new Map();
  readonly #declaration: Cursor;
  /** The object that each declaration in the function stands for. */
  readonly #objects = new Map<bigint, Expression>();
  readonly #retyped = new Set<Local>();
  readonly #labels = new Set<string>();
  readonly #staticNames = new Set<string>();
  #result: ValueType = VOID;
  #resultAddress: Local | undefined;
  #switchType: ValueType = INT;

  /** Takes the definition of a function, or of a static variable. */
  constructor(types: ValueTypes, declaration: Cursor) {
    this.types = types;
    this.tokens = new PrintedTokens(declaration.prettyPrinted);
    this.#declaration = declaration;
  }

  /** Declares the parameters, with the types in `overrides` in place of their own. */
  parameters(overrides: readonly (ClangType | undefined)[] = []): Local[] {
    return this.#declaration.args.map((cursor, index) => {
      const type = this.types.decayed(overrides[index] ?? cursor.type);
      const local = { name: cursor.name, type: isAggregateType(type) ? VOID_POINTER : type };
      const object = isAggregateType(type) ? memory(type, variable(local)) : variable(local);
      if (overrides[index]) this.#retyped.add(local);
      this.#objects.set(cursor.raw.node, object);
      return local;
    });
  }

  /** Parses the function's block. `returning` must have been called if it has a `return`. */
  block(): Statement[] {
    if (this.tokens.takeUntil("{").includes("[")) {
      for (const { type } of this.#declaration.args) checkFixedSize(this.types.decayed(type));
    }
    const block = this.#declaration.children.findLast(({ kind }) => kind === CursorKind.compound);
    if (!block) throw unknownSyntax();
    return this.#statement(block);
  }

  /** Sets the type of the result, and returns the hidden parameter that a struct result needs. */
  returning(type: ValueType): Local[] {
    this.#result = type;
    this.#resultAddress = isAggregateType(type)
      ? { name: "result", type: VOID_POINTER }
      : undefined;
    return this.#resultAddress ? [this.#resultAddress] : [];
  }

  returnStatement(value: Expression): Statement {
    const { size } = this.#result;
    return {
      kind: "return",
      value: this.#resultAddress
        ? copyObject(variable(this.#resultAddress), addressOfObject(value), size)
        : convert(value, this.#result),
    };
  }

  function(): FunctionBody {
    const result = this.types.of(this.#declaration.type.result);
    const parameters = [...this.returning(result), ...this.parameters()];
    // For `f(c) char c; {…}`, the caller passes an `int`.
    const { type, args } = this.#declaration;
    const passed = this.types.prototypeOf(type)?.parameters ?? [];
    if (passed.some(({ size }, index) => size !== this.types.decayed(args[index].type).size)) {
      throw new Unsupported("has an old-style definition");
    }
    return { parameters, result, body: this.block() };
  }

  /** Returns the object that a variable's or function's name refers to. */
  lookUp(declaration: Cursor): Expression {
    const known = this.#objects.get(declaration.raw.node);
    if (known?.kind === "local") {
      const mention = { ...known };
      this.mentions.set(mention, undefined);
      return mention;
    }
    if (known) return known;
    const { name, type: written } = declaration;
    const type = this.types.of(written);
    const global = {
      kind: "global",
      type: VOID_POINTER,
      name,
      isWeak: isWeak(declaration),
    } as const;
    if (declaration.kind === CursorKind.function) {
      return memory(type, { ...global, prototype: this.types.prototypeOf(written) });
    }
    if (declaration.isThreadLocal) return untranslatable(type, "uses a thread-local variable");
    if (declaration.isExternal) return memory(type, global, accessOf(written));
    const definition = declaration.definition ?? declaration;
    const { initializer } = definition;
    // A table that mentions its own address must not be parsed for ever.
    if (!written.isConst || !initializer || definition.raw.node === this.#declaration.raw.node) {
      return untranslatable(type, `uses the static variable ${name}`);
    }
    const value = attempt(() => {
      const parser = new BodyParser(this.types, definition);
      parser.tokens.takeUntil("=");
      parser.tokens.take();
      return parser.#staticConstant(definition, initializer);
    });
    return value instanceof Unsupported ? untranslatable(type, value.message) : value;
  }

  /** Records that a value is converted to this type, in case it is a macro's parameter. */
  noteDestination(value: Expression, type: ClangType): void {
    const original = value.kind === "convert" ? value.operand : value;
    if (this.mentions.has(original)) this.mentions.set(original, type);
  }

  /** Whether the value is a parameter that clang's tree has as an `int`, but that was overridden. */
  isRetyped(value: Expression): boolean {
    return value.kind === "local" && this.#retyped.has(value.local);
  }

  /** Returns the target of an assignment, unless libclang has mistaken a pointer for an array. */
  assignable(target: Expression): Expression {
    if (target.type.kind !== "array") return target;
    return untranslatable(VOID_POINTER, "uses the type of an array parameter");
  }

  /** Parses `({ … })`, whose value is that of its last statement. */
  statementExpression(block: Cursor, type: ValueType): Expression {
    this.tokens.expect("(");
    const body = this.#statement(block);
    this.tokens.expect(")");
    if (type.kind === "void") return statementExpression(body, NOTHING);
    const last = body.pop();
    if (last?.kind !== "evaluate") throw unknownSyntax();
    return statementExpression(body, convert(last.value, type));
  }

  #staticConstant(cursor: Cursor, initializer: Cursor): Expression {
    const type = this.types.of(cursor.type);
    const values = parseInitializer(this, initializer, type);
    const known = isAggregateType(type) ? undefined : values[0]?.value ?? constantValue(type, 0);
    const bytes = constantBytes(type, values);
    // The literal would be made anew in the frame of each function that mentions the pointer.
    if (known && descendants([known]).some(({ kind }) => kind === "slot")) {
      return untranslatable(type, `uses ${cursor.name}, which points to a compound literal`);
    }
    if (bytes === undefined) {
      return known ??
        untranslatable(type, `uses ${cursor.name}, a static table that holds addresses`);
    }
    const hasAlignment = cursor.hasAttributes && /align(ed|as)/i.test(cursor.prettyPrinted);
    if (hasAlignment || cursor.type.align > STATIC_ALIGNMENT) {
      return known ?? untranslatable(type, `uses ${cursor.name}, a specially aligned table`);
    }
    let owner = (cursor === this.#declaration ? "" : `${this.#declaration.name}.`) + cursor.name;
    while (this.#staticNames.has(owner)) owner += "'";
    this.#staticNames.add(owner);
    return { ...staticData(type, bytes, owner), known };
  }

  #variable(cursor: Cursor): Statement[] {
    const { tokens, types } = this;
    const { name, initializer, type: written, raw: { node } } = cursor;
    const words = tokens.takeUntil("=", ",", ";");
    if (initializer) tokens.expect("=");
    const local: Local = {
      name,
      type: types.of(written),
      access: accessOf(written),
      align: written.align,
    };
    if (words.includes("[")) checkFixedSize(local.type);
    let statements: Statement[] = [];
    if (cursor.isStatic) {
      const value = initializer && this.#staticConstant(cursor, initializer);
      const state = untranslatable(local.type, "has a static local variable");
      this.#objects.set(node, written.isConst && value || state);
    } else if (!cursor.isExternal) {
      if (local.type.size < 0) throw new Unsupported("uses a variable-length array");
      const object = variable(local);
      this.#objects.set(node, object);
      const values = initializer && parseInitializer(this, initializer, local.type);
      statements = isAggregateType(local.type)
        ? values ? initializeObject(object, values).map(evaluate) : []
        : [{
          kind: "declare",
          local,
          value: values && (values[0]?.value ?? constantValue(local.type, 0)),
        }];
    }
    // Older versions of clang print attributes after the initialiser.
    words.push(...tokens.takeUntil(",", ";"));
    const attribute = words.find((word, index) =>
      /^_*(cleanup|aligned|[Aa]lignas|asm)_*$/.test(word) && words[index + 1] === "("
    );
    if (attribute) throw new Unsupported(`has a local variable with the ${attribute} attribute`);
    tokens.accept(",");
    return statements;
  }

  #declarations(cursor: Cursor): Statement[] {
    const { children } = cursor;
    const statements = children.flatMap((child) => {
      if (child.kind === CursorKind.variable) return this.#variable(child);
      if (child.kind === CursorKind.typedef) checkFixedSize(this.types.of(child.underlyingType));
      // In `int f(void), x;` the function has a declarator of its own, but a struct has none.
      if (child.kind === CursorKind.function) {
        this.tokens.takeUntil(",", ";");
        this.tokens.accept(",");
      }
      return [];
    });
    this.tokens.takeUntil(";");
    this.tokens.take();
    return statements;
  }

  #if([condition, first, second]: Cursor[]): Statement[] {
    this.tokens.expect("if");
    const test = this.expressions.enclosed("(", condition, ")");
    const body = this.#statement(first);
    const otherwise = second ? (this.tokens.expect("else"), this.#statement(second)) : [];
    const known = truthOf(test);
    if (known === undefined || hasEntry(known ? otherwise : body)) {
      return [{ kind: "if", test, body, otherwise }];
    }
    return known ? body : otherwise;
  }

  /** libclang leaves out the clauses that are empty, so the tokens must say which those are. */
  #for(children: Cursor[]): Statement[] {
    const { tokens, expressions } = this;
    tokens.expect("for", "(");
    const start = tokens.accept(";") ? [] : this.#statement(children.shift()!);
    const test = tokens.next === ";" ? constantValue(INT, 1) : expressions.parse(children.shift()!);
    tokens.expect(";");
    const step = tokens.next === ")" ? undefined : expressions.parse(children.shift()!);
    tokens.expect(")");
    return [...start, { kind: "loop", test, step, body: this.#statement(children[0]) }];
  }

  #switch([subject, block]: Cursor[]): Statement[] {
    this.tokens.expect("switch");
    const value = this.expressions.enclosed("(", subject, ")");
    const outer = this.#switchType;
    this.#switchType = value.type;
    const body = this.#statement(block);
    this.#switchType = outer;
    return [{ kind: "switch", value, body }];
  }

  #case(children: Cursor[]): Statement[] {
    const [low, high = low] = children.slice(0, -1).map((bound, index) => {
      this.tokens.expect(index === 0 ? "case" : "...");
      const value = integerValue(this.expressions.parse(bound)) ?? bound.evaluate();
      return integerValue(constantValue(this.#switchType, value ?? 0))!;
    });
    this.tokens.expect(":");
    if (high - low > MOST_CASES_IN_RANGE) throw new Unsupported("has a very long case range");
    const cases = Array.from({ length: Number(high - low) + 1 }, (_, index): Statement => (
      { kind: "case", value: constantValue(this.#switchType, low + BigInt(index)) }
    ));
    return [...cases, ...this.#statement(children.at(-1)!)];
  }

  #statement(cursor: Cursor): Statement[] {
    const { tokens, expressions } = this;
    const ended = (statement?: Statement): Statement[] => {
      tokens.expect(";");
      return statement ? [statement] : [];
    };
    if (isExpressionKind(cursor.kind)) return ended(evaluate(expressions.parse(cursor)));
    const { children } = cursor;
    switch (cursor.kind) {
      case CursorKind.compound: {
        tokens.expect("{");
        const statements = children.flatMap((child) => this.#statement(child));
        tokens.expect("}");
        return statements;
      }
      case CursorKind.declarations:
        return this.#declarations(cursor);
      case CursorKind.if:
        return this.#if(children);
      case CursorKind.for:
        return this.#for(children);
      case CursorKind.while: {
        tokens.expect("while");
        const test = expressions.enclosed("(", children[0], ")");
        return [{ kind: "loop", test, body: this.#statement(children[1]) }];
      }
      case CursorKind.do: {
        tokens.expect("do");
        const body = this.#statement(children[0]);
        tokens.expect("while");
        const test = expressions.enclosed("(", children[1], ")");
        return ended({ kind: "loop", test, body, testsLast: true });
      }
      case CursorKind.switch:
        return this.#switch(children);
      case CursorKind.case:
        return this.#case(children);
      case CursorKind.default:
        tokens.expect("default", ":");
        return [{ kind: "case" }, ...this.#statement(children[0])];
      case CursorKind.label: {
        const label = tokens.take();
        tokens.expect(":");
        if (this.#labels.has(label)) throw new Unsupported("uses local labels");
        this.#labels.add(label);
        return [{ kind: "label", label }, ...this.#statement(children.at(-1)!)];
      }
      case CursorKind.goto:
        tokens.expect("goto");
        return ended({ kind: "goto", label: tokens.take() });
      case CursorKind.break:
      case CursorKind.continue: {
        const kind = cursor.kind === CursorKind.break ? "break" : "continue";
        tokens.expect(kind);
        return ended({ kind });
      }
      case CursorKind.return:
        tokens.expect("return");
        if (children.length === 0) return ended({ kind: "return" });
        return ended(this.returnStatement(expressions.parse(children[0])));
      case CursorKind.null:
        return ended();
      case CursorKind.assembly:
      case CursorKind.microsoftAssembly: {
        const isBarrier = COMPILER_BARRIER.test(tokens.takeUntil(";").join(" "));
        return ended(evaluate(isBarrier ? FENCE : untranslatable(VOID, "uses inline assembly")));
      }
      case CursorKind.indirectGoto:
        throw new Unsupported("uses a computed goto");
      default:
        // What remains is a statement with an attribute, of which `fallthrough` is the usual one.
        if (children.at(-1)?.kind !== CursorKind.null) throw unknownSyntax();
        tokens.takeUntil(";");
        return ended();
    }
  }
}
