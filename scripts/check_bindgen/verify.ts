// verify.ts <folder> <library> [file]: checks one generated module on the platform that runs this.
// `file` is the library to load in place of the usual one, or "none" if there is none to call.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { askCompiler } from "../../test/bindgen/oracle.ts";
import { emulator } from "../../test/support/host.ts";
import { SUBJECTS } from "./libraries.ts";

const [folder, name, file] = process.argv.slice(2);
const { headers, use, byCompiler } = SUBJECTS.find((subject) => subject.name === name)!;
const module = await import(pathToFileURL(resolve(folder, `${name}.ts`)).href);
const { flags, questions } = JSON.parse(readFileSync(resolve(folder, `${name}.json`), "utf8"));

const { constants, records } = questions[module.$library.target];
const asked = { constants: constants.filter(({ name }) => !byCompiler?.test(name)), records };
// A cross compiler does not look where the library's headers are.
const search = emulator ? ["-idirafter", "/usr/include"] : [];
const { checked, denied } = askCompiler(module, asked, headers, [...flags, ...search]);
assert.deepEqual(denied, []);

if (file !== "none") {
  module.$library.open(file && resolve(file));
  use(module);
}
console.log(
  `${name}: gcc agrees with ${checked} facts${file === "none" ? "" : ", and calls work"}`,
);
