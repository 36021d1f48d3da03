/**
 * Follows the addresses of objects that a macro shares with its caller in C, but a function cannot:
 * a struct argument, of which it gets a copy, and a compound literal, which ends with its frame.
 */
import type { Expression, Local, TreeNode, ValueType } from "../tree.ts";

/** Says whether a `local` or a `slot` is the address of one of the objects that are followed. */
type IsFollowed = (address: Expression) => boolean;

/** Each of these parameters points to the copy of a struct. */
export function isCopyAmong(structs: readonly Local[]): IsFollowed {
  return (address) => address.kind === "local" && structs.includes(address.local);
}

/** An object with no name is a compound literal, or the struct that a call returned. */
export const isLiteral: IsFollowed = (address) => address.kind === "slot" && !address.local.name;

/** Whether a value can be an address in one of the objects. */
export function pointsInto(isFollowed: IsFollowed, address: Expression): boolean {
  const inside = (part: Expression): boolean => pointsInto(isFollowed, part);
  switch (address.kind) {
    case "offset":
      return inside(address.base);
    case "convert":
      return address.type.size === 8 && inside(address.operand);
    case "conditional":
      return inside(address.ifTrue) || inside(address.ifFalse);
    case "sequence":
      return inside(address.second);
    case "block":
    case "assign":
      return inside(address.value);
    case "call":
      return address.into !== undefined && inside(address.into);
    default:
      return isFollowed(address);
  }
}

/** Returns the values that a node passes to a function or stores, after which they are untraceable. */
export function handedOn(node: TreeNode): readonly Expression[] {
  if (node.kind === "call") return node.args;
  return (node.kind === "assign" || node.kind === "declare") && node.value ? [node.value] : [];
}

/** Returns the address that a node writes to, if there is one. */
export function addressWritten(node: TreeNode): Expression | undefined {
  if (node.kind === "assign") {
    return node.target.kind === "memory" ? node.target.address : undefined;
  }
  if (node.kind !== "primitive") return undefined;
  if (node.name === "$c.copy") return node.args[0] as Expression;
  const isAtomicWrite = node.name === "$c.atomic" && node.args[0] !== "load";
  return isAtomicWrite ? node.args[2] as Expression : undefined;
}

function isSameType(a: ValueType, b: ValueType): boolean {
  return a === b || a.kind === b.kind && a.size === b.size && !("fields" in a);
}

/** Whether a value of this type is or has a pointer like `address`. */
function canHold(type: ValueType, address: ValueType): boolean {
  if (type.kind === "array") return canHold(type.element, address);
  if ("fields" in type) return type.fields.some(({ type }) => canHold(type, address));
  return type.kind === "pointer" && address.kind === "pointer" &&
    isSameType(type.pointee(), address.pointee());
}

/**
 * Whether the value can hold a compound literal's address. Once that address has been passed to a
 * function or stored, any value whose type can hold it is assumed to.
 */
export function returnsLiteral(value: Expression, nodes: readonly TreeNode[]): boolean {
  return pointsInto(isLiteral, value) ||
    nodes.flatMap(handedOn).some((each) =>
      pointsInto(isLiteral, each) && canHold(value.type, each.type)
    );
}

/** Whether a literal's address is stored in the caller's memory. */
export function storesLiteral(nodes: readonly TreeNode[]): boolean {
  return nodes.some((node) => {
    const to = addressWritten(node);
    return to !== undefined && !pointsInto(({ kind }) => kind === "slot", to) &&
      handedOn(node).some((value) => pointsInto(isLiteral, value));
  });
}
