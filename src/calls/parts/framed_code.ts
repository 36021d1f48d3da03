/** Generated code that fills a frame at offset `f` for the shim, and reads its results. */
import { INTEGER_REGISTERS, type Placement } from "../../abi/plan.ts";
import { decodeValue } from "../../convert/decode.ts";
import { encodeValue } from "../../convert/encode.ts";
import {
  argumentSide,
  at,
  FrameCode,
  type Location,
  resultSide,
} from "../../convert/frame_code.ts";
import type { Keeper } from "../../convert/keeper.ts";
import { toObjectAddress } from "../../convert/pointer.ts";
import { type Root, within } from "../../convert/refusal.ts";
import { acceptScalar, scratchWord, storeWord } from "../../convert/scalar.ts";
import { scratch } from "../../convert/scratch.ts";
import type { Source } from "../../convert/source.ts";
import { Frame } from "../../shim/frame.ts";
import type { Target } from "../../target.ts";
import type { CppClass, Passable } from "../../types/ctype.ts";
import { errorReader } from "./errno.ts";
import { callStubs } from "./stubs.ts";
import type { WrapperCode } from "./wrapper_code.ts";

const ARGUMENTS = argumentSide("f", { base: "f", offset: Frame.stack });

/** The register for a system call's number, and for System V's count of vector registers. */
export function lastIntegerOffset({ cpu }: Target): number {
  return Frame.integers + (INTEGER_REGISTERS[cpu].length - 1) * 8;
}

function acceptObject(type: CppClass, value: unknown, root: Root, keeper: Keeper): bigint {
  try {
    return toObjectAddress(type, value, keeper);
  } catch (error) {
    throw within(error, root);
  }
}

function putAddress({ pieces }: Placement, word: string): string {
  return `{const w=${word};${storeWord(at(ARGUMENTS(pieces[0])), "w")}}`;
}

export class FramedCode {
  readonly frame: FrameCode;
  /** Statements that convert and place every argument. */
  readonly fill: string;
  readonly #code: WrapperCode;
  readonly #async: boolean;
  #resultStorage: Location | undefined;

  /** An async call's frame is filled here and then moved to the address `home`. */
  constructor(code: WrapperCode, async: boolean) {
    const { plan, signature: { result } } = code.prepared;
    this.#code = code;
    this.#async = async;
    this.frame = new FrameCode(code.source, Frame.stack + plan.stackBytes);
    const placements = [...plan.parameters, plan.result!];
    const put = (isScalar: boolean): string =>
      code.types.map((type, index) =>
        (type.kind === "scalar") === isScalar ? this.#put(type, placements[index], index) : ""
      ).join("");
    // Aggregates go first: their getters could detach a buffer whose address was already taken.
    this.fill = `let t;${put(false)}${put(true)}`;
    if (plan.result?.indirect && (result?.kind === "struct" || result?.kind === "union")) {
      this.#resultStorage = this.frame.temporary(result);
      this.fill += putAddress(plan.result, this.#addressOf(this.#resultStorage));
    }
  }

  #addressOf(location: Location): string {
    return this.#async ? `home+${location.offset}n` : scratchWord(at(location));
  }

  #put(type: Passable, placement: Placement, index: number): string {
    const { source, names: { [index]: v } } = this.#code;
    const step = this.#code.step(index);
    if (type.kind === "scalar") {
      const converted = acceptScalar(source, type, v, { step, argument: !this.#async });
      return `{const w=${converted};${this.frame.putScalar(type, placement, ARGUMENTS, "w")}}`;
    }
    if (type.kind === "class") {
      return putAddress(
        placement,
        `${source.use(acceptObject)}(${source.use(type)},${v},${step},k)`,
      );
    }
    if (!placement.indirect) return this.frame.putAggregate(type, placement, ARGUMENTS, v, step);
    const copy = this.frame.temporary(type);
    return encodeValue(source, type, at(copy), v, step) +
      putAddress(placement, this.#addressOf(copy));
  }

  /** Statements that say what to call. `callee` is code for a bigint: an address or a syscall's number. */
  header(callee: string): string {
    const { plan, target } = this.#code.prepared;
    const lastInteger = `f+${lastIntegerOffset(target)}`;
    const syscall = plan.convention === "syscall";
    return `m.setBigUint64(f+${Frame.target},${
      syscall ? `${callStubs().syscall}n` : callee
    },true);` +
      `m.setInt32(f+${Frame.stackBytes},${plan.stackBytes},true);` +
      (plan.stackBytes > 0 ? `m.setInt32(f+${Frame.stackAlign},${plan.stackAlign},true);` : "") +
      (syscall ? `m.setBigUint64(${lastInteger},${callee},true);` : "") +
      (plan.vectorCount === undefined
        ? ""
        : `m.setBigUint64(${lastInteger},${plan.vectorCount}n,true);`);
  }

  #takeResult(source: Source): string {
    const { plan, signature: { result } } = this.#code.prepared;
    if (!result || !plan.result) return "const r=undefined;";
    if (result.kind === "class") {
      return `const r=m.getBigUint64(${at(ARGUMENTS(plan.result.pieces[0]))},true);`;
    }
    if (this.#resultStorage) {
      return `const r=${decodeValue(source, result, at(this.#resultStorage))};`;
    }
    return this.frame.take(result, plan.result, resultSide("f"), "r");
  }

  /** Statements that declare `r`, and an expression for what the call gives. */
  result(errno: boolean): [statements: string, value: string] {
    const statements = this.#takeResult(this.#code.source);
    return [statements, errno ? `${this.#code.source.use(errorReader())}(r,m,f)` : "r"];
  }

  /** Declares `f`. It comes last, when the frame's size is known. */
  reserve(): string {
    const { source } = this.#code;
    source.define("m", scratch().view);
    return `const f=${source.use(scratch())}.reserve(${this.frame.size},${this.frame.align});`;
  }
}
