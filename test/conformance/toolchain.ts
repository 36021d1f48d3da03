/** The compiler that is the oracle, and the target it compiles for. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Target, targetNamed } from "../../src/target.ts";
import { compileSource, root } from "../support/compile.ts";
import { cpu, os } from "../support/host.ts";

export const HOST = targetNamed(`${os}-${cpu}`);

export interface Toolchain {
  readonly target: Target;
  readonly family: "gcc" | "clang";
  readonly major: number;
  /** Follows MSVC, where MinGW would not. */
  readonly msvc: boolean;
  /** Compiles generated code, with the tape, to a library that this process can load. */
  build(source: string, language: string): string;
}

export function describeToolchain({ target, family, major, msvc }: Toolchain): string {
  return `${target.name}, ${target.os === "windows" && !msvc ? "MinGW " : ""}${family} ${major}`;
}

const CLANG_TRIPLES = {
  "linux-x64": "x86_64-linux-gnu",
  "linux-arm64": "aarch64-linux-gnu",
  "darwin-x64": "x86_64-apple-macosx",
  "darwin-arm64": "arm64-apple-macosx",
  "windows-x64": "x86_64-pc-windows-msvc",
  "windows-arm64": "aarch64-pc-windows-msvc",
};

export function clangTriple({ target, msvc }: Pick<Toolchain, "target" | "msvc">): string {
  const triple = CLANG_TRIPLES[target.name];
  return msvc ? triple : triple.replace("pc-windows-msvc", "w64-mingw32");
}

const TAPE = readFileSync(join(root, "test", "fixtures", "abi_tape.c"), "utf8");

/** Unoptimised code compiles several times faster, and the ABI is the same. */
const FLAGS = ["-O0", "-w", "-Wno-psabi", "-fno-exceptions", "-fno-stack-protector"];

/** On Windows x64 tsdc's `long double` is MSVC's, which MinGW has only when asked. */
export const longDoubleFlags = ({ name }: Target) =>
  name === "windows-x64" ? ["-mlong-double-64"] : [];

FLAGS.push(...longDoubleFlags(HOST));
if (HOST.name === "windows-x64") {
  // MinGW gcc 12 crashes on the unwind data of some callers of a variadic `sysv_abi` function.
  FLAGS.push("-fno-asynchronous-unwind-tables");
}

const IDENTITY = `
#define QUOTE(text) #text
#define EXPAND(text) QUOTE(text)
#ifdef __clang__
const char identity[] = "built by clang " EXPAND(__clang_major__);
#else
const char identity[] = "built by gcc " EXPAND(__GNUC__);
#endif
`;

function identify(compiler: string): Pick<Toolchain, "family" | "major"> {
  const library = readFileSync(compileSource(IDENTITY, { compiler }), "latin1");
  const [, family, major] = /built by (gcc|clang) (\d+)/.exec(library)!;
  return { family: family as Toolchain["family"], major: Number(major) };
}

/** Compiles without linking; the file keeps a library's name, whatever it holds. */
function compileOnly(source: string, language: string, compiler: string, flags: string[]): string {
  // The C driver compiles C++ too, and this C++ needs no run-time library.
  return compileSource(source, { language, compiler, flags: [...FLAGS, ...flags] });
}

/** `compiler` is a C compiler's name, or empty for the default one. */
export function hostToolchain(compiler = ""): Toolchain {
  return {
    target: HOST,
    ...identify(compiler),
    msvc: false,
    build: (source, language) =>
      compileSource(TAPE, { compiler, flags: [compileOnly(source, language, compiler, ["-c"])] }),
  };
}

/** clang writes no ELF for Windows on arm64, but without these directives its assembly is ELF's. */
function withoutCoffDirectives(assembly: string): string {
  // Later versions end with a record of the compiler, in a section of its own.
  const [code] = assembly.split(/^\s*\.section\s+\.debug\$S/m);
  return code.replace(/^\s*(\.(def|scl|type|endef|seh_\w+|addrsig\w*)\b|.*@feat\.00).*$/gm, "");
}

/** Microsoft x64 code copies large values with a `memcpy` of its own convention. */
const MEMCPY = `
#ifdef __cplusplus
extern "C"
#endif
void *memcpy(void *to, const void *from, __SIZE_TYPE__ size) {
  while (size--) ((char *)to)[size] = ((const char *)from)[size];
  return to;
}
`;

/** Code that clang compiles for another OS on this CPU, linked into a library for this one. */
export function foreignToolchain(target: Target, msvc = target.os === "windows"): Toolchain {
  if (os !== "linux" || target.cpu !== cpu) {
    throw new Error(`code for ${target.name} needs a runtime for linux-${target.cpu}`);
  }
  const triple = clangTriple({ target, msvc });
  // No reference to data, whose relocations differ, and none to the other system's run time.
  const flags = ["-fno-jump-tables", "-fno-pic", "-mno-stack-arg-probe"];
  const compile = (source: string, language: string): string => {
    if (target.name === "darwin-x64") {
      // clang writes no ELF for it, but has placed every argument by the time that it writes IR.
      const ir = compileOnly(source, language, "clang", [`--target=${triple}`, "-S", "-emit-llvm"]);
      const elf = readFileSync(ir, "utf8").replace("e-m:o", "e-m:e").replaceAll("\\01_", "");
      writeFileSync(`${ir}.ll`, elf);
      return `${ir}.ll`;
    }
    if (target.os !== "windows") {
      return compileOnly(source, language, "clang", [...flags, `--target=${triple}-elf`, "-c"]);
    }
    const coff = [...flags, `--target=${triple}`, "-S"];
    const assembly = readFileSync(compileOnly(source + MEMCPY, language, "clang", coff), "utf8");
    const elf = JSON.stringify(`${withoutCoffDirectives(assembly)}\n.hidden memcpy\n`);
    return compileOnly(`__asm__(${elf});`, "c", "clang", ["-c"]);
  };
  const linker = target.name === "darwin-x64" ? "clang" : "";
  const convention = target.name === "windows-x64" ? ["-DCASE_ABI=__attribute__((ms_abi))"] : [];
  return {
    target,
    ...identify("clang"),
    msvc,
    build: (source, language) =>
      compileSource(TAPE, { compiler: linker, flags: [...convention, compile(source, language)] }),
  };
}
