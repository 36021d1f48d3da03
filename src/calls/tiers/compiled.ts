import type { RawFunction } from "../../../runtimes/runtime.ts";
import type { Prepared } from "../../abi/prepare.ts";
import type { Callee } from "../callee.ts";
import { compileDirect } from "../routes/direct.ts";
import { compileFramed } from "../routes/framed.ts";

/** Makes the function for a synchronous call. `label` names it in errors. */
export type CallMaker = typeof compileCall;

/** The fastest wrapper for a synchronous call. */
export function compileCall(
  prepared: Prepared,
  label: string,
  callee: Callee,
  errno: boolean,
): RawFunction {
  return (errno ? undefined : compileDirect(prepared, label, callee)) ??
    compileFramed(prepared, label, callee.address, callee.origin, errno);
}
