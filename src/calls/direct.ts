/** Calls that the runtime's own FFI makes, with tsdc's checks around them. */
import type { RawFunction, Shape } from "../../runtimes/runtime.ts";
import { widthOf } from "../convert/integer.ts";
import { acceptScalar, isWide, presentScalar } from "../convert/scalar.ts";
import { hostTarget } from "../host.ts";
import type { Target } from "../target.ts";
import { isFloat, isPointer, isSigned, type Scalar } from "../types/ctype.ts";
import { scalarSize } from "../types/layout.ts";
import type { Origin } from "./origin.ts";
import type { Prepared } from "./prepare.ts";
import { WrapperCode } from "./wrapper_code.ts";

function shapeCode(type: Scalar, target: Target): string {
  if (isFloat(type)) return type.code;
  if (isPointer(type)) return "p";
  return !isWide(type, target) ? "i" : isSigned(type) ? "l" : "L";
}

/**
 * The signature's shape, if it is only scalars in registers of the host's convention. Stack
 * arguments go through the shim, whose placing of them is checked on every ABI.
 */
export function directShape({ signature, plan, target }: Prepared): Shape | undefined {
  const { parameters, result, mode, variadic } = signature;
  if (target !== hostTarget() || mode !== "default" || variadic) return undefined;
  if (result && result.kind !== "scalar") return undefined;
  if (parameters.some(({ kind }) => kind !== "scalar")) return undefined;
  if (plan.parameters.some(({ pieces }) => pieces[0].place === "stack")) return undefined;
  const codes = parameters.map((type) => shapeCode(type as Scalar, target));
  return `${codes.join("")})${result ? shapeCode(result, target) : "v"}`;
}

/** C leaves the upper bits of a narrow result undefined. */
function extended(type: Scalar, target: Target, raw: string): string {
  if (isFloat(type) || isWide(type, target)) return raw;
  const unused = 32 - scalarSize(type, target) * 8;
  if (unused === 0) return isSigned(type) ? raw : `(${raw}>>>0)`;
  return `(${raw}<<${unused}${isSigned(type) ? ">>" : ">>>"}${unused})`;
}

export function compileDirect(
  prepared: Prepared,
  label: string,
  native: RawFunction,
  origin: Origin | undefined,
): RawFunction {
  const code = new WrapperCode(prepared, label);
  const { source, names } = code;
  const { target } = prepared;
  const types = code.types as readonly Scalar[];
  const result = prepared.signature.result as Scalar | undefined;

  const conversions = types.map((type, index) => {
    const how = { step: code.step(index), argument: true };
    return `const w${index}=${acceptScalar(source, type, names[index], how)};`;
  });
  const args = types.map((type, index) =>
    !isFloat(type) && widthOf(type, target) <= 32 ? `w${index}|0` : `w${index}`
  );
  const call = `${source.use(native)}(${args})`;
  const body = (types.some(isPointer) ? "let t;" : "") + conversions.join("") +
    code.guard(origin && source.use(origin)) +
    (result
      ? `const r=${presentScalar(source, result, extended(result, target, call))};`
      : `${call};`) +
    code.finish(result ? "r" : "");
  const hasStrings = types.some((type) => type.code === "Z");
  return source.compile(
    names.join(),
    code.checkCount() + (hasStrings ? code.withScratch(body) : body),
  );
}
