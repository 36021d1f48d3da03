// Checks both packages, then uses the npm one as a stranger would, in a folder outside the checkout.
// Usage: check_package.ts [--without-denort]
//
// `deno compile` copies a "denort" binary that it downloads from Deno's site, or that DENORT_BIN
// names. Where neither can be had, --without-denort leaves that executable out, and says so.
import assert from "node:assert/strict";
import { isAscii } from "node:buffer";
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { compileSource } from "../test/support/compile.ts";
import { copyOnBundle } from "./check_package/on_bundle.ts";
import { followTutorial } from "./check_package/tutorial.ts";
import { pinnedNode, QUIETLY } from "./node26/path.ts";
import { WITHOUT_FRONT_ENDS } from "./platforms/suites.ts";

const { values: flags } = parseArgs({ options: { "without-denort": { type: "boolean" } } });
const root = fileURLToPath(new URL("..", import.meta.url));
const tools = join(root, "node_modules", ".bin");
const node = pinnedNode()!;
const RUNTIMES = [["deno", "run", "--allow-ffi"], ["bun"], [node, QUIETLY]];
const DEBUG_SOURCES = ["mod", "crashes", "trace"].map((name) => `src/debug/${name}.ts`);
const work = fs.mkdtempSync(join(tmpdir(), "tsdc-package-"));
const read = (...path) => fs.readFileSync(join(...path), "utf8");
const manifest = JSON.parse(read(root, "package.json"));

// `npm run` exports its settings, which a stranger's shell does not hold.
for (const name of Object.keys(process.env)) {
  if (/^(npm_|NODE$)/.test(name)) delete process.env[name];
}
const environment = { ...process.env, PATH: tools + delimiter + process.env.PATH, NO_COLOR: "1" };

function attempt(cwd, [command, ...args], env = {}) {
  const result = spawnSync(command, args, {
    cwd,
    env: { ...environment, ...env },
    encoding: "utf8",
  });
  if (result.error) throw result.error;
  return result;
}

function run(cwd, words, env = {}) {
  const { status, stdout, stderr } = attempt(cwd, words, env);
  assert.equal(status, 0, `${words.join(" ")} failed in ${cwd}\n${stdout}${stderr}`);
  return stdout;
}

async function step(title, body) {
  const start = performance.now();
  const result = await body();
  console.log(`ok  ${title} (${((performance.now() - start) / 1000).toFixed(1)} s)`);
  return result;
}

function checkJsrPackage() {
  assert.equal(JSON.parse(read(root, "deno.json")).version, manifest.version);
  run(root, ["deno", "publish", "--dry-run", "--allow-dirty"]);
  run(root, ["deno", "doc", "--lint", "mod.ts", "c.ts", "cli.ts", ...DEBUG_SOURCES]);
}

function pack() {
  run(root, ["npm", "pack", "--pack-destination", work]);
  const tarball = join(work, `${manifest.name}-${manifest.version}.tgz`);
  for (const file of fs.readdirSync(join(root, "dist"), { recursive: true, encoding: "utf8" })) {
    const bytes = file.endsWith(".js") && fs.readFileSync(join(root, "dist", file));
    if (bytes && bytes.includes("// @bun\n")) assert.ok(isAscii(bytes), `Bun misreads ${file}`);
  }
  run(root, ["publint", "run", tarball, "--strict"]);
  run(root, ["attw", tarball, "--profile", "esm-only"]);
  return tarball;
}

/** The minifier rewrites every function, so the suite runs on what it gives as well. */
async function checkBundle() {
  const copy = join(work, "on-bundle");
  await copyOnBundle(root, copy, run);
  run(copy, ["npm", "test", "--", ...WITHOUT_FRONT_ENDS]);
}

function checkNames(project) {
  fs.writeFileSync(
    join(project, "names.js"),
    `import * as tsdc from "tsdc";
    const functions = Object.keys(tsdc).filter((key) => typeof tsdc[key] === "function");
    const renamed = functions.filter((key) => tsdc[key].name !== key);
    console.log(JSON.stringify([...renamed, tsdc.load("m").constructor.name]));`,
  );
  assert.deepEqual(JSON.parse(run(project, ["bun", "names.js"])), ["OpenLibrary"]);
}

