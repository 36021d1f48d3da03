/** `tsdc bindgen`. */
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { readConfig, toConfig } from "../bindgen/config.ts";
import { generate } from "../bindgen/generate.ts";
import { summaryOf } from "../bindgen/summary.ts";
import { hostTarget } from "../host.ts";
import { targetNamed } from "../target.ts";
import { BINDGEN_HELP, parseBindgenArguments } from "./bindgen_options.ts";
import { UsageError } from "./options.ts";

function pkgConfigFlags(name: string): string[] {
  const run = spawnSync("pkg-config", ["--cflags", "--", name], { encoding: "utf8" });
  if (run.status !== 0) {
    throw new Error(`pkg-config failed for ${name}: ${run.error?.message ?? run.stderr.trim()}`);
  }
  // It writes for a shell, with a backslash before a space or other sign that is part of a word.
  return run.stdout.match(/(\\.|\S)+/gs)?.map((word) => word.replace(/\\(\W)/g, "$1")) ?? [];
}

export function bindgen(args: readonly string[]): { stdout: string; stderr: string } {
  const { headers, values, switches, forClang } = parseBindgenArguments(args);
  if (switches.has("--help")) return { stdout: `${BINDGEN_HELP}\n`, stderr: "" };
  const { "--library": [library], "--out": [out], "--config": [config] } = values;
  if (headers.length === 0 || !library) {
    throw new UsageError(
      "usage: tsdc bindgen <header>... --library <name> (see tsdc bindgen --help)",
    );
  }
  if (out && headers.some((header) => resolve(header) === resolve(out))) {
    throw new UsageError(`--out would overwrite the header ${out}`);
  }
  const targets = [...new Set(values["--target"])].map(targetNamed);
  const generated = generate({
    headers,
    library,
    targets: targets.length > 0 ? targets : [hostTarget()],
    anyTarget: switches.has("--any-target"),
    clangArguments: [
      ...values["-I"].flatMap((folder) => ["-I", folder]),
      ...values["-D"].flatMap((macro) => ["-D", macro]),
      ...values["--pkg-config"].flatMap(pkgConfigFlags),
      ...forClang,
    ],
    only: values["--only"],
    skip: values["--skip"],
    config: config ? readConfig(config) : toConfig({}),
  });
  if (out) {
    mkdirSync(dirname(resolve(out)), { recursive: true });
    writeFileSync(out, generated.text);
  }
  const stderr = summaryOf(generated.headers).map((line) => `${line}\n`).join("");
  return { stdout: out ? "" : generated.text, stderr };
}
