/** Synchronous calls through the shim. */
import type { RawFunction } from "../../../runtimes/runtime.ts";
import type { Prepared } from "../../abi/prepare.ts";
import type { Origin } from "../origin.ts";
import { FramedCode } from "../parts/framed_code.ts";
import { callStubs, stubFor } from "../parts/stubs.ts";
import { WrapperCode } from "../parts/wrapper_code.ts";

/** One signature's call to any address. `args` has been counted. */
export type Invoker = (callee: bigint, origin: Origin, args: readonly unknown[]) => unknown;

function callCode(
  code: WrapperCode,
  errno: boolean,
  callee: string,
  origin: string | undefined,
): string {
  const framed = new FramedCode(code, false);
  const stub = stubFor(framed.frame, errno);
  const header = framed.header(callee, stub !== callStubs().plainCall);
  const [takeResult, value] = framed.result(errno);
  const call = `${framed.fill}${header}${code.guard(origin)}${code.source.use(stub)}(f);`;
  return code.withScratch(framed.reserve() + call + code.finish(takeResult, value));
}

export function compileFramed(
  prepared: Prepared,
  label: string,
  callee: bigint,
  origin: Origin | undefined,
  errno: boolean,
): RawFunction {
  const code = new WrapperCode(prepared, label);
  const body = callCode(code, errno, `${callee}n`, origin && code.source.use(origin));
  return code.source.compile(code.names.join(), code.checkCount() + body);
}

/** `positions` says where in `args` each argument lies. */
export function compileInvoker(
  prepared: Prepared,
  label: string,
  positions: readonly number[],
): Invoker {
  const code = new WrapperCode(prepared, label);
  const unpack = code.names.map((name, index) => `const ${name}=args[${positions[index]}];`);
  return code.source.compile(
    "callee,origin,args",
    unpack.join("") + callCode(code, false, "callee", "origin"),
  );
}
