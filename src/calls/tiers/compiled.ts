import type { RawFunction } from "../../../runtimes/runtime.ts";
import type { Prepared } from "../../abi/prepare.ts";
import type { Callee } from "../callee.ts";
import { shimWorks } from "../parts/stubs.ts";
import { compileDirect } from "../routes/direct.ts";
import { compileFramed } from "../routes/framed.ts";

/** Makes the function for a synchronous call. `label` names it in errors. */
export type CallMaker = typeof compileCall;

/** The fastest wrapper for a synchronous call. With no shim, the runtime's slow way may do. */
export function compileCall(
  prepared: Prepared,
  label: string,
  callee: Callee,
  errno: boolean,
): RawFunction {
  const direct = errno ? undefined : compileDirect(prepared, label, callee) ??
    (shimWorks() ? undefined : compileDirect(prepared, label, callee, "once"));
  return direct ?? compileFramed(prepared, label, callee.address, callee.origin, errno);
}
