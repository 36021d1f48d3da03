/** Prints one lowered routine as a function declaration. */
import { parameterNames } from "../../print/names.ts";
import { indent, list } from "../../print/text.ts";
import { constantValue, truthOf } from "../build.ts";
import { completes } from "../gotos.ts";
import {
  descendants,
  type Expression,
  type FunctionBody,
  type Local,
  type Statement,
  type TreeNode,
  type ValueType,
} from "../tree.ts";
import { asItem, ExpressionPrinter, isBigint, type Surroundings } from "./expressions.ts";

/** What a function needs from the module around it. */
export interface ModuleScope extends Pick<Surroundings, "linked" | "primitive" | "inHalves"> {
  /** Whether to print TypeScript's annotations. Without them the text is plain JavaScript. */
  readonly typed: boolean;
}

function typeName(type: ValueType): string {
  if (type.kind === "void") return "void";
  return type.kind === "pointer" ? "$.Address" : isBigint(type) ? "bigint" : "number";
}

function braced(lines: readonly string[]): string {
  return lines.length === 0 ? "{}" : `{\n${indent(lines.join("\n"))}\n}`;
}

class FunctionPrinter implements Surroundings {
  readonly linked: Surroundings["linked"];
  readonly primitive: Surroundings["primitive"];
  readonly inHalves: Surroundings["inHalves"];
  readonly #typed: boolean;
  readonly #code: FunctionBody;
  readonly #expressions = new ExpressionPrinter(this);
  readonly #names = new Map<Local, string>();
  readonly #labels = new Map<string, string>();
  readonly #assigned = new Set<Local>();
  /** The locals that are declared at the top, since C's scope for them is no JavaScript block. */
  readonly #hoisted = new Set<Local>();

  constructor(code: FunctionBody, { typed, linked, primitive, inHalves }: ModuleScope) {
    this.linked = linked;
    this.primitive = primitive;
    this.inHalves = inHalves;
    this.#typed = typed;
    this.#code = code;
    const nodes = descendants(code.body);
    this.#placeLocals(nodes);
    const labels = nodes.flatMap((node) => node.kind === "labelled" ? [node.label] : []);
    parameterNames(labels.map((label) => label.replace(/^\d/, "label$&")))
      .forEach((name, index) => this.#labels.set(labels[index], name));
  }

  #placeLocals(nodes: readonly TreeNode[]): void {
    const { parameters } = this.#code;
    const [all, read, declared] = [new Set(parameters), new Set<Local>(), new Set(parameters)];
    const targets = new Set<TreeNode>();
    const hoist = (statements: readonly Statement[]): void =>
      statements.forEach((each) => each.kind === "declare" && this.#hoisted.add(each.local));
    for (const node of nodes) {
      if ("local" in node) all.add(node.local);
      if (node.kind === "declare") declared.add(node.local);
      if (node.kind === "local" && !targets.has(node)) read.add(node.local);
      if (node.kind === "assign" && node.target.kind === "local") {
        this.#assigned.add(node.target.local);
        if (!node.target.local.name) read.add(node.target.local);
        targets.add(node.target);
      }
      if (node.kind === "switch" || node.kind === "labelled") hoist(node.body);
      // In JavaScript, a variable cannot be mentioned in its own initialiser.
      if (node.kind === "declare" && node.value) {
        const mentionsItself = descendants([node.value])
          .some((inner) => inner.kind === "local" && inner.local === node.local);
        if (mentionsItself) this.#hoisted.add(node.local);
      }
    }
    for (const local of all) if (!declared.has(local)) this.#hoisted.add(local);
    let temporaries = 0;
    const wanted = [...all].map((local) => {
      const name = local.name?.replace(/^_+/, "") || `t${++temporaries}`;
      // Linters accept an unused variable if its name starts with an underscore.
      return read.has(local) ? name : `_${name}`;
    });
    const names = parameterNames(wanted);
    [...all].forEach((local, index) => this.#names.set(local, names[index]));
  }

  nameOf(local: Local): string {
    return this.#names.get(local)!;
  }

  widen(type: ValueType): string {
    return this.#typed ? ` as ${typeName(type)}` : "";
  }

  block({ body, value }: Expression & { kind: "block" }): string {
    const hasValue = value.kind !== "constant" || value.type.kind !== "void";
    const last: Statement[] = hasValue && completes(body) ? [{ kind: "return", value }] : [];
    return `(()${this.#annotation(value.type)} => ${this.#block([...body, ...last])})()`;
  }

  #annotation(type: ValueType): string {
    return this.#typed ? `: ${typeName(type)}` : "";
  }

  #declarator(local: Local): string {
    return this.nameOf(local) + this.#annotation(local.type);
  }

