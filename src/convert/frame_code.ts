/** Generated code that moves values in and out of a frame, as a plan places them. */
import type { Piece, Placement } from "../abi/plan.ts";
import { Frame } from "../shim/frame.ts";
import { type Aggregate, isFloat, isSigned, type Scalar } from "../types/ctype.ts";
import { alignUp, layoutOf } from "../types/layout.ts";
import { decodeValue } from "./decode.ts";
import { encodeValue } from "./encode.ts";
import { loadScalar, storeScalar } from "./scalar.ts";
import type { Source } from "./source.ts";

/** An offset into the view `m`: a variable's value plus a constant. */
export interface Location {
  readonly base: string;
  readonly offset: number;
}

/** Finds each piece of one side of a call: its arguments or its results. */
export type Side = (piece: Piece) => Location;

export function at({ base, offset }: Location, extra = 0): string {
  return `${base}+${offset + extra}`;
}

export function argumentSide(frame: string, stack: Location): Side {
  return ({ place, at }) =>
    place === "stack"
      ? { base: stack.base, offset: stack.offset + at }
      : { base: frame, offset: (place === "integer" ? Frame.integers : Frame.floats) + at * 8 };
}

export function resultSide(frame: string): Side {
  return ({ place, at }) => ({
    base: frame,
    offset: (place === "integer" ? Frame.integerResults : Frame.floatResults) + at * 8,
  });
}

/** Emits the moves of one generated function, and counts the scratch memory they need at `f`. */
export class FrameCode {
  size: number;
  align = 16;

  constructor(readonly source: Source, reserved: number) {
    this.size = reserved;
  }

  /** Room for a value that does not lie in the frame whole. */
  temporary(type: Aggregate): Location {
    const { size, align } = layoutOf(type, this.source.target);
    this.align = Math.max(this.align, align);
    const offset = alignUp(this.size, Math.max(16, align));
    this.size = offset + alignUp(size, 16);
    return { base: "f", offset };
  }

  /** Where the value starts, if its pieces lie end to end and hold all of it. */
  #whole({ type, pieces }: Placement, side: Side): Location | undefined {
    const start = pieces[0] && side(pieces[0]);
    let covered = 0;
    for (const piece of pieces) {
      const { base, offset } = side(piece);
      if (piece.offset !== covered || base !== start.base || offset !== start.offset + covered) {
        return;
      }
      covered += piece.size;
    }
    return covered === layoutOf(type, this.source.target).size ? start : undefined;
  }

  #copyPieces({ pieces }: Placement, side: Side, value: Location, toFrame: boolean): string {
    let code = "";
    for (const piece of pieces) {
      for (let done = 0; done < piece.size; done += 4) {
        const ends = [at(side(piece), done), at(value, piece.offset + done)];
        const [to, from] = toFrame ? ends : ends.reverse();
        code += `m.setInt32(${to},m.getInt32(${from},true),true);`;
      }
    }
    return code;
  }

  /** Statements that spread an encoded aggregate over its pieces. */
  scatter(placement: Placement, side: Side, value: Location): string {
    return this.#copyPieces(placement, side, value, true);
  }

  /** Statements that place the converted variable `w`, declared as `type` and perhaps promoted. */
  putScalar(type: Scalar, placement: Placement, side: Side, w: string): string {
    const travels = placement.type as Scalar;
    const value = type.code === "f" && travels.code === "d" ? `Math.fround(${w})` : w;
    return placement.pieces.map((piece) => {
      const store = storeScalar(travels, piece.size, at(side(piece)), value);
      if (piece.place !== "integer" || piece.size === 8 || isFloat(type)) return store;
      // The kernel, and C that was declared with a wider type, read the whole register.
      return `${store}m.setInt32(${at(side(piece), 4)},${isSigned(type) ? `${w}>>31` : "0"},true);`;
    }).join("");
  }

  /** Statements that check the variable `v` and place it. */
  putAggregate(type: Aggregate, placement: Placement, side: Side, v: string, step: string): string {
    const whole = this.#whole(placement, side);
    const location = whole ?? this.temporary(type);
    const encode = encodeValue(this.source, type, at(location), v, step);
    return whole ? encode : encode + this.scatter(placement, side, location);
  }

  /** Statements that declare `name` as the JS value of something passed directly. */
  take(type: Scalar | Aggregate, placement: Placement, side: Side, name: string): string {
    if (type.kind === "scalar") {
      // A promoted integer's low bytes are still its value, but a promoted float's are not.
      const stored = isFloat(type) ? placement.type as Scalar : type;
      return `const ${name}=${loadScalar(this.source, stored, at(side(placement.pieces[0])))};`;
    }
    const whole = this.#whole(placement, side);
    const location = whole ?? this.temporary(type);
    const gather = whole ? "" : this.#copyPieces(placement, side, location, false);
    return `${gather}const ${name}=${decodeValue(this.source, type, at(location))};`;
  }
}
