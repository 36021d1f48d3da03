/** Microsoft's "x64 calling convention". */

import type { Target } from "../target.ts";
import { isFloat, type Passable } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import {
  type CallShape,
  INTEGER_REGISTERS,
  type Piece,
  type Placement,
  type Plan,
  whole,
} from "./plan.ts";
import { StackArea, travellingSize, WORD } from "./slots.ts";

const SLOT_REGISTERS = (["rcx", "rdx", "r8", "r9"] as const).map((name) =>
  INTEGER_REGISTERS.x64.indexOf(name)
);

/** Only what has the size of an integer travels by value, and then as one, whatever it holds. */
function travelsByValue(type: Passable, target: Target): boolean {
  return type.kind !== "class" && [1, 2, 4, 8].includes(layoutOf(type, target).size);
}

export function planWin64(shape: CallShape, target: Target): Plan {
  const stack = new StackArea();
  // The shadow space, which the callee may use however few arguments it has.
  stack.allocate(SLOT_REGISTERS.length * WORD, WORD);

  // An argument's position alone picks its register, in either file.
  const inSlot = (slot: number, size: number, float: boolean): Piece[] => {
    if (slot >= SLOT_REGISTERS.length) return whole("stack", stack.allocate(size, WORD), size);
    const integer = whole("integer", SLOT_REGISTERS[slot], size);
    if (!float) return integer;
    // A variadic callee spills the integer registers and reads its floats from there.
    return [...whole("float", slot, size), ...(shape.variadic ? integer : [])];
  };

  // MSVC puts the hidden pointer after `this`, and a method uses it for every aggregate.
  const resultSlot = shape.method ? 1 : 0;
  const placeResult = (type: Passable): Placement => {
    const indirect = type.kind !== "scalar" && (shape.method || !travelsByValue(type, target));
    const pieces = indirect
      ? inSlot(resultSlot, WORD, false)
      : whole(isFloat(type) ? "float" : "integer", 0, travellingSize(type, target));
    return { type, indirect, pieces };
  };

  const result = shape.result && placeResult(shape.result);
  const parameters = shape.parameters.map((type, index): Placement => {
    const slot = result?.indirect && index >= resultSlot ? index + 1 : index;
    const indirect = !travelsByValue(type, target);
    const size = indirect ? WORD : travellingSize(type, target);
    return { type, indirect, pieces: inSlot(slot, size, isFloat(type)) };
  });
  return { convention: "win64", parameters, result, ...stack.extent() };
}
