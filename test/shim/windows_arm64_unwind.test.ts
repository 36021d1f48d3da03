// Windows arm64 cannot run in the matrix, so LLVM reads the unwind data in its place.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { Arm64Machine } from "../../src/shim/arm64_machine.ts";
import { testIf } from "../support/host.ts";
import { temporaryFolder } from "../support/temporary.ts";

const hasLlvm = ["llvm-mc", "llvm-readobj"].every((tool) => !spawnSync(tool, ["--version"]).error);

function llvm(tool, args, input = "") {
  const { status, stdout, stderr } = spawnSync(tool, args, { input, encoding: "utf8" });
  assert.equal(status, 0, stderr);
  return stdout;
}

function instructionsIn(text) {
  const lines = text.replaceAll("x30", "lr").replaceAll("\t", " ").split(/\r?\n/);
  return lines.map((line) => line.trim()).filter((line) => !["", ".text", "end"].includes(line));
}

testIf(hasLlvm, "needs LLVM's tools", "Windows arm64 unwind data describes each prologue", () => {
  for (const kind of ["routine", "callingRoutine", "callbackRoutine"]) {
    const machine = new Arm64Machine();
    machine[kind](() => machine.callFrame());
    const { offset, count } = machine.unwindTable();
    const code = machine.code.finish();
    assert.equal(count, 1);

    const object = join(temporaryFolder(), "routine.obj");
    const source = `.text\nroutine: .byte ${code.subarray(0, offset)}
      .section .pdata,"dr"\n.rva routine\n.byte ${code.subarray(offset + 4)}\n`;
    llvm("llvm-mc", ["--triple=aarch64-windows", "--filetype=obj", "-o", object], source);
    const unwind = llvm("llvm-readobj", ["--unwind", object]);
    const implied = instructionsIn(unwind.match(/Prologue \[([^]*?)\s+\]/)[1]).reverse();
    const bytes = code.subarray(0, offset).join(" ");
    const actual = instructionsIn(llvm("llvm-mc", ["--triple=aarch64", "--disassemble"], bytes));

    assert.match(unwind, new RegExp(`FunctionLength: ${offset}\\b`));
    assert.equal(implied.length, kind === "callbackRoutine" ? 8 : 4);
    assert.deepEqual(actual.slice(0, implied.length), implied);
    assert.deepEqual(actual.filter((line) => /\b[xw]18\b/.test(line)), [], "x18 is the platform's");
  }
});
