import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { samples, writeSample } from "../docs/samples.ts";
import { root } from "../support/compile.ts";
import { testOfTypes } from "../support/host.ts";
import { temporaryFolder } from "../support/temporary.ts";

testOfTypes(
  "literal signatures, the examples and the manual's samples type-check",
  () => {
    const folder = temporaryFolder();
    for (const sample of samples) writeSample(folder, sample);
    const config = {
      extends: join(root, "tsconfig.json"),
      compilerOptions: { types: ["node"] },
      include: [
        ".",
        join(root, "examples"),
        join(root, "test", "fixtures", "inference.ts"),
        join(root, "test", "fixtures", "*_types.ts"),
      ],
      exclude: [join(root, "test", "fixtures", "installed_types.ts")],
    };
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
    const tsc = join(root, "node_modules", "typescript", "bin", "tsc");
    const { status, stdout, stderr } = spawnSync("node", [tsc, "-p", folder], { encoding: "utf8" });
    assert.deepEqual({ status, output: stdout + stderr }, { status: 0, output: "" });
  },
);
