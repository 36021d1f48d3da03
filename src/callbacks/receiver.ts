/** Generates the JS end of a callback, from the same plan that a call uses. */
import type { Placement } from "../abi/plan.ts";
import type { Prepared } from "../abi/prepare.ts";
import { decodeValue } from "../convert/decode.ts";
import { encodeValue } from "../convert/encode.ts";
import { argumentSide, at, FrameCode, resultSide } from "../convert/frame_code.ts";
import { acceptScalar } from "../convert/scalar.ts";
import { MAILBOX, scratch } from "../convert/scratch.ts";
import { Source } from "../convert/source.ts";
import { ffi } from "../host.ts";
import { Frame } from "../shim/frame.ts";
import { signatureLabel } from "../signature/label.ts";
import { containsScalar } from "../types/compare.ts";
import { isAggregate, type Passable } from "../types/ctype.ts";
import { layoutOf } from "../types/layout.ts";
import type { Slot } from "./dispatch.ts";
import { recordFailure } from "./failure.ts";

const ARGUMENTS = argumentSide(`${MAILBOX}`, { base: "stack", offset: 0 });
const RESULTS = resultSide(`${MAILBOX}`);

function addressIn({ pieces }: Placement): string {
  return `m.getBigUint64(${at(ARGUMENTS(pieces[0]))},true)`;
}

function clearMemory(address: bigint, size: number): void {
  if (size > 0) new Uint8Array(ffi().memoryAt(address, size)).fill(0);
}

function takeParameter(
  frame: FrameCode,
  type: Passable,
  placement: Placement,
  name: string,
): string {
  const { source } = frame;
  if (type.kind === "class") return `const ${name}=${addressIn(placement)};`;
  if (!placement.indirect) return frame.take(type, placement, ARGUMENTS, name);
  const copy = `memory.pushCopy(${addressIn(placement)},${layoutOf(type, source.target).size})`;
  return `const ${name}=${decodeValue(source, type, copy)};`;
}

/** The mailbox is written last: a getter on the result can run other callbacks through it. */
function putResult(frame: FrameCode, { signature: { result, text }, plan }: Prepared): string {
  if (!result || !plan.result || result.kind === "class") return "";
  const { source } = frame;
  const step = source.use({ root: `the result of callback ${signatureLabel(text)}` });
  const keeper = containsScalar(result, "pZ") ? "slot.resultKeeper(thread)" : "undefined";
  if (result.kind === "scalar") {
    const converted = acceptScalar(source, result, "r", { step });
    return `const k=typeof r==="bigint"||r===null?undefined:${keeper},w=${converted};` +
      frame.putScalar(result, plan.result, RESULTS, "w");
  }
  const value = frame.temporary(result);
  const deliver = plan.result.indirect
    ? `memory.copyOut(storage,${at(value)},${layoutOf(result, source.target).size});`
    : frame.scatter(plan.result, RESULTS, value);
  return `const k=${keeper};${encodeValue(source, result, at(value), "r", step)}${deliver}`;
}

function zeroResultRegisters(): string {
  let code = "";
  for (let offset = Frame.integerResults; offset < Frame.resultsEnd; offset += 8) {
    code += `m.setFloat64(${MAILBOX + offset},0);`;
  }
  return code;
}

export function compileReceiver(prepared: Prepared): Slot["receive"] {
  const { signature: { parameters, result }, plan, target } = prepared;
  const source = new Source(target);
  source.define("memory", scratch());
  source.define("m", scratch().view);
  const frame = new FrameCode(source, 0);

  const names = parameters.map((_, index) => `a${index}`);
  const take = parameters.map((type, index) =>
    takeParameter(frame, type, plan.parameters[index], names[index])
  );
  if (result?.kind === "class") names.push("storage");
  const run = `${take.join("")}const fn=slot.fn,r=fn(${names});${putResult(frame, prepared)}`;

  const usesStack = plan.parameters.some(({ pieces }) =>
    pieces.some(({ place }) => place === "stack")
  );
  const callerStack = `m.getBigUint64(${MAILBOX + Frame.callerStack},true)`;
  const reserve =
    (usesStack ? `const stack=memory.pushCopy(${callerStack},${plan.stackBytes});` : "") +
    (parameters.some(isAggregate) || result && isAggregate(result)
      ? `const f=memory.reserve(${frame.size},16);`
      : "");
  const fail = `${zeroResultRegisters()}${source.use(recordFailure)}(e);`;
  if (!result || !plan.result?.indirect) {
    return source.compile("slot,thread", `try{${reserve}${run}}catch(e){${fail}}`);
  }
  const clear = `${source.use(clearMemory)}(storage,${layoutOf(result, target).size})`;
  // The hidden pointer is also the result, where the ABI asks for that, and harmless elsewhere.
  return source.compile(
    "slot,thread",
    `const storage=${addressIn(plan.result)};try{${reserve}${run}}catch(e){${fail}${clear}}` +
      `finally{m.setBigUint64(${MAILBOX + Frame.integerResults},storage,true)}`,
  );
}
