// The TypeScript samples in the manual and in the source's JSDoc.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../support/compile.ts";

function filesIn(folder: string): string[] {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesIn(`${folder}/${entry.name}`) : [`${folder}/${entry.name}`]
  );
}

/** A word after the fence's `ts`, such as `posix`, says what a sample needs. */
export const samples = ["README.md", "mod.ts", "c.ts", ...filesIn("docs"), ...filesIn("src")]
  .flatMap(
    (file) => {
      const text = readFileSync(join(root, file), "utf8").replaceAll("\r\n", "\n").replace(
        /^ \* ?/gm,
        "",
      );
      return [...text.matchAll(/^```ts ?(\w*)\n([^]*?)^```/gm)].map(([, needs, code], index) => ({
        title: `${file} sample ${index + 1}`,
        needs,
        code,
      }));
    },
  );

/** `expression; // => value` and `expression; // throws Name` become assertions. */
export function withAssertions(code: string): string {
  return 'import assert from "node:assert/strict";\n' + code
    .replace(/^( *)(.*); \/\/ => (.*)$/gm, "$1assert.deepEqual($2, $3);")
    .replace(/^( *)(.*); \/\/ throws (\w+).*$/gm, '$1assert.throws(() => $2, { name: "$3" });');
}

export function writeSample(folder: string, { title, code }): string {
  const path = join(folder, `${title.replace(/\W/g, "_")}.ts`);
  writeFileSync(path, withAssertions(code));
  return path;
}
