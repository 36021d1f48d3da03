/** Generated code that fills a frame at offset `f` for the shim, and reads its results. */
import { encodeValue } from "../../convert/encode.ts";
import { acceptScalar, scratchWord, storeWord } from "../../convert/scalar.ts";
import { scratch } from "../../convert/scratch.ts";
import { at, putScalar, scatter, take } from "../../convert/site_code.ts";
import type { BytesSite, ScalarSite } from "../../convert/sites.ts";
import { Frame } from "../../shim/frame.ts";
import { errorReader } from "./errno.ts";
import { type FrameLayout, frameLayoutOf } from "./frame_layout.ts";
import type { WrapperCode } from "./wrapper_code.ts";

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
    // Getters and conversions run first: they could detach a buffer whose address was taken.
    const first = args.map((site, index) =>
      site.kind === "bytes" ? this.#putBytes(site, index) : code.convert(site.type, index)
    );
    const scalars = args.map((site, index) =>
      site.kind === "scalar" ? this.#putScalar(site, index) : ""
    );
    const storage = result?.kind === "bytes" ? this.#putAddress(result) : "";
    this.fill = `let t;${first.join("")}${scalars.join("")}${storage}`;
  }

  #putAddress({ whole, address }: BytesSite): string {
    if (!address) return "";
    const word = this.#async ? `home+${whole.offset}n` : scratchWord(at(whole));
    return `{const w=${word};${storeWord(at(address), "w")}}`;
  }

  #putBytes(site: BytesSite, index: number): string {
    const { source, names } = this.#code;
    return encodeValue(source, site.type, at(site.whole), names[index], this.#code.step(index)) +
      scatter(site) + this.#putAddress(site);
  }

  #putScalar(site: ScalarSite, index: number): string {
    const { source, values } = this.#code;
    const how = { step: this.#code.step(index), argument: !this.#async };
    const accepted = acceptScalar(source, site.type, values[index], how);
    return `{const w=${accepted};${putScalar(source, site, "w")}}`;
  }

  /** Statements that say what to call. `callee` is code for a bigint: an address or a syscall's number. */
  header(callee: string, readsExtras = true): string {
    const extras = readsExtras ? [[Frame.extras, this.frame.extras] as const] : [];
    const constants = [...this.frame.constants, ...extras].map(([offset, value]) =>
      typeof value === "bigint"
        ? `m.setBigUint64(f+${offset},${value}n,true);`
        : `m.setInt32(f+${offset},${value},true);`
    );
    return `m.setBigUint64(f+${this.frame.callee},${callee},true);${constants.join("")}`;
  }

  /** Statements that declare `r`, and an expression for what the call gives. */
  result(errno: boolean): [statements: string, value: string] {
    const { source } = this.#code;
    const { result } = this.frame;
    const statements = result ? take(source, result, "r") : "const r=undefined;";
    return [statements, errno ? `${source.use(errorReader())}(r,m,f)` : "r"];
  }

  /** Declares `f`. */
  reserve(): string {
    const { size, align } = this.frame;
    return `const f=${this.#code.source.use(scratch())}.reserve(${size},${align});`;
  }
}
