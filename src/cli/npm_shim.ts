/**
 * On Windows npm installs a command as a `.cmd` file. Node looks only for `.com` and `.exe`, and
 * starts a `.cmd` only through a shell, which would reinterpret the user's arguments. So the file is
 * read for the program that it starts.
 */

import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";

/** As npm, pnpm and Yarn write it: a path from the file's own folder, and then all the arguments. */
const TARGET = /"%(?:dp0%|~dp0)\\([^"]+)"\s+%\*/;

/** The words that run a command which has a `.cmd` file on the search path. */
export function commandBehindShim(name: string, searchPath: string): string[] | undefined {
  for (const entry of searchPath.split(delimiter).filter(Boolean)) {
    const folder = entry.replaceAll('"', "");
    const shim = join(folder, `${name}.cmd`);
    const relative = existsSync(shim) && TARGET.exec(readFileSync(shim, "utf8"))?.[1];
    if (!relative) continue;
    const target = join(folder, ...relative.split("\\"));
    if (/\.exe$/i.test(target)) return [target];
    if (/\.[cm]?js$/i.test(target)) return [process.execPath, target];
  }
}
