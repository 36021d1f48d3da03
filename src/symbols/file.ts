import { LoadError } from "../errors.ts";
import { hostTarget } from "../host.ts";
import { system } from "../os/current.ts";
import { readAndClose } from "../os/files.ts";
import { exportedNames, LibraryFormatError } from "./exported_names.ts";

/** The exported names of the library at `path`, or undefined if no such file can be opened. */
export function namesInFile(path: string): string[] | undefined {
  const bytes = readAndClose(system().openFile(path));
  try {
    return bytes && exportedNames(bytes, hostTarget().cpu);
  } catch (error) {
    if (!(error instanceof LibraryFormatError)) throw error;
    throw new LoadError(path, [{ path, reason: error.message }]);
  }
}
