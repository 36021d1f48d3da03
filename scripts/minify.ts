// Shortens the library's bundle. Start-up is mostly the engine reading it.
import { minify } from "terser";

/** Users see these, in stack traces and from `console.log`. */
function namesToKeep(bundle: string): string[] {
  const classes = bundle.matchAll(/^var (\w+) = class\b/gm);
  const exported = bundle.slice(bundle.lastIndexOf("export {")).matchAll(/^ +(\w+)/gm);
  return [...classes, ...exported].map(([, name]) => name);
}

export async function minifyBundle(bundle: string): Promise<{ code: string }> {
  const kept = namesToKeep(bundle);
  const { code } = await minify(bundle, {
    module: true,
    ecma: 2020,
    keep_classnames: true,
    mangle: { reserved: kept },
    // The hot functions are sized to what engines inline, so none may be merged into another.
    compress: { passes: 2, top_retain: kept, inline: false, reduce_funcs: false },
    format: {
      // Bun then runs the file as it is, which saves 20 ms, and takes it to be ASCII.
      preamble: "// @bun",
      ascii_only: true,
      // Runtimes print the whole line that an uncaught error came from.
      max_line_len: 200,
    },
  });
  return { code: code! };
}
