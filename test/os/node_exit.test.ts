import { pathToFileURL } from "node:url";
import { assertPrinted, modUrl, runScript, writeScript } from "../support/child.ts";
import { runtime, testIf } from "../support/host.ts";

/** Ends just after handing V8 many long functions to optimise, each of which calls C. */
const HOT_AT_THE_END = `import { setFlagsFromString } from "node:v8";
  import { bind, find, load } from "${modUrl}";
  const fabs = bind(find(load("m"), "fabs"), "d)d");
  setFlagsFromString("--allow-natives-syntax");
  const prepare = new Function("f", "%PrepareFunctionForOptimization(f)");
  const optimise = new Function("f", "%OptimizeFunctionOnNextCall(f, 'concurrent')");
  const sums = Array.from({ length: 40 }, (_, n) =>
    new Function("f", "return (x) => " + n + " + f(x)".repeat(100))(fabs));
  sums.forEach(prepare);
  for (const sum of sums) for (let round = 0; round < 5; round++) sum(-0.5);
  sums.forEach(optimise);
  setFlagsFromString("--no-allow-natives-syntax");
  console.log(sums.map((sum) => sum(-0.5))[0]);`;

testIf(runtime === "node", "Node only", "a VM can end while a call to C is being optimised", () => {
  const url = pathToFileURL(writeScript(HOT_AT_THE_END));
  const inWorker = `import { Worker } from "node:worker_threads"; new Worker(new URL("${url}"));`;
  for (const script of [HOT_AT_THE_END, inWorker]) {
    assertPrinted(runScript(script), "50\n");
  }
});
