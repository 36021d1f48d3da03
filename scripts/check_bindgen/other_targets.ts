// One module for several targets, tried on arm64 under qemu and on Windows under Wine.
import { join } from "node:path";
import { unpackCondaPackage, unpackDebianPackages } from "../platforms/packages.ts";
import { prepareRow, ROWS } from "../platforms/rows.ts";
import { cached, run } from "../platforms/shell.ts";
import { SUBJECTS } from "./libraries.ts";
import { VERIFY, work, writeModule } from "./modules.ts";

const NAMES = ["sqlite3", "z", "git2"];
const TARGETS = ["linux-x64", "linux-arm64", "windows-x64"];

const LIBGIT2_AND_ITS_NEEDS =
  `libgit2-1.5 libcom-err2 libgssapi-krb5-2 libhttp-parser2.9 libk5crypto3
  libkeyutils1 libkrb5-3 libkrb5support0 libmbedcrypto7 libmbedtls14 libmbedx509-1 libpcre2-8-0
  libssh2-1 libssl3`.split(/\s+/);

async function arm64() {
  const folder = await cached(
    "arm64-libgit2",
    (folder) => unpackDebianPackages("arm64", LIBGIT2_AND_ITS_NEEDS, folder),
  );
  const libraries = ["usr/lib", "lib"].map((path) => join(folder, path, "aarch64-linux-gnu"));
  return { env: { LD_LIBRARY_PATH: libraries.join(":") }, files: {} };
}

/** Debian has zlib for Windows, and conda-forge has SQLite, in the version of Debian's header. */
async function windows() {
  const folder = await unpackCondaPackage("win-64", "libsqlite=3.40.0");
  if (!folder) console.log("NOT RUN  calls to SQLite on Windows: micromamba is not installed");
  const sqlite3 = folder ? join(folder, "Library", "bin", "sqlite3.dll") : "none";
  return { env: {}, files: { sqlite3, z: "/usr/x86_64-w64-mingw32/lib/zlib1.dll", git2: "none" } };
}

const PLATFORMS = { "arm64-bun": arm64, "windows-bun": windows };

const rows = ROWS.filter(({ name }) => name in PLATFORMS);

export const CROSS_PACKAGES = [
  "libz-mingw-w64",
  ...rows.flatMap(({ machine }) => machine.debianPackages),
];

export async function checkOtherTargets(): Promise<string[]> {
  for (const subject of SUBJECTS.filter(({ name }) => NAMES.includes(name))) {
    await writeModule(subject, join(work, "targets"), TARGETS);
  }
  const lines = [];
  for (const row of rows) {
    const [{ launcher }, { env, files }] = [await prepareRow(row), await PLATFORMS[row.name]()];
    for (const name of NAMES) {
      const args = ["run", VERIFY, ".cache/bindgen/targets", name, ...[files[name] ?? []].flat()];
      lines.push(`${row.name}, ${(await run(launcher, args, { env })).trim()}`);
    }
  }
  return lines;
}
