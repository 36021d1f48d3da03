// Linux arm64 under qemu's user-mode emulator. Emulated programs can start the host's compilers.
import { copyFileSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import type { Machine } from "./machine.ts";
import { unpackDebianPackages } from "./packages.ts";
import { cached, nameWithSource, run, writeLauncher } from "./shell.ts";

const CROSS_LIBRARIES = "/usr/aarch64-linux-gnu/lib";
const GCC = "aarch64-linux-gnu-gcc";
const LOADER = "ld-linux-aarch64.so.1";

/** The cross compiler's libc, and the libraries that tests load, where Debian would put them. */
async function buildSysroot(folder: string): Promise<void> {
  await unpackDebianPackages("arm64", ["zlib1g", "libsqlite3-0", "libexpat1"], folder);
  for (const name of readdirSync(CROSS_LIBRARIES).filter((name) => name.includes(".so."))) {
    copyFileSync(join(CROSS_LIBRARIES, name), join(folder, "usr/lib/aarch64-linux-gnu", name));
  }
  symlinkSync(`../usr/lib/aarch64-linux-gnu/${LOADER}`, join(folder, "lib", LOADER));
}

function buildExtras(folder: string): Promise<string> {
  const source = join(import.meta.dirname!, "qemu_extras.c");
  return run(GCC, ["-shared", "-fPIC", source, "-o", join(folder, "extras.so")]);
}

export const qemu: Machine = {
  debianPackages: [
    "qemu-user",
    "g++-aarch64-linux-gnu",
    "libc6-dev-arm64-cross",
    "clang",
    "lld",
    "llvm",
  ],
  async prepare(executable) {
    const sysroot = await cached("arm64-sysroot", buildSysroot);
    const extras = await cached(nameWithSource("arm64-extras", "qemu_extras.c"), buildExtras);
    const preload = `LD_PRELOAD=${extras}/extras.so`;
    return {
      // The default CPU has pointer authentication, which is slow to emulate.
      command: ["qemu-aarch64", "-cpu", "neoverse-n1", "-L", sysroot, "-E", preload, executable],
      env: {
        CC: GCC,
        CXX: "aarch64-linux-gnu-g++",
        TSDC_TEST_GCC: GCC,
        TSDC_TEST_CLANG: writeLauncher("arm64-clang", ["clang", "--target=aarch64-linux-gnu"]),
        TSDC_TEST_EMULATOR: "qemu",
        TSDC_TEST_DIVISOR: "50",
        TSDC_TEST_LIBRARIES: "z,sqlite3,expat",
      },
    };
  },
};