/** The bundle keeps most modules as text, and a public function of one is a wrapper. */
async function checkDeferredModules(project) {
  fs.writeFileSync(
    join(project, "deferred.js"),
    `const compiled = [];
    globalThis.Function = new Proxy(Function, {
      construct(target, texts) {
        compiled.push(...texts.at(-1).match(/(?<=sourceURL=tsdc:)src.*/) ?? []);
        return new target(...texts);
      },
    });
    const tsdc = await import("tsdc");
    tsdc.call(tsdc.find(tsdc.load("m"), "pow"), "dd)d", 2, 10);
    tsdc.call(tsdc.find(tsdc.load("c"), "snprintf"), "pLZ_.i)i", null, 0, "%d", 1);
    const atStart = [...compiled];
    tsdc.opaque("FILE");
    const lengths = Object.values(tsdc).map((value) => value.length);
    console.log(JSON.stringify([atStart, compiled.includes("src/kinds/aggregate.ts"), lengths]));`,
  );
  const lengths = Object.values(await import("../mod.ts")).map((value) => value.length ?? null);
  for (const runtime of RUNTIMES) {
    assert.deepEqual(JSON.parse(run(project, [...runtime, "deferred.js"])), [[], true, lengths]);
  }
  fs.writeFileSync(
    join(project, "no_eval.js"),
    `import { listSymbols, load, sizeof, struct } from "tsdc";
    console.log(sizeof(struct({ x: "d" })) + " " + listSymbols(load("m")).includes("pow"));`,
  );
  const flag = "--disallow-code-generation-from-strings";
  for (const runtime of [[...RUNTIMES[0], `--v8-flags=${flag}`], [...RUNTIMES[2], flag]]) {
    assert.equal(run(project, [...runtime, "no_eval.js"]), "8 true\n");
  }
}

/** A repository of its own holds the files as they are now, committed or not. */
function gitUrl() {
  const repository = join(work, "tsdc.git");
  const git = ["git", `--git-dir=${repository}`, `--work-tree=${root}`];
  const author = ["-c", "user.name=check", "-c", "user.email=check@example.invalid"];
  run(work, ["git", "init", "--bare", repository]);
  run(root, [...git, "add", "."]);
  run(root, [...git, ...author, "commit", "--no-gpg-sign", "--no-verify", "--message=Snapshot"]);
  return `git+${pathToFileURL(repository)}`;
}

