/**
 * Turns a plan's registers and stack slots into offsets in a frame. This is the only place that
 * decides where a value's bytes go: `site_code.ts` prints its sites, and `site_moves.ts` runs them.
 */
import type { Piece, Placement } from "../abi/plan.ts";
import { WORD } from "../abi/slots.ts";
import { Frame } from "../shim/frame.ts";
import type { Target } from "../target.ts";
import { withConversion } from "../types/conversion.ts";
import { type CppClass, isFloat, type Passable, type Scalar, scalar } from "../types/ctype.ts";
import { alignUp, layoutOf } from "../types/layout.ts";
import { toObjectAddress } from "./pointer.ts";

/** An offset into the scratch memory: a variable's value plus a constant. */
export interface Location {
  readonly base: string;
  readonly offset: number;
}

/** Finds each piece of one side of a call: its arguments or its results. */
export type Side = (piece: Piece) => Location;

export interface ScalarSite {
  readonly kind: "scalar";
  readonly type: Scalar;
  /** A variadic `float`, which travels as a `double`. */
  readonly promotedFloat: boolean;
  /** Each gets the whole value, extended to its size. */
  readonly stores: readonly { readonly at: Location; readonly size: number }[];
}

/** Any other value, which is converted at `whole`. */
export interface BytesSite {
  readonly kind: "bytes";
  readonly type: Passable;
  readonly whole: Location;
  /** The runs that travel elsewhere, each `offset` bytes into the value. */
  readonly moves: readonly { readonly at: Location; readonly offset: number; size: number }[];
  /** Where its address goes, if it travels by that. */
  readonly address?: Location;
}

export type Site = ScalarSite | BytesSite;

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

/** A C++ object never moves, so all that travels is its address. */
function addressOfObject(type: CppClass): Scalar {
  return withConversion(scalar("p"), {
    toC: (value, keeper) => toObjectAddress(type, value, keeper),
    keeps: true,
  });
}

function scalarSite(type: Scalar, { type: travels, pieces }: Placement, side: Side): ScalarSite {
  return {
    kind: "scalar",
    type,
    promotedFloat: type.code === "f" && (travels as Scalar).code === "d",
    stores: pieces.map((piece) => ({
      at: side(piece),
      // The kernel, and C that was declared with a wider type, read the whole register.
      size: piece.place === "integer" && !isFloat(type) ? WORD : piece.size,
    })),
  };
}

/** Makes the sites of one call or callback, and counts the scratch memory that they need at `f`. */
export class Sites {
  align = 16;

  constructor(readonly target: Target, public size: number) {}

  of(type: Passable, placement: Placement, side: Side): Site {
    if (type.kind === "scalar") return scalarSite(type, placement, side);
    if (type.kind === "class") return scalarSite(addressOfObject(type), placement, side);
    const whole = placement.indirect ? undefined : this.#inPlace(placement, side);
    return whole ? { kind: "bytes", type, whole, moves: [] } : this.apart(type, placement, side);
  }

  /** A site that converts the value in room of its own, even if it could lie in the frame. */
  apart(type: Passable, { indirect, pieces }: Placement, side: Side): BytesSite {
    const { size, align } = layoutOf(type, this.target);
    const whole = { base: "f", offset: alignUp(this.size, Math.max(16, align)) };
    this.align = Math.max(this.align, align);
    this.size = whole.offset + alignUp(size, 16);
    if (indirect) return { kind: "bytes", type, whole, moves: [], address: side(pieces[0]) };
    const moves = pieces.map((piece) => ({
      at: side(piece),
      offset: piece.offset,
      size: piece.size,
    }));
    return { kind: "bytes", type, whole, moves };
  }

  /** Where the value starts, if its pieces lie end to end and hold all of it. */
  #inPlace({ type, pieces }: Placement, side: Side): Location | undefined {
    const start = pieces[0] && side(pieces[0]);
    let covered = 0;
    for (const piece of pieces) {
      const { base, offset } = side(piece);
      if (piece.offset !== covered || base !== start.base || offset !== start.offset + covered) {
        return;
      }
      covered += piece.size;
    }
    return covered === layoutOf(type, this.target).size ? start : undefined;
  }
}