  print(name: string): string {
    const { parameters, result, body } = this.#code;
    const hoisted = [...this.#hoisted].map((local) =>
      `let ${this.#declarator(local)} = ${this.#item(constantValue(local.type, 0))};`
    );
    const head = list(
      `function ${name}(`,
      parameters.map((each) => this.#declarator(each)),
      ")",
      45,
    );
    return `${head}${this.#annotation(result)} ${braced([...hoisted, ...this.#lines(body)])}`;
  }

  #item(value: Expression): string {
    return asItem(this.#expressions.value(value));
  }

  #lines(statements: readonly Statement[]): string[] {
    return statements.map((statement) => this.#statement(statement));
  }

  #block(statements: readonly Statement[]): string {
    return braced(this.#lines(statements));
  }

  /** Linters object to an empty block unless it has a comment. */
  #loopBody(statements: readonly Statement[]): string {
    return statements.length > 0 ? this.#block(statements) : braced(["// The loop has no body."]);
  }

  #switchBody(body: readonly Statement[]): string {
    const lines = body.map((statement, index) => {
      if (statement.kind !== "case") return indent(this.#statement(statement));
      const fallsThrough = index > 0 && body[index - 1].kind !== "case" &&
        completes([body[index - 1]]);
      const label = statement.value ? `case ${this.#item(statement.value)}:` : "default:";
      return fallsThrough ? `  // falls through\n${label}` : label;
    });
    // What precedes the first label never runs.
    const first = body.findIndex(({ kind }) => kind === "case");
    return braced(first < 0 ? ["default:"] : lines.slice(first));
  }

  #statement(statement: Statement): string {
    const expressions = this.#expressions;
    switch (statement.kind) {
      case "evaluate":
        return `${expressions.value(statement.value).text};`;
      case "declare": {
        const { local, value } = statement;
        if (this.#hoisted.has(local)) return `${this.nameOf(local)} = ${this.#item(value!)};`;
        const keyword = this.#assigned.has(local) ? "let" : "const";
        return `${keyword} ${this.#declarator(local)} = ${this.#item(value!)};`;
      }
      case "if": {
        const { test, body, otherwise } = statement;
        const head = `if (${expressions.test(test).text}) ${this.#loopBody(body)}`;
        if (otherwise.length === 0) return head;
        const isChain = otherwise.length === 1 && otherwise[0].kind === "if";
        return `${head} else ${isChain ? this.#statement(otherwise[0]) : this.#block(otherwise)}`;
      }
      case "loop": {
        const { test, step, testsLast, body } = statement;
        if (testsLast) return `do ${this.#loopBody(body)} while (${expressions.test(test).text});`;
        const condition = truthOf(test) ? "" : expressions.test(test).text;
        if (!step) {
          return `${condition ? `while (${condition})` : "for (;;)"} ${this.#loopBody(body)}`;
        }
        const block = this.#loopBody(body);
        return `for (; ${condition}; ${expressions.value(step).text}) ${block}`;
      }
      case "switch": {
        const subject = expressions.comparand(statement.value).text;
        return `switch (${subject}) ${this.#switchBody(statement.body)}`;
      }
      case "return":
        return statement.value ? `return ${this.#item(statement.value)};` : "return;";
      case "goto":
        return `break ${this.#labels.get(statement.label)};`;
      case "labelled":
        return `${this.#labels.get(statement.label)}: ${this.#block(statement.body)}`;
      case "try": {
        const cleanup = braced([`${this.#item(statement.cleanup)};`]);
        return `try ${this.#block(statement.body)} finally ${cleanup}`;
      }
      default:
        return `${statement.kind};`;
    }
  }
}

export function printRoutine(name: string, code: FunctionBody, scope: ModuleScope): string {
  return new FunctionPrinter(code, scope).print(name);
}
