// Shortens the package's files. Start-up is mostly the engine reading them.
import { minify } from "terser";
import { deferModules } from "./deferred_modules.ts";
import { EAGER_MARK, markEagerFunctions, wrapEagerFunctions } from "./eager_functions.ts";

/** Users see these, in stack traces and from `console.log`. */
function namesToKeep(bundle: string): string[] {
  const classes = bundle.matchAll(/^var (\w+) = class\b/gm);
  const exported = bundle.slice(bundle.lastIndexOf("export {")).matchAll(/^ +(\w+)/gm);
  return [...classes, ...exported].map(([, name]) => name);
}

async function minifyModule(text: string, kept: string[]): Promise<string> {
  const { code } = await minify(text, {
    module: true,
    ecma: 2020,
    keep_classnames: true,
    mangle: { reserved: kept },
    // The hot functions are sized to what engines inline, so none may be merged into another.
    compress: { passes: 2, top_retain: kept, inline: false, reduce_funcs: false },
    // Runtimes print the whole line that an uncaught error came from, so lines are kept short.
    format: { ascii_only: true, max_line_len: 200, comments: EAGER_MARK },
  });
  return code!;
}

/** With this comment, Bun runs a file as it is, which saves 20 ms, and takes it to be ASCII. */
const BUN_PRAGMA = "// @bun\n";

/** For the library's bundle. */
export async function minifyBundle(bundle: string): Promise<{ code: string }> {
  const kept = namesToKeep(bundle);
  const linked = await deferModules(markEagerFunctions(bundle), async (text) => {
    const code = await minifyModule(`export default ${text}`, kept);
    return code.replace(/^export default\s*/, "");
  });
  return { code: BUN_PRAGMA + wrapEagerFunctions(await minifyModule(linked, kept)) };
}

/** For each file of the debugging entry points. */
export async function minifyChunk(chunk: string): Promise<{ code: string }> {
  return { code: BUN_PRAGMA + await minifyModule(chunk, namesToKeep(chunk)) };
}
