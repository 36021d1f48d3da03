/** System V x86-64: the psABI's section 3.2.3, "Parameter Passing". */

import type { Target } from "../target.ts";
import { type CType, isFloat, type Passable } from "../types/ctype.ts";
import { bitFieldSpan, layoutOf } from "../types/layout.ts";
import { type CallShape, type Piece, type Placement, type Plan, whole } from "./plan.ts";
import { StackArea, travellingSize, WORD } from "./slots.ts";

type RegisterClass = "integer" | "float";
type RegisterCounts = Record<RegisterClass, number>;

/** One class for each eightbyte; one that holds only padding has none and takes no register. */
type Eightbytes = readonly (RegisterClass | undefined)[];

const ARGUMENT_REGISTERS: RegisterCounts = { integer: 6, float: 8 };
const MAX_REGISTER_BYTES = 2 * WORD;

/** A value's classes, or `undefined` for the class MEMORY. */
function classify(type: Passable, target: Target): Eightbytes | undefined {
  if (layoutOf(type, target).size > MAX_REGISTER_BYTES) return undefined;
  const classes: (RegisterClass | undefined)[] = [undefined, undefined];

  // Where fields share an eightbyte, INTEGER wins over SSE.
  const merge = (offset: number, found: RegisterClass): void => {
    const index = Math.floor(offset / WORD);
    if (classes[index] !== "integer") classes[index] = found;
  };

  // Unions can repeat one type at one offset exponentially often.
  const seen = new Map<CType, Set<number>>();

  /** False for an unaligned field, which sends the whole value to memory. */
  const visit = (part: CType, offset: number): boolean => {
    const { size, align, members } = layoutOf(part, target);
    if (offset % align !== 0) return false;
    const offsets = seen.get(part) ?? new Set();
    if (size === 0 || offsets.has(offset)) return true;
    seen.set(part, offsets.add(offset));
    switch (part.kind) {
      case "class":
      case "wide":
        return false;
      case "scalar":
        merge(offset, isFloat(part) ? "float" : "integer");
        return true;
      case "array":
        for (let at = 0; at < size; at += size / part.length) {
          if (!visit(part.element, offset + at)) return false;
        }
        return true;
      default:
        return members.every((member) => {
          const start = offset + member.offset;
          if (member.type.kind !== "bits") return visit(member.type, start);
          if (member.type.width > 0) {
            merge(start, "integer");
            merge(start + bitFieldSpan(member.bit, member.type.width) - 1, "integer");
          }
          return true;
        });
    }
  };

  return visit(type, 0) ? classes : undefined;
}

/** Gives each eightbyte the next register of its class, counting them in `used`. */
function takeRegisters(classes: Eightbytes, size: number, used: RegisterCounts): Piece[] {
  return classes.flatMap((place, index) => {
    if (!place) return [];
    const offset = index * WORD;
    return { offset, size: Math.min(WORD, size - offset), place, at: used[place]++ };
  });
}

function fits(classes: Eightbytes, used: RegisterCounts): boolean {
  return (["integer", "float"] as const).every((place) =>
    used[place] + classes.filter((found) => found === place).length <= ARGUMENT_REGISTERS[place]
  );
}

export function planSysV(shape: CallShape, target: Target): Plan {
  const used: RegisterCounts = { integer: 0, float: 0 };
  const stack = new StackArea();

  const placeResult = (type: Passable): Placement => {
    const classes = classify(type, target);
    // The hidden pointer is the first argument, ahead of `this` too (Itanium C++ ABI, 3.1.3).
    if (!classes) return { type, indirect: true, pieces: whole("integer", used.integer++, WORD) };
    const pieces = takeRegisters(classes, travellingSize(type, target), { integer: 0, float: 0 });
    return { type, indirect: false, pieces };
  };

  const placeParameter = (type: Passable): Placement => {
    const indirect = type.kind === "class";
    const classes: Eightbytes | undefined = indirect ? ["integer"] : classify(type, target);
    const size = indirect ? WORD : travellingSize(type, target);
    // All of its registers or none: later arguments still take what is left.
    if (classes && fits(classes, used)) {
      return { type, indirect, pieces: takeRegisters(classes, size, used) };
    }
    const align = indirect ? WORD : layoutOf(type, target).align;
    return { type, indirect, pieces: whole("stack", stack.allocate(size, align), size) };
  };

  const result = shape.result && placeResult(shape.result);
  const parameters = shape.parameters.map(placeParameter);
  return {
    convention: "sysv",
    parameters,
    result,
    ...stack.extent(),
    ...(shape.variadic && { vectorCount: used.float }),
  };
}
