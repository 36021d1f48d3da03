/** Remembers where each callback was made and freed, for late calls, leaks and deadlocks. */
import { slots } from "../../callbacks/slot.ts";
import { type CallbackOwner, hooks } from "../../hooks.ts";
import { plural } from "../../plural.ts";
import { signatureLabel } from "../../signature/parse.ts";
import { JsStack } from "../js_stack.ts";
import { observeCallbacks } from "../observe.ts";
import { section } from "../output.ts";
import { active } from "./active_call.ts";
import { watchCallback } from "./deadlocks.ts";

interface History {
  /** Such as `callback compare "pp)i"`. */
  readonly label: string;
  /** The function that a plain JS function was passed to. */
  readonly passedTo: string | undefined;
  readonly owner: CallbackOwner;
  readonly made: JsStack;
  freed?: JsStack;
}

/** By slot number. A slot is reused only long after it was freed. */
const histories: (History | undefined)[] = [];

function describeOrigin({ passedTo, made }: History): string {
  return section(`The callback was ${passedTo ? `passed to ${passedTo}` : "made"}`, made.lines());
}

function made(slot: number, name: string, owner: CallbackOwner): void {
  histories[slot]?.made.discard();
  histories[slot]?.freed?.discard();
  const call = owner === "argument" ? active.call : undefined;
  const signature = signatureLabel(slots[slot].receiver.signature.text);
  const history = histories[slot] = {
    label: `callback ${name && `${name} `}${signature}`,
    passedTo: call?.name,
    owner,
    made: (call?.stack() ?? new JsStack(made)).keep(),
  };
  watchCallback(slot, history.label, () => describeOrigin(history));
}

function freed(slot: number): void {
  const history = histories[slot];
  if (history) history.freed = new JsStack(freed).keep();
}

/** The library has just given the slot a function that throws. This adds the history to its error. */
function ended(slot: number): void {
  const history = histories[slot];
  if (!history) return;
  const refuse = slots[slot].fn;
  slots[slot].fn = () => {
    try {
      refuse();
    } catch (error) {
      const sections = describeOrigin(history) +
        section("It was freed", history.freed?.lines() ?? []);
      const heading = `${(error as Error).message}\nIt is the ${history.label}.\n`;
      throw new Error(`${heading}${sections}\nC called it:`);
    }
  };
}

export function checkCallbacks(): void {
  observeCallbacks(made);
  hooks.callbackFreed = freed;
  hooks.callbackEnded = ended;
}

/** Lists the callbacks from `newCallback` that are not freed, by where they were made. */
export function describeLeaks(): string {
  const leaked = histories.filter((history) => history?.owner === "user" && !history.freed);
  if (leaked.length === 0) return "";
  const groups = Map.groupBy(leaked as History[], ({ made }) => made.lines()[0]);
  const sections = [...groups.values()].sort((a, b) => b.length - a.length).map((group) => {
    const lines = group[0].made.lines();
    return section(
      `${group.length} x ${group[0].label}, made`,
      lines.length > 0 ? lines : ["at an unknown place"],
    );
  });
  const were = leaked.length === 1 ? "was" : "were";
  return `\ntsdc: ${plural(leaked.length, "callback")} ${were} never freed\n${sections.join("")}`;
}
