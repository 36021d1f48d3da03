import { defineConfig, type Options } from "tsup";

const shared: Options = {
  format: "esm",
  target: "es2022",
  // Each entry is one file, so importing the library reads nothing of the command line.
  splitting: false,
  removeNodeProtocol: false,
};

export default defineConfig([
  // The reference gives `Disposable` to projects whose own `lib` is older.
  {
    ...shared,
    entry: { index: "mod.ts" },
    // Bun then runs the file as it is, which saves 20 ms where it has no cache. It must be ASCII.
    banner: { js: "// @bun" },
    dts: { banner: '/// <reference lib="esnext.disposable" />' },
  },
  { ...shared, entry: { cli: "src/cli/npm_bin.ts" }, banner: { js: "#!/usr/bin/env node" } },
]);
