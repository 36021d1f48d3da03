import { embeddedFileReader } from "../../runtimes/embedded_files.ts";
import { LoadError } from "../errors.ts";
import { system } from "../os/current.ts";

const copies = new Map<string, string>();

/** A path that the OS can open: `path` itself, or a copy of a file embedded in the executable. */
export function pathForSystem(path: string): string {
  const readEmbedded = (path.includes("/") || path.includes("\\")) && embeddedFileReader(path);
  if (!readEmbedded) return path;
  try {
    const name = path.split(/[\\/]/).at(-1)!;
    if (!copies.has(path)) copies.set(path, system().privateCopy(name, readEmbedded()));
    return copies.get(path)!;
  } catch (error) {
    throw new LoadError(path, [{ path, reason: (error as Error).message }]);
  }
}
