import type { Value } from "../model.ts";
import { propertyKey, quote } from "./names.ts";
import { list } from "./text.ts";

export function literal(value: Value): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : `${value}`;
  if (Array.isArray(value)) return list("[", value.map(literal), "]");
  const members = Object.entries(value).map(([name, member]) =>
    `${propertyKey(name)}: ${literal(member)}`
  );
  return list("{", members, "}");
}

/** The TypeScript type that a value and others of its shape have. */
export function typeOfValue(value: Value): string {
  if (value === null) return "null";
  if (typeof value !== "object") return typeof value;
  if (Array.isArray(value)) return list("readonly [", value.map(typeOfValue), "]");
  const members = Object.entries(value).map(([name, member]) =>
    `readonly ${propertyKey(name)}: ${typeOfValue(member)}`
  );
  return list("{", members, "}");
}
