// Neither Debian nor conda-forge has libgit2 for Windows, so MinGW builds it from Debian's source.
import { cpSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { unpackDebianSources } from "../platforms/packages.ts";
import { cached, run } from "../platforms/shell.ts";

export const BUILD_PACKAGES = ["cmake", "ninja-build", "libz-mingw-w64-dev", "xz-utils"];

const TOOLS = "x86_64-w64-mingw32";
export const WINDOWS_ZLIB = `/usr/${TOOLS}/lib/zlib1.dll`;

/** Builds without optimising, to be quick, and installs in `prefix`. */
async function cmake(source: string, prefix: string, settings: Record<string, string>) {
  const all = {
    CMAKE_SYSTEM_NAME: "Windows",
    CMAKE_C_COMPILER: `${TOOLS}-gcc`,
    CMAKE_RC_COMPILER: `${TOOLS}-windres`,
    CMAKE_BUILD_TYPE: "None",
    CMAKE_INSTALL_PREFIX: prefix,
    CMAKE_PREFIX_PATH: `${prefix};/usr/${TOOLS}`,
    ...settings,
  };
  const flags = Object.entries(all).map(([name, value]) => `-D${name}=${value}`);
  // pkg-config would offer this machine's own libraries.
  const options = { cwd: source, env: { PKG_CONFIG_LIBDIR: join(prefix, "lib", "pkgconfig") } };
  await run("cmake", ["-G", "Ninja", "-B", "build", ...flags], options);
  await run("ninja", ["-C", "build", "install"], options);
}

async function buildHttpParser(cwd: string, prefix: string) {
  mkdirSync(join(prefix, "lib"), { recursive: true });
  await run(`${TOOLS}-gcc`, ["-c", "http_parser.c"], { cwd });
  await run(`${TOOLS}-ar`, ["rc", `${prefix}/lib/libhttp_parser.a`, "http_parser.o"], { cwd });
  cpSync(join(cwd, "http_parser.h"), join(prefix, "include", "http_parser.h"));
}

/** Gives the DLL's path. */
export async function windowsLibgit2(): Promise<string> {
  const folder = await cached("windows-libgit2", async (prefix) => {
    const [git, pcre, http] = await unpackDebianSources(
      ["libgit2", "pcre2", "http-parser"],
      prefix,
    );
    await buildHttpParser(http, prefix);
    await cmake(pcre, prefix, { PCRE2_BUILD_PCRE2GREP: "OFF", PCRE2_BUILD_TESTS: "OFF" });
    await cmake(git, prefix, {
      CMAKE_C_FLAGS: "-DPCRE2_STATIC",
      REGEX_BACKEND: "pcre2",
      USE_HTTP_PARSER: "system",
      USE_HTTPS: "OFF",
      USE_WINHTTP: "OFF",
      BUILD_CLI: "OFF",
      BUILD_TESTS: "OFF",
    });
    cpSync(WINDOWS_ZLIB, join(prefix, "bin", "zlib1.dll"));
  });
  return join(folder, "bin", "libgit2.dll");
}
