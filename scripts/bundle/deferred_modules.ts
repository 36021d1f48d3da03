// Keeps the modules that many programs never run as strings in the library's bundle.
//
// Start-up is mostly the engine parsing the bundle, and it skips a string some twenty times faster
// than code. Each such module is evaluated when one of its exports is first used. Separate files
// would do the same, but an ES module cannot import one synchronously in a way that bundlers follow.
import ts from "typescript";
import { type Edit, edited, filesMatching, findAll, type Module, modulesOf } from "./modules.ts";

/**
 * A module may be listed if a first call does not need it, importing it has no effect, and the other
 * modules use it only inside functions. A public function of one is exported through a wrapper, so
 * those that are called in hot loops, such as `read`, are left out.
 */
const DEFERRED = filesMatching([
  "runtimes/(\\w+_wakeup|embedded_files|node\\w*)",
  "abi/(alike|arm64|va_list|win64)",
  "callbacks/(?!status)\\w+",
  "calls/(lazy_function|open_variadic|tail_call|routes/(async|framed))",
  "convert/(encode|flexible_length|long_float|shape_checks|short_strings|slab)",
  "inline/inline_function",
  "kinds/(?!cast|numbers|variadic)\\w+",
  "libraries/(lazy_library|list_symbols|reserved_pages)",
  "memory/(copy|location|overlay_class|own|show)",
  "os/(darwin|epoll|kernel32|poll|posix_threads|windows\\w*)",
  "shim/(arm64_\\w+|dispatcher_\\w+|message|queued_call|x64_unwind|\\w+_routines?)",
  "signature/function_type",
  "symbols/\\w+",
  "threads/(dispatcher|inbox|jobs|poll|poll_thread|pool)",
  "types/(compare|extent|spell)",
]);

/**
 * Returns the code of `deferred(index)`, which returns a module's exports. Where code generation
 * from strings is turned off, types can still be declared and libraries loaded, so it then compiles
 * the text as `require` would.
 */
function loaderFor(texts: readonly string[], imports: readonly string[]): string {
  return `var deferredTexts = ${JSON.stringify(texts)}, deferredExports = [];
  function compileDeferred(text) {
    try {
      return new Function(text);
    } catch (error) {
      if (!(error instanceof EvalError)) throw error;
      return builtinModule("node:vm").compileFunction(text);
    }
  }
  function deferred(index) {
    return deferredExports[index] ??= compileDeferred(deferredTexts[index])()([${imports}]);
  }`;
}

function namesIn(name: ts.BindingName): string[] {
  if (ts.isIdentifier(name)) return [name.text];
  return name.elements.flatMap((each) => ts.isBindingElement(each) ? namesIn(each.name) : []);
}

function declaredBy(statement: ts.Statement): string[] {
  if (ts.isVariableStatement(statement)) {
    return statement.declarationList.declarations.flatMap(({ name }) => namesIn(name));
  }
  const isNamed = ts.isFunctionDeclaration(statement) || ts.isClassDeclaration(statement);
  return isNamed ? [statement.name!.text] : [];
}

/** esbuild never lets a local name hide a top-level one, so no scopes need to be tracked. */
function isReference(identifier: ts.Node): identifier is ts.Identifier {
  if (!ts.isIdentifier(identifier)) return false;
  const { parent } = identifier;
  if (ts.isShorthandPropertyAssignment(parent)) return true;
  const { name, propertyName, label } = parent as unknown as Record<string, unknown>;
  if (ts.isExportSpecifier(parent)) return identifier === (propertyName ?? name);
  return ![name, propertyName, label].includes(identifier);
}

function runsLater(node: ts.Node): boolean {
  if (!ts.isPropertyDeclaration(node)) return ts.isFunctionLike(node);
  return (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Static) === 0;
}

/** Declares a function with the same name and `length` as a public one, which calls that. */
function wrapperFor(name: string, { file, tree }: Module, fetch: string): string {
  const found = tree.statements.filter(ts.isFunctionDeclaration).find((f) => f.name!.text === name);
  if (!found) throw new Error(`${file} cannot be deferred: it exports the value ${name}`);
  const parameters = found.parameters.map((each, index) =>
    `${each.dotDotDotToken ? "..." : ""}a${index}${each.initializer ? " = 0" : ""}`
  );
  return `var ${name} = function (${parameters}) { return (0, ${fetch})(...arguments); };`;
}

/** `minifyFunction` takes and returns the text of a function expression. */
export async function deferModules(
  bundle: string,
  minifyFunction: (text: string) => Promise<string>,
): Promise<string> {
  const modules = modulesOf(bundle);
  const declaredIn = ({ tree }: Module): string[] => tree.statements.flatMap(declaredBy);
  const owners = new Map(modules.flatMap((each) => declaredIn(each).map((name) => [name, each])));
  const importsOf = (module: Module): ts.Identifier[] =>
    findAll(module.tree, isReference).filter(({ text }) => (owners.get(text) ?? module) !== module);
  const shared = new Set(modules.flatMap(importsOf).map(({ text }) => text));
  const exportsOf = (module: Module): string[] => declaredIn(module).filter((n) => shared.has(n));
  const isDeferred = ({ file }: Module): boolean => DEFERRED.test(file);
  const deferred = modules.filter(isDeferred);
  const isDeferredName = (name: string): boolean => isDeferred(owners.get(name)!);
  const valuesFor = (
    module: Module,
  ): string[] => [
    "deferred",
    ...importsOf(module).map(({ text }) => text).filter((n) => !isDeferredName(n)),
  ];
  const passed = [...new Set(deferred.flatMap(valuesFor))];

  /** Returns the module's text, in which the first use of a deferred name fetches its value. */
  function link(module: Module): string {
    const declarations = new Set<string>();
    const edits: Edit[] = [];
    for (const use of importsOf(module).filter(({ text }) => isDeferredName(text))) {
      const [name, owner] = [use.text, owners.get(use.text)!];
      const fetch = `deferred(${deferred.indexOf(owner)})[${exportsOf(owner).indexOf(name)}]`;
      if (ts.isExportSpecifier(use.parent)) declarations.add(wrapperFor(name, owner, fetch));
      else if (isDeferred(module) || ts.findAncestor(use, runsLater)) {
        declarations.add(`var ${name};`);
        const key = ts.isShorthandPropertyAssignment(use.parent) ? `${name}: ` : "";
        edits.push([use.getStart(), use.end, `${key}(${name} ??= ${fetch})`]);
      } else throw new Error(`${owner.file} cannot be deferred: importing tsdc needs its ${name}`);
    }
    return `${[...declarations].join("")}\n${edited(module.tree.text, edits)}`;
  }

  /** Returns the body of a function that returns the module, as a function of `passed`. */
  async function asText(module: Module): Promise<string> {
    if (module.tree.statements.some((statement) => declaredBy(statement).length === 0)) {
      throw new Error(`${module.file} cannot be deferred: importing it has an effect`);
    }
    const imports = [...new Set(valuesFor(module))].map((n) => `${passed.indexOf(n)}: ${n}`);
    const code = await minifyFunction(
      `function ({ ${imports} }) {${link(module)}\nreturn [${exportsOf(module)}];}`,
    );
    // The `sourceURL` names the module in stack traces.
    return `"use strict";return(${code})\n//# sourceURL=tsdc:${module.file}`;
  }

  const loader = loaderFor(await Promise.all(deferred.map(asText)), passed);
  return loader + modules.filter((each) => !isDeferred(each)).map(link).join("");
}
