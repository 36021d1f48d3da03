/** Compiled calls through the shim: the wrapper fills a frame, and a stub makes the call. */
import type { RawFunction } from "../../../runtimes/runtime.ts";
import type { Prepared } from "../../abi/prepare.ts";
import { encodeValue } from "../../convert/encode.ts";
import { at, putScalar, readLocation, scatter } from "../../convert/location_code.ts";
import type { BytesLocation, ScalarLocation } from "../../convert/locations.ts";
import { acceptScalar, scratchWord, storeWord } from "../../convert/scalar.ts";
import { scratch } from "../../convert/scratch.ts";
import { Frame } from "../../shim/frame.ts";
import type { Callee } from "../callee.ts";
import { errorReader, type FrameLayout, frameLayoutOf } from "../frame_layout.ts";
import type { Origin } from "../origin.ts";
import { callStubs, type Stub, stubFor, wasLeftEarly } from "../stubs.ts";
import { WrapperCode } from "../wrapper_code.ts";

/** Generates the code that fills a frame at scratch offset `f`, and reads its results. */
export class FramedCode {
  readonly frame: FrameLayout;
  /** Statements that convert and place every argument. */
  readonly fill: string;
  readonly #code: WrapperCode;
  readonly #async: boolean;

  /** An async call's frame is filled here and then moved to the address `home`. */
  constructor(code: WrapperCode, async: boolean) {
    this.#code = code;
    this.#async = async;
    const { args, result } = this.frame = frameLayoutOf(code.prepared);
    code.source.define("m", scratch().view);
    // Getters and conversions run before any argument's address is taken, since they could detach
    // it.
    const first = args.map((location, index) =>
      location.kind === "bytes"
        ? this.#putBytes(location, index)
        : code.convert(location.type, index)
    );
    const scalars = args.map((location, index) =>
      location.kind === "scalar" ? this.#putScalar(location, index) : ""
    );
    const storage = result?.kind === "bytes" ? this.#putAddress(result) : "";
    this.fill = `let t;${first.join("")}${code.recheck(async)}${scalars.join("")}${storage}`;
  }

  #putAddress({ whole, address }: BytesLocation): string {
    if (!address) return "";
    const word = this.#async ? `home+${whole.offset}n` : scratchWord(at(whole));
    return `{const w=${word};${storeWord(at(address), "w")}}`;
  }

  #putBytes(location: BytesLocation, index: number): string {
    const { source, names } = this.#code;
    const step = this.#code.step(index);
    return encodeValue(source, location.type, at(location.whole), names[index], step) +
      scatter(location) + this.#putAddress(location);
  }

  #putScalar(location: ScalarLocation, index: number): string {
    const { source, values } = this.#code;
    const how = { step: this.#code.step(index), argument: !this.#async };
    const accepted = acceptScalar(source, location.type, values[index], how);
    return `{const w=${accepted};${putScalar(source, location, "w")}}`;
  }

  /** Returns statements that store what to call. `callee` is an expression for a bigint. */
  header(callee: string, readsExtras = true): string {
    const extras = readsExtras ? [[Frame.extras, this.frame.extras] as const] : [];
    const constants = [...this.frame.constants, ...extras].map(([offset, value]) =>
      typeof value === "bigint"
        ? `m.setBigUint64(f+${offset},${value}n,true);`
        : `m.setInt32(f+${offset},${value},true);`
    );
    return `m.setBigUint64(f+${this.frame.callee},${callee},true);${constants.join("")}`;
  }

  /** Returns statements that declare `r`, and an expression for the wrapper's return value. */
  result(errno: boolean): [statements: string, value: string] {
    const { source } = this.#code;
    const { result } = this.frame;
    const statements = result ? readLocation(source, result, "r") : "const r=undefined;";
    return [statements, errno ? `${source.use(errorReader())}(r,m,f)` : "r"];
  }

  /** Declares `f`. */
  reserve(): string {
    const { size, align } = this.frame;
    return `const f=${this.#code.source.use(scratch())}.reserve(${size},${align});`;
  }
}

/** Calls any address with one signature. The caller has checked the number of `args`. */
export type Invoker = (callee: bigint, origin: Origin, args: readonly unknown[]) => unknown;

function callCode(
  code: WrapperCode,
  errno: boolean,
  callee: string,
  origin: string | undefined,
  unwind?: boolean,
  ownStub?: Stub,
): string {
  const framed = new FramedCode(code, false);
  const stub = ownStub ?? stubFor(framed.frame, errno, unwind);
  const header = framed.header(callee, stub !== callStubs().plainCall);
  const [takeResult, value] = framed.result(errno);
  const { base, more } = callStubs();
  const enter = `${code.source.use(stub)}(${[`${base}+f`, ...more]});`;
  const call = framed.fill + header + code.guard(origin) + code.giveUp(callee) + enter;
  const hasResult = unwind ? `!${code.source.use(wasLeftEarly)}(f)` : undefined;
  return code.withScratch(framed.reserve() + call + code.finish(takeResult, value, hasResult));
}

/** `stub` makes the call in place of the shim's usual one. */
export function compileFramed(
  prepared: Prepared,
  label: string,
  { address, origin, unwind }: Callee,
  errno: boolean,
  stub?: Stub,
): RawFunction {
  const code = new WrapperCode(prepared, label);
  const body = callCode(
    code,
    errno,
    `${address}n`,
    origin && code.source.use(origin),
    unwind,
    stub,
  );
  return code.source.compile(code.names.join(), code.checkCount() + body);
}

/** Compiles the same wrapper for `call`. `positions` has each argument's index in `args`. */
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
