// Linux x86-64 on Debian's musl. Bun needs a libstdc++ for musl, which Debian does not package, so
// one is linked from the static archive that was built for glibc.
import { join } from "node:path";
import type { Machine } from "./machine.ts";
import { cached, nameWithSource, run, writeLauncher } from "./shell.ts";

async function buildCxxLibrary(folder: string): Promise<void> {
  const archive = (await run("g++", ["-print-file-name=libstdc++.a"])).trim();
  await run("musl-gcc", [
    ...["-shared", "-fPIC", join(import.meta.dirname!, "glibc_extras.c")],
    ...["-Wl,--whole-archive", archive, "-Wl,--no-whole-archive"],
    ...["-o", join(folder, "libstdc++.so.6")],
  ]);
}

export const musl: Machine = {
  debianPackages: ["musl-tools", "g++"],
  async prepare(executable) {
    const libraries = await cached(
      nameWithSource("musl-libraries", "glibc_extras.c"),
      buildCxxLibrary,
    );
    return {
      // LD_LIBRARY_PATH would reach the host's compilers too.
      command: ["/lib/ld-musl-x86_64.so.1", "--library-path", libraries, executable],
      env: {
        CC: "musl-gcc",
        CXX: writeLauncher("musl-g++", ["g++", "-static-libgcc"]),
        TSDC_TEST_GCC: "musl-gcc",
        TSDC_TEST_LIBC: "musl",
        TSDC_TEST_LIBRARIES: "",
      },
    };
  },
};
