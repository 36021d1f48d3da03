// Lets the npm package's debugging entry points use the inside of the library's one bundle.
//
// They must hook the copy of tsdc that the program uses, and a program that imports none of them
// must not load their code. So the library's bundle ends with a list of the values that src/debug/
// imports, under a symbol, and the entry points take them from there. The list has no names, and
// both sides are built together, so nothing in it is API.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import type { Options } from "tsup";

type Plugin = NonNullable<Options["esbuildPlugins"]>[number];

const FOLDER = resolve("src/debug");
const LIST = 'Symbol.for("tsdc.internals")';

const isInLibrary = (path: string): boolean => relative(FOLDER, path).startsWith(`..${sep}`);

/** Every value that src/debug/ imports from the rest of the library, in a fixed order. */
function sharedValues(): { file: string; name: string }[] {
  const found = new Set<string>();
  for (const source of readdirSync(FOLDER, { recursive: true, encoding: "utf8" })) {
    if (!source.endsWith(".ts")) continue;
    const text = readFileSync(join(FOLDER, source), "utf8");
    for (const [, list, path] of text.matchAll(/^import \{([^}]*)\} from "(.*)";/gm)) {
      const file = resolve(FOLDER, dirname(source), path);
      const names = list.split(",").map((item) => item.trim().split(" ")[0]);
      for (const name of isInLibrary(file) ? names : []) {
        if (name && name !== "type") found.add(JSON.stringify({ file, name }));
      }
    }
  }
  return [...found].sort().map((entry) => JSON.parse(entry));
}

/** For the library's bundle. */
export const shareInternals: Plugin = {
  name: "share-internals",
  setup(build): void {
    build.onLoad({ filter: /mod\.ts$/ }, ({ path }) => {
      if (path !== resolve("mod.ts")) return undefined;
      const values = sharedValues();
      const imports = values.map(({ file, name }, index) =>
        `import { ${name} as shared${index} } from ${JSON.stringify(file)};`
      );
      const list = values.map((_, index) => `shared${index}`);
      const contents = `${readFileSync(path, "utf8")}${imports.join("")}
        import { load as carrier } from "./mod.ts";
        Object.defineProperty(carrier, ${LIST}, { value: () => [${list}] });`;
      return { contents, loader: "ts" };
    });
  },
};

/** For the entry points, which lie in a folder beside the library's bundle. */
export const useSharedInternals: Plugin = {
  name: "use-shared-internals",
  setup(build): void {
    const values = sharedValues();
    build.onResolve({ filter: /^\.\.\// }, ({ path, resolveDir, namespace }) => {
      if (namespace === "library") return { path, external: true };
      const file = resolve(resolveDir, path);
      return isInLibrary(file) ? { path: relative(".", file), namespace: "library" } : undefined;
    });
    build.onLoad({ filter: /./, namespace: "library" }, ({ path }) => {
      const exports = values.map(({ file, name }, index) =>
        file === resolve(path) ? `export const ${name} = shared[${index}];` : ""
      );
      return {
        contents: `import { load } from "../index.js";
          const shared = load[${LIST}]();${exports.join("")}`,
      };
    });
  },
};
