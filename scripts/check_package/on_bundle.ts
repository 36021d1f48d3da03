// Makes a copy of the checkout whose tests run the package's bundle in place of the source.
// Tests also import the library's inner modules, so this bundle exports all that those do.
import * as fs from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

export async function copyOnBundle(root: string, copy: string, run): Promise<void> {
  const files = run(root, ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\0").filter((file) => file && fs.existsSync(join(root, file)))) {
    fs.cpSync(join(root, file), join(copy, file));
  }
  fs.symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));

  const { modules } = JSON.parse(run(root, ["deno", "info", "--json", "mod.ts"]));
  const inner = modules.map(({ specifier }) => relative(root, fileURLToPath(specifier)))
    .filter((file) => file !== "mod.ts");
  const bundle = join("src", "bundle.js");
  const forwarders = new Map();
  for (const [index, file] of inner.entries()) {
    const names = Object.keys(await import(pathToFileURL(join(root, file)).href));
    const aliases = names.map((name) => `${name} as m${index}_${name}`);
    const values = names.map((name) => `${name}: m${index}_${name}`);
    // A function returns them, so that a deferred module still waits until a test imports it.
    fs.appendFileSync(
      join(copy, "mod.ts"),
      `import { ${aliases} } from "./${file}"; export const m${index} = (): object => ({ ${values} });\n`,
    );
    forwarders.set(
      file,
      `import { m${index} } from "./${relative(dirname(file), bundle)}";
      export const { ${names} } = m${index}();\n`,
    );
  }

  run(copy, ["npm", "run", "build"]);
  fs.renameSync(join(copy, "dist", "index.js"), join(copy, bundle));
  const names = Object.keys(await import(pathToFileURL(join(root, "mod.ts")).href));
  fs.writeFileSync(join(copy, "mod.ts"), `export { ${names} } from "./${bundle}";\n`);
  for (const [file, text] of forwarders) fs.writeFileSync(join(copy, file), text);
}
