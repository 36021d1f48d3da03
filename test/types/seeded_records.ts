/** Seeded structs and unions with every kind of member, as tsdc and as C declare them. */
import { aligned, anonymous, array, bits, struct, union } from "../../mod.ts";
import { C_NAMES } from "../../src/types/ctype.ts";

const WIDTHS = { B: 1, c: 8, C: 8, s: 16, S: 16, i: 32, I: 32, l: 64, L: 64 };
const CODES = "BcCsSiIjJlLfdp";

/** A leaf is a scalar or a bit-field, and `path` leads to it. */
export function seededRecord(random, depth = 0, names = { count: 0 }, pack = undefined) {
  const kind = random.chance(0.3) ? "union" : "struct";
  // A pragma holds for all that is declared inside.
  if (depth === 0 && random.chance(0.3)) pack = random.pick([1, 2, 4, 8]);
  const [fields, lines, leaves] = [{}, [], []];
  const count = random.between(1, 5);

  function addBits(name, unnamed) {
    const code = random.pick(Object.keys(WIDTHS));
    const width = random.between(1, WIDTHS[code]);
    fields[name] = unnamed ? anonymous(bits(code, width)) : bits(code, width);
    lines.push(`${C_NAMES[code]} ${unnamed ? "" : name} : ${width};`);
    if (!unnamed) leaves.push({ path: [name], code, width });
  }

  function addAnonymous(name) {
    const inner = seededRecord(random, depth + 1, names, pack);
    fields[name] = anonymous(inner.type);
    lines.push(`${inner.c};`);
    leaves.push(...inner.leaves);
  }

  function addNamed(name, lengths) {
    const code = random.pick(CODES);
    const inner = depth < 2 && random.chance(0.25)
      ? seededRecord(random, depth + 1, names, pack)
      : { type: code, c: C_NAMES[code], leaves: [{ path: [], code }] };
    const align = random.chance(0.15) && random.pick([1, 2, 4, 8, 16, 32]);
    const type = lengths.reduceRight((element, length) => array(element, length), inner.type);
    fields[name] = align ? aligned(type, align) : type;
    const attribute = align ? ` __attribute__((packed, aligned(${align})))` : "";
    lines.push(`${inner.c} ${name}${lengths.map((n) => `[${n ?? ""}]`).join("")}${attribute};`);
    if (lengths.some((length) => !length)) return void leaves.push({ path: [name], empty: true });
    const indexes = lengths.map(random.below);
    leaves.push(
      ...inner.leaves.map((leaf) => ({ ...leaf, path: [name, ...indexes, ...leaf.path] })),
    );
  }

  for (let index = 0; index < count; index++) {
    const name = `m${names.count++}`;
    // C wants a member with a name and a size before those that have neither.
    const later = index > 0;
    const ends = later && index === count - 1 && depth === 0 && kind === "struct";
    if (ends && random.chance(0.4)) addNamed(name, [undefined]);
    else if (random.chance(0.35)) addBits(name, later && random.chance(0.4));
    else if (depth < 2 && random.chance(0.2)) addAnonymous(name);
    else addNamed(name, random.pick([[], [], [], [], [3], [2, 2], later ? [0] : []]));
  }
  const type = (kind === "union" ? union : struct)(fields, { pack });
  return { type, c: `${kind} { ${lines.join(" ")} }`, leaves, pack };
}

export function cPath(path): string {
  return path.map((step) => typeof step === "number" ? `[${step}]` : `.${step}`).join("").slice(1);
}
