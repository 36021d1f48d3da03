// Follows the manual's pages on bindgen. A sample that has a file's name after its language is that file.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { withAssertions } from "../../test/docs/samples.ts";
import { root } from "../../test/support/compile.ts";
import { run } from "../platforms/shell.ts";
import { runEverywhere, work } from "./modules.ts";

export async function checkManual(): Promise<string[]> {
  const cwd = join(work, "manual");
  mkdirSync(cwd);
  const pages = ["tutorial", "bindgen"].map((name) =>
    readFileSync(join(root, "docs", `${name}.md`))
  );
  const samples = [...pages.join("").matchAll(/^```\w+ (\w+\.\w+)\n([^]*?)^```/gm)];
  const programs = samples.filter(([, , code]) => code.includes("// =>")).map(([, name]) => name);
  for (const [, name, code] of samples) {
    writeFileSync(join(cwd, name), programs.includes(name) ? withAssertions(code) : code);
  }
  const [, ...args] = readFileSync(join(cwd, "generate.sh"), "utf8").match(/[^\s\\]+/g)!;
  await run("bun", [join(root, "cli.ts"), ...args], { cwd });
  const config = { extends: "../../../tsconfig.json", include: [], files: programs };
  writeFileSync(join(cwd, "tsc.json"), JSON.stringify(config));
  await run("tsc", ["--project", "tsc.json"], { cwd });
  for (const name of programs) await runEverywhere(join(cwd, name));
  return [`${programs.join(", ")} type-check, and hold on each runtime`];
}
