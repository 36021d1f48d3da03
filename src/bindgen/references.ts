/** Which declarations a declaration names. */
import type { CType, Definition } from "./model.ts";

export interface Reference {
  readonly name: string;
  /** Behind a pointer, which may name a type that is defined later. */
  readonly indirect: boolean;
}

export function referencesOfType(type: CType, indirect = false): Reference[] {
  const within = (...parts: CType[]): Reference[] =>
    parts.flatMap((part) => referencesOfType(part, indirect));
  switch (type.kind) {
    case "named":
      return [{ name: type.name, indirect }];
    case "pointer":
      return referencesOfType(type.to, true);
    case "array":
    case "complex":
    case "vector":
      return within(type.element);
    case "owned":
      return [...within(type.type), ...type.free ? [{ name: type.free, indirect: true }] : []];
    case "function":
      return within(...type.parameters.map((parameter) => parameter.type), type.result);
    case "struct":
    case "union":
      return type.members.flatMap((member) => within(member.type));
    default:
      return [];
  }
}

export function referencesOf(definition: Definition): Reference[] {
  switch (definition.kind) {
    case "constant":
      return definition.record ? [{ name: definition.record, indirect: true }] : [];
    case "alias":
      return [{ name: definition.of, indirect: false }];
    case "forwarder":
      return [{ name: definition.callee, indirect: false }];
    default:
      return referencesOfType(definition.type);
  }
}
