// Seeded C function declarations, and the ways in which pasting changes them.

const BASIC_TYPES = [
  ..."_Bool,char,signed char,unsigned char,short,short int,signed short,unsigned short int,int,signed"
    .split(","),
  ..."signed int,unsigned,unsigned int,long,long int,signed long int,unsigned long,long long".split(
    ",",
  ),
  ..."signed long long int,unsigned long long,__int128,unsigned __int128,float,double".split(","),
  ..."long double,float _Complex,double _Complex,long double _Complex".split(","),
];

/** Some of those that are the same on every target, and so have one static type. */
export const TYPEDEFS = ["size_t", "ssize_t", "int8_t", "uint16_t", "int64_t", "DWORD", "BOOL"];

/** What a C compiler must be told first. */
export const PRELUDE = `
typedef struct FILE FILE;
struct tm;
enum colour { UNSET = -1 };
typedef __builtin_va_list va_list;
`;

function specifiers(random, name, constant) {
  const words = BASIC_TYPES.includes(name) ? name.split(" ") : [name];
  if (constant) words.push("const");
  if (random.chance(0.05) && name !== "void") words.push("volatile");
  const shuffled = words.map((word) => [random.word(), word]).sort(([a], [b]) => a - b);
  return shuffled.map(([, word]) => word).join(" ").split(" ");
}

/** Each of these wraps `inner`, a declarator's tokens, and gives a whole declaration. */
function value(random, inner, depth, constant = false) {
  if (random.chance(depth > 3 ? 0 : 0.4)) return pointer(random, inner, depth + 1, constant);
  const name = random.pick(random.chance(0.7) ? BASIC_TYPES : [...TYPEDEFS, "enum colour"]);
  // clang holds a constant enum to be unlike a constant int.
  return [...specifiers(random, name, constant && name !== "enum colour"), ...inner];
}

function pointer(random, inner, depth, constant) {
  const starred = ["*", ...(constant ? ["const"] : []), ...inner];
  const [kind, toConstant] = [random.below(10), random.chance(0.4)];
  if (kind === 0) return ["void", ...starred];
  if (kind === 1) return [...specifiers(random, "char", toConstant), ...starred];
  if (kind === 2) {
    return [...specifiers(random, random.pick(["FILE", "struct tm"]), toConstant), ...starred];
  }
  if (kind === 3 && depth < 3) return callable(random, ["(", ...starred, ")"], depth + 1);
  if (kind !== 4) return value(random, starred, depth, toConstant);
  const suffix = ["[", `${random.between(1, 9)}`, "]"];
  return value(random, ["(", ...starred, ")", ...suffix], depth + 1, toConstant);
}

function parameter(random, index, depth) {
  const name = random.chance(0.7) ? [`p${index}`] : [];
  const kind = random.below(20);
  if (kind === 0) return ["va_list", ...name];
  if (kind === 1 && depth < 2) return callable(random, name, depth + 1);
  if (kind > 4) return value(random, name, depth, random.chance(0.1));
  const length = random.pick([[], ["4"], ["restrict"], ["static", "2"], ["const", "8"]]);
  return value(random, [...name, "[", ...length, "]"], depth + 1, random.chance(0.4));
}

function callable(random, inner, depth) {
  const count = random.below(depth === 0 ? 5 : 3);
  const list = Array.from({ length: count }, (_, index) => parameter(random, index, depth));
  if (count > 0 && random.chance(0.15)) list.push(["..."]);
  const tokens = count > 0 ? list.flatMap((each) => [",", ...each]).slice(1) : ["void"];
  const declarator = [...inner, "(", ...tokens, ")"];
  return random.chance(0.2) ? ["void", ...declarator] : value(random, declarator, depth);
}

/** The tokens of one declaration, without its semicolon. */
export function randomPrototype(random, name) {
  return callable(random, random.chance(0.1) ? ["(", name, ")"] : [name], 0);
}

const GAPS = ["\t", "\n        ", "\r\n", "/**/", ' /* (a; "b\n */ ', " // c; /* '\r\n"];
const STARTS = [
  "extern ",
  '__attribute__((deprecated("use \\"g(\\"; not this"))) ',
  "[[deprecated]] ",
  "\n#define TWICE(x) \\\n  ((x); (x)) /* two\n lines */ int\n",
];

/** A declaration as a header might have it, which a C compiler still accepts. */
export function asWritten(random, tokens) {
  const spaced = tokens.map((token, index) => {
    const next = tokens[index + 1] ?? ";";
    const needed = /\w$/.test(token) && /^\w/.test(next) ? " " : "";
    const mark = token === "*" && random.chance(0.1) ? " _Nullable " : "";
    return token + mark +
      (random.chance(0.05) ? random.pick(GAPS) : needed || random.pick(["", " "]));
  });
  const start = random.chance(0.3) ? random.pick(STARTS) : "";
  return `${start}${spaced.join("")}${random.chance(0.1) ? " __attribute__((cold))" : ""};\n`;
}

const JUNK = [
  ..."( ) [ ] [[ ]] { } * , ; ... . # \\ \" ' /* */ // 0 7 const void int long struct enum".split(
    " ",
  ),
  ..."typedef x MACRO size_t constructor __proto__ __attribute__ extern in _In_ \n \r \0 \ud800 é"
    .split(" "),
];

/** The tokens with a few of them dropped, repeated or replaced. */
export function mutated(random, tokens) {
  const result = [...tokens];
  for (let edits = random.between(1, 3); edits > 0; edits--) {
    const added = random.pick([[], [random.pick(JUNK)], [random.pick(tokens)]]);
    result.splice(random.below(result.length + 1), random.below(2), ...added);
  }
  return result.join(" ");
}
