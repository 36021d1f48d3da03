import { cLibrary, systemFunctions } from "./c_functions.ts";
import { kernel, wide, wideResult } from "./kernel32.ts";
import { copyInFolder, type FileCalls } from "./private_copy.ts";

const MOVEFILE_REPLACE_EXISTING = 1;

const c = systemFunctions(cLibrary, { _wfopen: "bb)p" });

export const WINDOWS_FILES: FileCalls = {
  open: (path, mode) => c._wfopen(wide(path), wide(mode)),
  makeFolder: (path) => void kernel.CreateDirectoryW(wide(path), 0n),
  rename: (from, to) => void kernel.MoveFileExW(wide(from), wide(to), MOVEFILE_REPLACE_EXISTING),
  remove: (path) => void kernel.DeleteFileW(wide(path)),
};

/** Not the temporary folder, which a service shares with every user. */
export function copyInProfile(name: string, bytes: Uint8Array): string {
  const folder = wideResult((buffer, size) =>
    kernel.GetEnvironmentVariableW(wide("LOCALAPPDATA"), buffer, size)
  );
  if (folder === "") throw new Error("cannot copy it to %LOCALAPPDATA%, which is not set");
  return copyInFolder(WINDOWS_FILES, folder, name, bytes);
}
