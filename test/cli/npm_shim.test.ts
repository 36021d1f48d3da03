import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { commandBehindShim } from "../../src/cli/npm_shim.ts";
import { temporaryFolder } from "../support/temporary.ts";

function folderWith(name, ...lines) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, `${name}.cmd`), ["@ECHO off", ...lines, ""].join("\r\n"));
  return folder;
}

test("a .cmd file on the path gives the executable that it starts", () => {
  const other = folderWith("bun", "echo This is no package manager's file.");
  const folder = folderWith("bun", String.raw`"%dp0%\node_modules\bun\bin\bun.exe"   %*`);
  const path = [temporaryFolder(), "", other, `"${folder}"`].join(delimiter);
  assert.deepEqual(commandBehindShim("bun", path), [join(folder, "node_modules/bun/bin/bun.exe")]);
  assert.equal(commandBehindShim("deno", path), undefined);
});

test("a .cmd file that starts a script gives this runtime and the script", () => {
  const lastLines = [
    String.raw`"%_prog%"  "%dp0%\..\deno\bin.cjs" %*`,
    String.raw`"%~dp0\node.exe"  "%~dp0\..\deno\bin.cjs" %*`,
  ];
  for (const line of lastLines) {
    const folder = folderWith("deno", String.raw`IF EXIST "%dp0%\node.exe" ()`, line);
    const script = join(folder, "../deno/bin.cjs");
    assert.deepEqual(commandBehindShim("deno", folder), [process.execPath, script]);
  }
});
