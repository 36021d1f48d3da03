import { embeddedFileReader } from "../../runtimes/embedded_files.ts";
import { isMainThread } from "../../runtimes/builtins.ts";
import { checkName, mismatch } from "../arguments.ts";
import { LoadError } from "../errors.ts";
import { hostTarget } from "../host.ts";
import { system } from "../os/current.ts";

/** Checks a library's name or path, and converts a `file:` URL to a path. */
export function toPath(name: unknown, what = "name"): string {
  const text = checkName(what, name instanceof URL ? name.href : name);
  if (!(name instanceof URL) && !text.startsWith("file:")) return text;
  const { protocol, hostname, pathname } = new URL(text);
  const windows = hostTarget().os === "windows";
  if (protocol !== "file:" || hostname !== "" && !windows) {
    throw new TypeError(`${what}: expected the URL of a local file, got ${text}`);
  }
  // A percent sign that starts no escape stands for itself.
  const path = checkName(what, decodeURIComponent(pathname.replace(/%(?![0-9a-f]{2})/gi, "%25")));
  if (!windows) return path;
  return (hostname === "" ? path.slice(1) : `//${hostname}${path}`).replaceAll("/", "\\");
}

const copies = new Map<string, string>();

/** Returns `path`, or the path of a copy if it names a file embedded in the executable. */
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

/**
 * `deno run --watch` starts a program again in the same process, where the last run's libraries are
 * still loaded. The loader knows those by the text of their paths first, and only then by the file.
 * So a path that is padded with "/" and "/." opens the loaded library if the file is unchanged, and
 * the new code if it was rebuilt.
 */
const PADDING_STEPS = 32;
const PADDING = new RegExp(`(/\\.?){${PADDING_STEPS}}(?=/[^/]+$)`);

/** Chosen once, so that within a run one path always means one library. */
const spellings = new Map<string, string>();

function respell(path: string): string {
  const steps = Array.from({ length: PADDING_STEPS }, () => Math.random() < 0.5 ? "/" : "/.");
  return path.replace(/(?=\/[^/]+$)/, steps.join(""));
}

/** Returns the path to pass to the loader. A Worker must share the code that is already loaded. */
function spellingOf(path: string): string {
  if (!spellings.has(path)) {
    const leftOver = system().loader.isLoadedFile(path) && isMainThread();
    spellings.set(path, leftOver ? respell(path) : path);
  }
  return spellings.get(path)!;
}

export function plainSpelling(path: string): string {
  return path.replace(PADDING, "");
}

/** Checks the option `folders`, and leaves out the absolute paths of other systems. */
export function toFolders(folders: unknown): string[] {
  if (folders === undefined) return [];
  if (!Array.isArray(folders)) {
    throw new TypeError(mismatch("options.folders", "an array", folders));
  }
  // Such a path comes from a module for several targets. Here it would name an unintended folder.
  const foreign = hostTarget().os === "windows" ? /^\/(?!\/)/ : /^[a-z]:[\\/]/i;
  return folders.map((folder) => toPath(folder, "options.folders"))
    .filter((folder) => !foreign.test(folder));
}

export interface Candidate {
  /** The path to show in errors. */
  readonly path: string;
  /** What to pass to the loader, or the error that says why the file cannot be used. */
  readonly request: string | LoadError;
}

function* candidatesAt(file: string): Iterable<Candidate> {
  try {
    const [path] = system().loader.candidates(pathForSystem(file));
    yield { path, request: spellingOf(path) };
  } catch (error) {
    if (!(error instanceof LoadError)) throw error;
    yield { path: file, request: error };
  }
}

/** Lists the files to try for a library: those in `folders`, and then the system's. */
export function* candidatesFor(name: string, folders: readonly string[]): Iterable<Candidate> {
  const { os, name: target } = hostTarget();
  if (name.includes("/") || os === "windows" && name.includes("\\")) {
    return yield* candidatesAt(name);
  }
  const { loader } = system();
  for (const root of folders.map((folder) => folder.replace(/[\\/]$/, ""))) {
    for (const folder of [`${root}/${target}`, root]) {
      for (const file of loader.fileNamesIn(folder, name)) yield* candidatesAt(`${folder}/${file}`);
    }
  }
  // These are never respelled, since a system library must not be loaded twice.
  for (const path of loader.candidates(name)) yield { path, request: path };
}
