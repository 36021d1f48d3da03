import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { defineConfig, type Options } from "tsup";
import { shareInternals, useSharedInternals } from "./scripts/bundle/debug_entries.ts";
import { minifyBundle, minifyChunk } from "./scripts/bundle/minify.ts";

const shared: Options = {
  format: "esm",
  target: "es2022",
  // Each entry is one file, so importing the library reads nothing of the command line.
  splitting: false,
  removeNodeProtocol: false,
};

const DEBUG_ENTRIES = {
  index: "src/debug/mod.ts",
  crashes: "src/debug/crashes.ts",
  trace: "src/debug/trace.ts",
};

// tsup cannot rename an import in declarations, and has no hook that waits for them.
process.once("exit", (status: number): void => {
  for (const file of status === 0 ? ["dist/c.js", "dist/c.d.ts"] : []) {
    const text = readFileSync(file, "utf8");
    writeFileSync(file, text.replace(/(?<=from ["'])[./]+mod\.ts/g, "./index.js"));
  }
  for (const name of status === 0 ? Object.keys(DEBUG_ENTRIES) : []) {
    writeFileSync(`dist/debug/${name}.d.ts`, "export {};\n");
  }
});

export default defineConfig([
  // The reference gives `Disposable` to projects whose own `lib` is older.
  {
    ...shared,
    entry: { index: "mod.ts" },
    esbuildPlugins: [shareInternals],
    plugins: [{ name: "minify", renderChunk: minifyBundle }],
    dts: { banner: '/// <reference lib="esnext.disposable" />' },
  },
  // tsdc refuses types from a second copy of itself, so this entry imports the first.
  {
    ...shared,
    entry: { c: "c.ts" },
    // Bun then runs the file as it is.
    banner: { js: "// @bun" },
    dts: true,
    external: [/\/mod\.ts$/],
  },
  {
    ...shared,
    entry: DEBUG_ENTRIES,
    outDir: "dist/debug",
    // A program may import several of these, and they share their state.
    splitting: true,
    esbuildPlugins: [useSharedInternals],
    plugins: [{ name: "minify", renderChunk: minifyChunk }],
  },
  { ...shared, entry: { cli: "src/cli/npm_bin.ts" }, banner: { js: "#!/usr/bin/env node" } },
]);
