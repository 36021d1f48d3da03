// What a script with one call adds to the whole life of a process that runs an empty one.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { load } from "../../mod.ts";
import { runScript } from "../../test/support/child.ts";
import { root } from "../../test/support/compile.ts";
import { temporaryFolder } from "../../test/support/temporary.ts";
import { figure, verdict } from "./report.ts";

const ROUNDS = 101;
const GOAL_MS = 15;

function scriptFor(module, pow) {
  return `import * as ffi from "${pathToFileURL(join(root, module))}";
  if (${pow} !== 1024) throw new Error("wrong result");`;
}

function milliseconds(path) {
  const start = performance.now();
  const { status, stderr } = runScript(path, { denoFlags: ["-A"] });
  if (status !== 0) throw new Error(stderr);
  return performance.now() - start;
}

export function startUp() {
  const libm = JSON.stringify(load("m").path);
  const paths = [
    "",
    scriptFor("dist/index.js", 'ffi.call(ffi.find(ffi.load("m"), "pow"), "dd)d", 2, 10)'),
    scriptFor(
      "node_modules/koffi/index.js",
      `ffi.default.load(${libm}).func("double pow(double, double)")(2, 10)`,
    ),
  ].map((text) => {
    const path = join(temporaryFolder(), "script.mjs");
    writeFileSync(path, text);
    return path;
  });
  const rounds = Array.from({ length: ROUNDS }, () => paths.map(milliseconds));
  // The lower quartile: the least is one lucky run, and the median holds other programs' load.
  const [empty, ours, koffi] = paths.map((_, index) =>
    rounds.map((round) => round[index]).sort((a, b) => a - b)[ROUNDS >> 2]
  );
  return [
    "import and first call, built package",
    `${figure(ours - empty)} ms; koffi ${figure(koffi - empty)} ms`,
    `under ${GOAL_MS} ms`,
    verdict(ours - empty < GOAL_MS),
  ];
}
