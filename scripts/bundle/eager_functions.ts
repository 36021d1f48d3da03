// Has V8 compile the functions of a first call as it reads them, so that it parses them only once.
//
// Deno gains most, because its code cache holds only what was compiled before the module ran. V8's
// hint is a function expression in parentheses, so methods cannot have it. The minifier removes
// parentheses, so the functions carry a comment through it instead.
import ts from "typescript";
import { type Edit, edited, filesMatching, findAll, modulesOf, parse } from "./modules.ts";

/** A first call runs most of each of these. Compiling a function that never runs is a loss. */
const EAGER = filesMatching([
  "runtimes/(address_cache|current|deno|runtime)",
  "arguments|caching|host|target",
  "abi/(plan_call|prepare|sysv)",
  "calls/(call|frame_layout|stubs|routes/(direct|interpreted))",
  "convert/(integer|locations|scalar|source)",
  "libraries/(dlopen|library|paths)",
  "os/(c_functions|current|elf_image|linux_image|linux_loader|posix)",
  "shim/(call_stubs|eh_frame|error_state|install|stub_library)",
  "signature/resolve",
]);

const MARK = "/*@eager*/";

/** Matches the comment that the minifier must keep. */
export const EAGER_MARK = /@eager/;

type AnyFunction = ts.FunctionDeclaration | ts.FunctionExpression | ts.ArrowFunction;

const isFunction = (node: ts.Node): node is AnyFunction =>
  ts.isFunctionDeclaration(node) || ts.isFunctionExpression(node) || ts.isArrowFunction(node);

const before = (node: ts.Node, text: string): Edit => [node.getStart(), node.getStart(), text];

/** Runs before the minifier. */
export function markEagerFunctions(bundle: string): string {
  return modulesOf(bundle).map(({ file, tree }) => {
    const functions = EAGER.test(file) ? findAll(tree, isFunction) : [];
    return edited(tree.text, functions.map((each) => before(each, MARK)));
  }).join("");
}

function markedIn(bundle: string): AnyFunction[] {
  return findAll(parse(bundle), isFunction)
    .filter((each) => EAGER_MARK.test(bundle.slice(each.pos, each.getStart())));
}

/** Turns marked declarations into variables, which come first in their scope as if hoisted. */
function withoutDeclarations(bundle: string): string {
  const declarations = markedIn(bundle).filter(ts.isFunctionDeclaration)
    .filter(({ parent }) => ts.isSourceFile(parent) || isFunction(parent.parent));
  // Each pass moves those that hold no other, so that its edits do not overlap.
  const innermost = declarations.filter((outer) =>
    !declarations.some((inner) => inner.pos > outer.pos && inner.end < outer.end)
  );
  if (innermost.length === 0) return bundle;
  const variables = innermost.map(({ name, parent, pos, end }): Edit => {
    const { pos: top } = (parent as ts.Block).statements;
    const anonymous = bundle.slice(pos, name!.pos) + bundle.slice(name!.end, end);
    return [top, top, `var ${name!.text}=${anonymous};`];
  });
  const removals = innermost.map(({ pos, end }): Edit => [pos, end, ""]);
  return withoutDeclarations(edited(bundle, [...variables, ...removals]));
}

/** Runs after the minifier. */
export function wrapEagerFunctions(minified: string): string {
  const bundle = withoutDeclarations(minified);
  const edits = markedIn(bundle).filter((each) => !ts.isFunctionDeclaration(each))
    .flatMap((each): Edit[] => [before(each, "("), [each.end, each.end, ")"]]);
  return edited(bundle, edits).replaceAll(MARK, " ");
}
