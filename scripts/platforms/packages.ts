// Tools from Debian's packages, and other platforms' runtimes and libraries from wherever has them.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { attempt, cached, run } from "./shell.ts";

/** Installs those of the packages that are missing: as root, or else through sudo. */
export async function installDebianPackages(names: string[]): Promise<void> {
  if (names.length === 0) return;
  const format = "--showformat=${db:Status-Status} ${Package}\n";
  const known = (await attempt("dpkg-query", ["--show", format, ...names])).output.split("\n");
  const missing = names.filter((name) => !known.includes(`installed ${name}`));
  if (missing.length === 0) return;
  console.log(`Installing ${missing.join(" ")}`);
  const apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet", "--yes"];
  const [command, ...args] = process.getuid!() === 0 ? apt : ["sudo", ...apt];
  // One unreachable source fails the update, though the others may have all that is needed.
  await attempt(command, [...args, "update"]);
  await run(command, [...args, "install", "--no-install-recommends", ...missing]);
}

/** Unpacks another architecture's packages into a folder, leaving the system's apt state alone. */
export async function unpackDebianPackages(architecture: string, names: string[], folder: string) {
  const state = join(folder, "apt");
  mkdirSync(join(state, "lists", "partial"), { recursive: true });
  writeFileSync(join(state, "status"), "");
  const options = [
    `APT::Architecture=${architecture}`,
    `APT::Architectures=${architecture}`,
    `Dir::State::Lists=${state}/lists`,
    `Dir::State::Status=${state}/status`,
    `Dir::Cache=${state}`,
    "Acquire::Languages=none",
  ].flatMap((option) => ["-o", option]);
  await attempt("apt-get", [...options, "update"]);
  await run("apt-get", [...options, "download", ...names], { cwd: state });
  for (const file of readdirSync(state).filter((name) => name.endsWith(".deb"))) {
    await run("dpkg-deb", ["--extract", join(state, file), folder]);
  }
  rmSync(state, { recursive: true });
}

/** Unpacks an npm package. `npm install` would refuse one that is meant for another platform. */
export function unpackNpmPackage(spec: string): Promise<string> {
  return cached(spec.replace(/^@/, "").replace("/", "-"), async (cwd) => {
    await run("npm", ["pack", "--loglevel=error", spec], { cwd });
    const [tarball] = readdirSync(cwd);
    await run("tar", ["--extract", "--strip-components=1", "--file", tarball], { cwd });
    rmSync(join(cwd, tarball));
  });
}

/** Unpacks one of conda-forge's packages for another platform, if micromamba is there to do it. */
export async function unpackCondaPackage(platform: string, spec: string) {
  if (!await attempt("micromamba", ["--version"]).catch(() => false)) return undefined;
  const from = ["--override-channels", "--channel=conda-forge", `--platform=${platform}`];
  const folder = await cached(
    `${platform}-${spec.replace("=", "-")}`,
    (folder) =>
      run("micromamba", [
        "create",
        "--yes",
        `--prefix=${folder}/files`,
        ...from,
        "--no-deps",
        spec,
      ]),
  );
  return join(folder, "files");
}