function install(name, source) {
  const project = join(work, name);
  fs.mkdirSync(project);
  fs.writeFileSync(join(project, "package.json"), '{ "private": true, "type": "module" }');
  run(project, ["npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source]);
  const installed = fs.readdirSync(join(project, "node_modules"));
  assert.deepEqual(installed.filter((entry) => !entry.startsWith(".")), ["tsdc"]);
  const { scripts } = JSON.parse(read(project, "node_modules", "tsdc", "package.json"));
  assert.deepEqual(["preinstall", "install", "postinstall"].filter((hook) => hook in scripts), []);
  return project;
}

function checkExample(project) {
  const [, example] = /^```ts\n(.*?)^```/ms.exec(read(root, "README.md"));
  fs.writeFileSync(join(project, "example.ts"), example);
  const expected = run(root, ["bun", "examples/hello.ts"]);
  assert.notEqual(expected, "");
  for (const runtime of RUNTIMES) {
    assert.equal(run(project, [...runtime, "example.ts"]), expected);
  }
}

function checkRequire(project) {
  fs.writeFileSync(
    join(project, "required.cjs"),
    `const { dlopen } = require("tsdc");
    const { prototypes } = require("tsdc/c");
    console.log(dlopen("c", prototypes("int abs(int);")).symbols.abs(-3));`,
  );
  for (const runtime of RUNTIMES.slice(1)) {
    assert.equal(run(project, [...runtime, "required.cjs"]), "3\n");
  }
}

/** They lie outside the library's bundle, and must still hook the copy that the program uses. */
function checkDebugging(project) {
  const program = `import { dlopen } from "tsdc";
    const { strtok } = dlopen("c", { strtok: "ZZ)Z" }).symbols;
    strtok("red,green", ",");
    strtok(null, ",");`;
  fs.writeFileSync(join(project, "kept.js"), program);
  const preloads = [
    // Deno resolves `npm:tsdc` only for a dependency that has a version, and a tarball has none.
    (name) =>
      `--preload=./node_modules/tsdc/${manifest.exports[name.replace("tsdc", ".")].default}`,
    (name) => `--preload=${name}`,
    (name) => `--import=${name}`,
  ];
  for (const [index, runtime] of RUNTIMES.entries()) {
    const flags = ["tsdc/debug/crashes", "tsdc/debug", "tsdc/debug/trace"].map(preloads[index]);
    const { signal, stderr } = attempt(project, [...runtime, ...flags, "kept.js"]);
    assert.equal(signal, "SIGSEGV", stderr);
    assert.match(stderr, /^strtok\("red,green", ","\) = "red" </);
    assert.match(stderr, /\nThe string was passed to strtok:\n +at \S*kept\.js:3:/);
    assert.match(stderr, /\nJavaScript stack:\n +at \S*kept\.js:4:\d+\n$/);
  }
  const exportsOf = (entry) =>
    run(project, ["bun", "--print", `Object.keys(require("${entry}")).join()`]);
  assert.equal(exportsOf("tsdc"), exportsOf(join(root, "mod.ts")));
  assert.equal(exportsOf("tsdc/debug"), "\n");
}

/** Both take types from "tsdc", which refuses those of a second copy of itself. */
function checkFrontEnds(project) {
  fs.writeFileSync(
    join(project, "div.h"),
    "typedef struct { int quot, rem; } div_t; div_t div(int, int);",
  );
  fs.writeFileSync(
    join(project, "front_ends.ts"),
    `import { dlopen } from "tsdc";
    import { prototypes } from "tsdc/c";
    import { div, div_t } from "./div.ts";
    const { symbols } = dlopen("c", prototypes("div_t div(int, int);", { div_t }));
    console.log(div(17, 5).quot + " " + symbols.div(17, 5).rem);`,
  );
  const command = [
    "node_modules/tsdc/dist/cli.js",
    "bindgen",
    "div.h",
    "--library",
    "c",
    "--out",
    "div.ts",
  ];
  for (const runtime of [["deno", "run", "-A"], ...RUNTIMES.slice(1)]) {
    fs.rmSync(join(project, "div.ts"), { force: true });
    run(project, [...runtime, ...command]);
    assert.equal(run(project, [...runtime, "front_ends.ts"]), "3 2\n");
  }
}

/** A module that compiles only if `explain` prints the types that `bind` infers. */
function explainedTypes(project) {
  const scalars = "BcCsSiIjJlLfdpZ";
  const lines = [`${scalars}){${scalars}}`, ")v", "{i[2][3]<dZ>}){j[2]<d{p}>}"].map(
    (signature, index) => {
      const explain = ["bun", "node_modules/tsdc/dist/cli.js", "explain", signature, "--json"];
      const { typescript } = JSON.parse(run(project, explain));
      return `const f${index}: ${typescript} = null! as Bound<"${signature}">;
      const r${index}: ReturnType<Bound<"${signature}">> = null! as ReturnType<typeof f${index}>;`;
    },
  );
  return ['import type { Bound, Pointer, PointerLike } from "tsdc";', ...lines].join("\n");
}

/** With no ambient types and no skipped declarations, so the package's own must stand alone. */
function checkTypes(project) {
  fs.copyFileSync(join(root, "test/fixtures/installed_types.ts"), join(project, "types.ts"));
  fs.writeFileSync(join(project, "explained.ts"), explainedTypes(project));
  const options = [
    "--noEmit",
    "--strict",
    "--skipDefaultLibCheck",
    "--target",
    "esnext",
    "--module",
    "nodenext",
  ];
  run(project, ["tsc", ...options, "example.ts", "types.ts", "explained.ts"]);
}

/** A search path that holds these programs and no other. */
function pathWith(...names) {
  const folder = fs.mkdtempSync(join(work, "path-"));
  for (const name of names) {
    const found = environment.PATH.split(delimiter).map((entry) => join(entry, name));
    fs.symlinkSync(found.find(fs.existsSync), join(folder, name));
  }
  return folder;
}

function checkCommand(project) {
  const bin = join(project, "node_modules", ".bin", "tsdc");
  const launchers = [
    [[join(tools, "deno"), "run", "--allow-ffi", "npm:tsdc"], []],
    [[join(tools, "bunx"), "--no-install", "tsdc"], []],
    [[join(tools, "bunx"), "--no-install", "tsdc"], ["node"]],
    [[bin], ["node", "bun"]],
    [[bin], ["node", "deno"]],
    [[node, bin], []],
    [[node, "--no-experimental-ffi", bin], ["bun"]],
  ];
  for (const [launcher, programs] of launchers) {
    const env = { PATH: pathWith(...programs) };
    const tsdc = (...args) => [...launcher, ...args];
    assert.equal(run(project, tsdc("call", "m", "pow", "dd)d", "2", "10"), env), "1024\n");
    assert.equal(run(project, tsdc("call", "c", "strlen", "Z)L", "--", "--json"), env), "6\n");
    assert.equal(run(project, tsdc("--version"), env), `${manifest.version}\n`);
    assert.equal(attempt(project, tsdc("call"), env).status, 2);
  }
  const alone = (env) =>
    attempt(project, [bin, "call", "m", "cos", "d)d", "0"], { PATH: dirname(node), ...env });
  const inPlace = alone({});
  assert.deepEqual([inPlace.stdout, inPlace.stderr], ["1\n", ""]);
  const refused = alone({ NODE_OPTIONS: "--no-experimental-ffi" });
  assert.equal(refused.status, 1);
  assert.match(refused.stderr, /without --no-experimental-ffi/);
}

/** Runs it away from the project, where it can lean on no installed file. */
function checkExecutable(project, compile) {
  const executable = join(fs.mkdtempSync(join(work, "executable-")), "program");
  fs.copyFileSync(join(root, "test/fixtures/compiled_program.ts"), join(project, "program.ts"));
  run(project, [...compile, executable, "program.ts"]);
  assert.equal(run(dirname(executable), [executable], { PATH: "" }), "pi 3 0.5\n1,2,3\n42\n");
}

/** `lookUp` is the runtime's way to the embedded file's `path`. */
function checkEmbeddedLibrary(project, compile, lookUp) {
  const executable = join(fs.mkdtempSync(join(work, "executable-")), "program");
  const library = join(project, "packed.so");
  fs.copyFileSync(compileSource("int answer(void) { return 42; }"), library);
  fs.writeFileSync(
    join(project, "embedder.js"),
    `import { dlopen } from "tsdc";
    ${lookUp}
    console.log(dlopen(path, { answer: ")i" }).symbols.answer());`,
  );
  run(project, [...compile, executable, "embedder.js"]);
  fs.rmSync(library);
  assert.equal(run(dirname(executable), [executable], { PATH: "" }), "42\n");
}

function checkBunCompile(project) {
  const compile = ["bun", "build", "--compile", "--outfile"];
  checkExecutable(project, compile);
  checkEmbeddedLibrary(project, compile, 'import path from "./packed.so" with { type: "file" };');
}

function checkDenoCompile(project) {
  const compile = (...options) => ["deno", "compile", "--allow-ffi", ...options, "--output"];
  checkExecutable(project, compile());
  const lookUp = 'const path = new URL("packed.so", import.meta.url);';
  checkEmbeddedLibrary(project, compile("--include", "packed.so"), lookUp);
}

try {
  await step("deno publish --dry-run and deno doc --lint", checkJsrPackage);
  const tarball = await step("npm pack, publint and attw", pack);
  await step("the suite on the minified bundle", checkBundle);
  for (const [name, source] of [["tarball", tarball], ["git", gitUrl()]]) {
    const project = await step(`${name}: installs with no dependency`, () => install(name, source));
    await step(`${name}: the README's example on each runtime`, () => checkExample(project));
    await step(`${name}: tsc infers the types`, () => checkTypes(project));
  }
  const project = join(work, "tarball");
  await step("the names that users see", () => checkNames(project));
  await step("the modules that the bundle defers", () => checkDeferredModules(project));
  await step("the debugging entry points", () => checkDebugging(project));
  await step("require", () => checkRequire(project));
  await step("tsdc/c and a generated module", () => checkFrontEnds(project));
  await step("the command, from each launcher", () => checkCommand(project));
  await step("the tutorial, word for word", () => followTutorial(tarball, work));
  await step("bun build --compile", () => checkBunCompile(project));
  if (flags["without-denort"]) console.log("NOT RUN  deno compile (--without-denort)");
  else await step("deno compile", () => checkDenoCompile(project));
} finally {
  fs.rmSync(work, { recursive: true });
}
