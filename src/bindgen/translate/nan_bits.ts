/** A NaN can lose its sign and payload as a JS number, so floats that are only moved go as bits. */
import { addressOfObject, assign, bitsOf, constantValue, copyObject, memory } from "./build.ts";
import { type Expression, integerType, type ValueType } from "./tree.ts";

function isInMemory(object: Expression): boolean {
  return object.kind === "memory" || object.kind === "local" && object.local.inMemory === true;
}

/** Rewrites an assignment whose value is not used, if it stores a NaN or copies a float. */
export function floatMove(node: Expression & { kind: "assign" }): Expression | undefined {
  const { type, target, value } = node;
  if (type.kind !== "float" || !isInMemory(target)) return undefined;
  const to = addressOfObject(target);
  if (isInMemory(value)) return copyObject(to, addressOfObject(value), type.size);
  if (value.kind !== "constant" || !Number.isNaN(value.value)) return undefined;
  const bits = integerType(type.size * 8, false);
  return assign(memory(bits, to), constantValue(bits, bitsOf(value)));
}

function holdsFloat(type: ValueType): boolean {
  if (type.kind === "array") return holdsFloat(type.element);
  return "fields" in type
    ? type.fields.some(({ type }) => holdsFloat(type))
    : type.kind === "float";
}

/** C returns a union of one struct just as it returns the struct, but JS then gets its bytes. */
export function resultAsBytes(type: ValueType): ValueType {
  if (type.kind !== "struct" || !holdsFloat(type)) return type;
  return { ...type, kind: "union", fields: [{ name: "", type, offset: 0 }] };
}
