import { hostTarget } from "../../host.ts";
import { Frame } from "../../shim/frame.ts";

/** Makes what a call with the `errno` option gives, from its value and its frame. */
type ErrorReader = (value: unknown, view: DataView, frame: number) => object;

const onPosix: ErrorReader = (value, view, frame) => ({
  value,
  errno: view.getInt32(frame + Frame.errno, true),
});

const onWindows: ErrorReader = (value, view, frame) => ({
  value,
  errno: view.getInt32(frame + Frame.errno, true) || view.getInt32(frame + Frame.errno + 4, true),
  lastError: view.getUint32(frame + Frame.lastError, true),
});

export function errorReader(): ErrorReader {
  return hostTarget().os === "windows" ? onWindows : onPosix;
}
