import {
  type Convention,
  INTEGER_REGISTERS,
  INTEGER_RESULT_REGISTERS,
  type Piece,
  type Placement,
} from "../abi/plan.ts";
import { planCall } from "../abi/plan_call.ts";
import { parseSignature } from "../signature/parse.ts";
import type { Target } from "../target.ts";
import { layoutOf } from "../types/layout.ts";
import { CSpelling, type Definition } from "./c_spelling.ts";
import { type InlineType, resolveInline } from "./inline_signature.ts";
import { functionType } from "./typescript_spelling.ts";

export interface ExplainedLayout {
  readonly name: string;
  readonly size: number;
  readonly align: number;
  readonly members: readonly { declaration: string; offset: number; size: number }[];
}

export interface ExplainedValue {
  /** The C type that travels, after the default promotions. */
  readonly type: string;
  /** The pieces hold the value's address. */
  readonly indirect: boolean;
  readonly pieces: readonly { location: string; offset: number; size: number }[];
}

/** What `explain --json` prints, so a member may be added but never changed. */
export interface Explanation {
  readonly target: string;
  readonly convention: Convention | "syscall";
  readonly c: string;
  readonly typescript: string;
  readonly layouts: readonly ExplainedLayout[];
  readonly parameters: readonly ExplainedValue[];
  readonly result: ExplainedValue | null;
  readonly stackBytes: number;
  readonly vectorCount?: number;
}

/** The `syscall` instruction overwrites rcx, so the kernel takes the fourth argument in r10. */
const X64_KERNEL_REGISTERS = INTEGER_REGISTERS.x64.map((name) => name === "rcx" ? "r10" : name);

function locationOf({ place, at }: Piece, integers: readonly string[], { cpu }: Target): string {
  if (place === "integer") return integers[at];
  if (place === "float") return cpu === "x64" ? `xmm${at}` : `v${at}`;
  return cpu === "x64" ? `[rsp+${at}]` : `[sp+${at}]`;
}

function explainLayout({ name, type, members }: Definition, target: Target): ExplainedLayout {
  const { size, align, members: placed } = layoutOf(type, target);
  return {
    name,
    size,
    align,
    members: members.map((declaration, index) => ({
      declaration,
      offset: placed[index].offset,
      size: layoutOf(type.members[index].type, target).size,
    })),
  };
}

export function explain(text: string, target: Target): Explanation {
  const signature = resolveInline(parseSignature(text), target);
  const { convention, parameters, result, stackBytes, vectorCount } = planCall(signature, target);
  const spelling = new CSpelling();
  const c = spelling.prototype(signature);
  const argumentRegisters = convention === "syscall" && target.cpu === "x64"
    ? X64_KERNEL_REGISTERS
    : INTEGER_REGISTERS[target.cpu];
  const resultRegisters = result?.indirect
    ? argumentRegisters
    : INTEGER_RESULT_REGISTERS[target.cpu];
  const explainValue = (placement: Placement, registers: readonly string[]): ExplainedValue => ({
    type: spelling.declare(placement.type as InlineType),
    indirect: placement.indirect,
    pieces: placement.pieces.map((piece) => ({
      location: locationOf(piece, registers, target),
      offset: piece.offset,
      size: piece.size,
    })),
  });
  return {
    target: target.name,
    convention,
    c,
    typescript: functionType(signature),
    layouts: spelling.definitions.map((definition) => explainLayout(definition, target)),
    parameters: parameters.map((placement) => explainValue(placement, argumentRegisters)),
    result: result ? explainValue(result, resultRegisters) : null,
    stackBytes,
    vectorCount,
  };
}
