// Checks the three readers against LLVM's tools, on libraries that real linkers wrote: some built
// here in each layout, then the files given (by default, the system's C and C++ libraries).
// Needs clang, lld and llvm. Usage: check_symbols.ts [library...]
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { exportedNames } from "../src/symbols/exported_names.ts";

const work = mkdtempSync(join(tmpdir(), "tsdc-symbols-"));

function run(command, ...args) {
  return execFileSync(command, args, { cwd: work, encoding: "utf8", maxBuffer: 2 ** 28 });
}

// Debian keeps some of LLVM's tools off the path, but always beside the real llvm-nm.
const llvmFolder = dirname(realpathSync(run("clang", "-print-prog-name=llvm-nm").trim()));
const llvm = (tool, ...args) => run(join(llvmFolder, tool), ...args);
const captures = (text, pattern) => Array.from(text.matchAll(pattern), (match) => match[1]);

/** What the tools list, less what `find` cannot look up: old versions and the versions' names. */
const ORACLES = {
  elf: (file) =>
    captures(
      llvm("llvm-nm", "--dynamic", "--defined-only", "--extern-only", "--quiet", file),
      /^(?!0+ A )\w+ \S ([^@\n]+)(?:@@.*)?$/gm,
    ),
  pe: (file) => captures(llvm("llvm-readobj", "--coff-exports", file), /^ {2}Name: (.+)$/gm),
  trie: (file, cpu) =>
    captures(
      llvm("llvm-objdump", "--macho", "--exports-trie", `--arch=${appleCpu(cpu)}`, file),
      /^0x\w+ +_(\S+)/gm,
    ),
  symbolTable: (file) =>
    captures(llvm("llvm-nm", "--defined-only", "--extern-only", file), /^\w+ \S _(.+)$/gm),
};

const appleCpu = (cpu) => cpu === "x64" ? "x86_64" : "arm64";
const totals = new Map();

/** `original` is what the tool reads, when it cannot read `file` itself. */
function check(kind, file, oracle, { cpu = "x64", original = file } = {}) {
  const expected = [...new Set(ORACLES[oracle](original, cpu))].sort();
  assert.deepEqual(exportedNames(readFileSync(file), cpu), expected, `${file} (${cpu})`);
  const { files, names } = totals.get(kind) ?? { files: 0, names: 0 };
  totals.set(kind, { files: files + 1, names: names + expected.length });
}

/** The test fixture, and enough names with shared prefixes to make a deep trie and long chains. */
function compile(target, label) {
  const fixture = fileURLToPath(new URL("../test/fixtures/exports.c", import.meta.url));
  const exported = target.includes("windows") ? "__declspec(dllexport) " : "";
  const many = Array.from({ length: 2_000 }, (_, n) => `${exported}int ${label}_${n} = ${n};`);
  writeFileSync(join(work, "source.c"), [readFileSync(fixture, "utf8"), ...many].join("\n"));
  const pic = target.includes("windows") ? [] : ["-fPIC"];
  run("clang", "-target", target, ...pic, "-c", "source.c", "-o", "source.o");
  return "source.o";
}

function checkElf(cpu, target) {
  const object = compile(target, cpu);
  for (const style of ["gnu", "sysv"]) {
    const file = join(work, `${cpu}-${style}.so`);
    llvm("ld.lld", "-shared", `--hash-style=${style}`, object, "-o", file);
    check("ELF, built", file, "elf");
    llvm("llvm-objcopy", "--strip-sections", file, `${file}.bare`);
    check("ELF, no section headers", `${file}.bare`, "elf", { original: file });
  }
}

function checkPe(cpu, target) {
  const file = join(work, `${cpu}.dll`);
  const exports = ["add", "counter,DATA", "forwarded=other.name", "add_one,@9000,NONAME"];
  const flags = ["/dll", "/noentry", `/out:${file}`, ...exports.map((name) => `/export:${name}`)];
  llvm("lld-link", ...flags, compile(target, cpu));
  check("PE, built", file, "pe");
}

/** Linkers stopped writing files with no trie long ago, so its load command is renamed instead. */
function withoutTrie(file) {
  const [LC_DYLD_INFO_ONLY, LC_DYLD_EXPORTS_TRIE, LC_NOTE] = [0x80000022, 0x80000033, 0x31];
  const bytes = readFileSync(file);
  let at = 32;
  while (![LC_DYLD_INFO_ONLY, LC_DYLD_EXPORTS_TRIE].includes(bytes.readUInt32LE(at))) {
    at += bytes.readUInt32LE(at + 4);
  }
  bytes.writeUInt32LE(LC_NOTE, at);
  writeFileSync(`${file}.old`, bytes);
  return `${file}.old`;
}

function checkMachO(cpu) {
  const file = join(work, `${cpu}.dylib`);
  const object = compile(`${appleCpu(cpu)}-apple-macos11`, cpu);
  const platform = ["-arch", appleCpu(cpu), "-platform_version", "macos", "11.0", "11.0"];
  llvm("ld64.lld", "-dylib", ...platform, "-undefined", "dynamic_lookup", object, "-o", file);
  check("Mach-O, export trie", file, "trie", { cpu });
  check("Mach-O, symbol table", withoutTrie(file), "symbolTable", { original: file });
  return file;
}

function checkFat(slices) {
  const file = join(work, "fat.dylib");
  llvm("llvm-lipo", "-create", ...slices, "-output", file);
  for (const cpu of ["x64", "arm64"]) check("Mach-O, fat", file, "trie", { cpu });
}

function checkInstalled(file) {
  if (file.endsWith(".dll")) check("PE, installed", file, "pe");
  else if (file.endsWith(".dylib")) check("Mach-O, installed", file, "trie");
  else check("ELF, installed", file, "elf");
}

function systemLibraries() {
  return ["libc.so.6", "libm.so.6", "libstdc++.so.6"]
    .map((name) => run("clang", `-print-file-name=${name}`).trim());
}

try {
  for (const [cpu, triple] of [["x64", "x86_64"], ["arm64", "aarch64"]]) {
    checkElf(cpu, `${triple}-linux-gnu`);
    checkPe(cpu, `${triple}-pc-windows-msvc`);
  }
  checkFat(["x64", "arm64"].map(checkMachO));
  const given = process.argv.slice(2).map((file) => resolve(file));
  (given.length > 0 ? given : systemLibraries()).forEach(checkInstalled);
  for (const [kind, { files, names }] of totals) {
    assert.ok(names > 0, `${kind}: the tool listed nothing`);
    console.log(`${kind}: ${names} names in ${files} files agree`);
  }
} finally {
  rmSync(work, { recursive: true });
}
