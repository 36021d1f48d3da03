// What esbuild and `bun build` keep of a generated module.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { generateFrom } from "../../test/bindgen/support.ts";
import { root } from "../../test/support/compile.ts";
import { unpackNpmPackage } from "../platforms/packages.ts";
import { run } from "../platforms/shell.ts";
import { SUBJECTS } from "./libraries.ts";
import { runEverywhere, work } from "./modules.ts";

const cwd = join(work, "bundled");

async function bundlers(): Promise<Record<string, string[]>> {
  const build = ["build", "--format=esm", "--external=tsdc"];
  // This one understands fewer annotations.
  const oldBun = join(await unpackNpmPackage("@oven/bun-linux-x64@1.3.14"), "bin", "bun");
  return {
    esbuild: ["esbuild", "--bundle", "--format=esm", "--external:tsdc", "--log-level=error"],
    "bun build": ["bun", ...build],
    "Bun 1.3's build": [oldBun, ...build],
  };
}

const PROGRAM = `import { pointerTo, ref } from "tsdc";
  import * as sq from "../sqlite3.ts";
  console.log(\`\${sq.sqlite3_open(":memory:", ref(pointerTo(sq.sqlite3))) === sq.SQLITE_OK}\`);`;

/** Returns the bundle's file, its text, and the top-level names that are left in it. */
async function bundle([command, ...args]: string[], name: string, program: string) {
  const [entry, file] = [join(cwd, `${name}.ts`), join(cwd, `${name}.${basename(command)}.js`)];
  writeFileSync(entry, program);
  await run(command, [...args, entry, `--outfile=${file}`]);
  // Bun 1.3 takes the negation of a bigint for a side effect.
  const text = readFileSync(file, "utf8").replace(
    /^var \w+ = -\d+n;\n/gm,
    (line) => command.includes("@1.3") ? "" : line,
  );
  const names = [...text.matchAll(/^(?:var|let|const|function) ([\w$]+)/gm)].map(([, name]) =>
    name
  );
  return { file, text, names: names.filter((name) => !["$library", "$target"].includes(name)) };
}

/** The fixtures have corners that real headers lack. These are JavaScript, and for three targets. */
function writeFixtures(): string[] {
  const fixtures = join(root, "test", "fixtures");
  return readdirSync(fixtures).filter((name) => /^bindgen_(records|functions|text)\.h$/.test(name))
    .map((name) => {
      const targets = ["linux-x64", "darwin-arm64", "windows-x64"];
      const options = { targets, declarationFile: `${name}.d.ts` };
      const { text, declarations } = generateFrom([join(fixtures, name)], options);
      writeFileSync(join(cwd, `${name}.js`), text);
      writeFileSync(join(cwd, `${name}.d.ts`), declarations);
      return name;
    });
}

export async function checkBundlers(): Promise<string[]> {
  mkdirSync(cwd);
  const fixtures = writeFixtures();
  const files = fixtures.map((name) => `${name}.d.ts`);
  const options = { skipLibCheck: false, skipDefaultLibCheck: true, types: ["node"] };
  const config = {
    extends: "../../../tsconfig.json",
    compilerOptions: options,
    include: [],
    files,
  };
  writeFileSync(join(cwd, "tsc.json"), JSON.stringify(config));
  await run("tsc", ["--project", "tsc.json"], { cwd });

  const modules = [
    ...SUBJECTS.map(({ name }) => `../${name}.ts`),
    ...fixtures.map((name) => `./${name}.js`),
  ];
  const lines = [`tsc accepts ${files.length} declaration files`];
  for (const [title, bundler] of Object.entries(await bundlers())) {
    for (const module of modules) {
      const { text, names } = await bundle(bundler, "nothing", `import "${module}";`);
      assert.deepEqual(names, [], `${title} keeps these of ${module}, though none is used`);
      assert.ok(text.length < 600, `${title} keeps this of ${module}:\n${text.slice(0, 2_000)}`);
    }
    const { file, text, names } = await bundle(bundler, "one", PROGRAM);
    assert.deepEqual(names.filter((name) => !name.startsWith("$")).sort(), [
      "SQLITE_OK",
      "sqlite3",
      "sqlite3_open",
    ]);
    assert.deepEqual(await runEverywhere(file), ["true\n", "true\n", "true\n"]);
    lines.push(
      `${title} keeps nothing unused of ${modules.length} modules, and ${text.length} bytes for sqlite3_open`,
    );
  }
  return lines;
}
