// One row for each kind of call. A goal is how many times faster than another contender tsdc must be.
import koffi from "koffi";
import { Buffer } from "node:buffer";
import * as current from "../../mod.ts";
import { SHORT_STRING } from "../../src/convert/scratch.ts";
import { runtime } from "../../test/support/host.ts";
import { loop } from "./measure.ts";
import { path, raw, rawByAddress, rawCallback } from "./subject.ts";

const theirs = koffi.load(path);
koffi.struct("Point", { x: "double", y: "double" });
const Binary = koffi.proto("int Binary(int, int)");

/** The same statement around each contender's function. */
function alike(body, scope, functions) {
  return Object.fromEntries(
    Object.entries(functions).map(([who, f]) => [who, f && loop({ ...scope, f }, body)]),
  );
}

/**
 * The least that a string argument can cost: the copy and the call, with no test for a NUL or a
 * lone surrogate. A short string is copied by a loop, which also takes it to be ASCII.
 */
function uncheckedString(f, texts) {
  const bytes = new Uint8Array(new ArrayBuffer(texts[0].length * 3 + 1));
  const copy = texts[0].length > SHORT_STRING
    ? "encoder.encodeInto(text, bytes);"
    : "for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);";
  return loop(
    { f, texts, bytes, address: current.addressOf(bytes), encoder: new TextEncoder() },
    `const text = texts[i & 1]; ${copy} r = f(address);`,
  );
}

function stringRows(bound, label, slot, make, goalIn = 1) {
  // Two flat strings, so that no engine can treat the argument as a constant.
  const texts = ["a", "b"].map((first) => Buffer.from(make(first)).toString());
  bound("keep_text", "iZ)v")(slot, texts[0]);
  return [{
    name: `${label} in`,
    goals: { koffi: goalIn },
    contenders: {
      ...alike("r = f(texts[i & 1]);", { texts }, {
        tsdc: bound("length_of", "Z)i"),
        koffi: theirs.func("int length_of(const char *)"),
      }),
      unchecked: uncheckedString(bound("length_of", "p)i"), texts),
    },
  }, {
    name: `${label} out`,
    goals: { koffi: 1 },
    contenders: alike(`r = f(${slot});`, {}, {
      tsdc: bound("kept_text", "i)Z"),
      koffi: theirs.func("const char *kept_text(int)"),
    }),
  }];
}

const ascii = (bytes) => (first) => first.padEnd(bytes, "quick brown fox ");
/** One, two and three bytes a character, in 16-byte runs. */
const mixed = (bytes) => (first) => `${first}café 日本語`.repeat(bytes / 16);

/** Keeps 64 calls in flight until `count` are done. */
function inFlight(start) {
  return start && (async (count) => {
    let next = 0;
    let total = 0;
    const lane = async () => {
      while (next < count) {
        const sum = await start(next++, 1);
        total += sum;
      }
    };
    await Promise.all(Array.from({ length: 64 }, lane));
    return total;
  });
}

/** The least that the runtime takes to enter JS: it counts for itself what C would pass. */
function bareCallback() {
  let calls = 0;
  const callOften = raw("call_often", ["pointer", "i32"], "i32");
  const callback = rawCallback(() => ++calls);
  return (count) => {
    calls = 0;
    return callOften(callback, count);
  };
}

export function callRows({ bind, call, find, load, newCallback, ref, struct } = current) {
  const library = load(path);
  const bound = (name, signature, options?) => bind(find(library, name), signature, options);
  const Point = struct({ x: "d", y: "d" });
  const koffiAdd = theirs.func("int add(int, int)");
  const address = call(find(library, "address_of_add"), ")p");
  const pointers = [0x7f00_1234_5678n, 0x7f00_1234_9abcn];
  const buffers = [new Uint8Array(256).fill(1), new Uint8Array(256).fill(2)];
  const plus = (a, b) => a + b;
  const often = (f, callback) => (count) => f(callback, count);
  return [
    {
      name: "bound ii)i",
      goals: runtime === "node" ? { koffi: 3 } : { koffi: 7, raw: 1 / 1.4 },
      contenders: alike("r = f(i, 1);", {}, {
        tsdc: bound("add", "ii)i"),
        koffi: koffiAdd,
        raw: raw("add", ["i32", "i32"], "i32"),
      }),
    },
    {
      name: "ii)i by a bare address",
      goals: runtime === "deno" ? { koffi: 5, raw: 50 } : { koffi: 3 },
      contenders: alike("r = f(i, 1);", {}, {
        tsdc: bind(address, "ii)i"),
        koffi: koffi.decode(address, Binary),
        raw: rawByAddress(address),
      }),
    },
    {
      name: "p)p with a bigint",
      goals: { koffi: runtime === "node" ? 3 : 4 },
      contenders: alike("r = f(pointers[i & 1]);", { pointers }, {
        tsdc: bound("same", "p)p"),
        koffi: theirs.func("void *same(void *)"),
        raw: raw("same", ["u64"], "u64"),
      }),
    },
    {
      name: "a buffer argument",
      goals:
        { node: { koffi: 2.5 }, deno: { koffi: 3.5 }, bun: { koffi: 3.5, raw: 1 / 2.5 } }[runtime],
      contenders: alike("r = f(buffers[i & 1]);", { buffers }, {
        tsdc: bound("first_byte", "p)i"),
        koffi: theirs.func("int first_byte(const uint8_t *)"),
        raw: raw("first_byte", ["buffer"], "i32"),
      }),
    },
    ...stringRows(bound, "19 characters", 0, ascii(19), runtime === "node" ? 1.2 : 1.8),
    {
      name: "19 characters out, only its length read",
      goals: { koffi: 1.2 },
      contenders: alike("r = f(0).length;", {}, {
        tsdc: bound("kept_text", "i)Z"),
        koffi: theirs.func("const char *kept_text(int)"),
      }),
    },
    ...stringRows(bound, "1 KiB ASCII", 1, ascii(1024), runtime === "bun" ? 1 : 0.8),
    ...stringRows(bound, "1 KiB not ASCII", 2, mixed(1024)),
    ...stringRows(bound, "1 MiB ASCII", 3, ascii(2 ** 20)),
    ...stringRows(bound, "1 MiB not ASCII", 4, mixed(2 ** 20)),
    {
      name: "two { x, y } in, one out",
      goals: { koffi: runtime === "node" ? 6 : 15 },
      contenders: alike("r = f(points[i & 1], points[0]);", {
        points: [{ x: 1.5, y: 2.5 }, { x: 3.5, y: 4.5 }],
      }, {
        tsdc: bound("add_points", "AA)A", { aggregates: [Point, Point, Point] }),
        koffi: theirs.func("Point add_points(Point, Point)"),
      }),
    },
    {
      name: "an out-parameter",
      goals: { koffi: 3 },
      contenders: {
        tsdc: loop({ f: bound("square_into", "ip)v"), out: ref("i") }, "f(i, out); r = out.value;"),
        koffi: loop(
          { f: theirs.func("void square_into(int, _Out_ int *)"), out: [0] },
          "f(i, out); r = out[0];",
        ),
      },
    },
    {
      name: "variadic, two doubles",
      goals: { koffi: runtime === "node" ? 2 : 6 },
      contenders: {
        tsdc: loop({ f: bound("sum", "_ei_.dd)d") }, "r = f(2, i, 0.5);"),
        koffi: loop(
          { f: theirs.func("double sum(int, ...)") },
          'r = f(2, "double", i, "double", 0.5);',
        ),
      },
    },
    {
      name: "callback ii)i",
      goals: { koffi: { node: 1.1, deno: 1.4, bun: 1.5 }[runtime] },
      contenders: {
        tsdc: often(bound("call_often", "pi)i"), newCallback("ii)i", plus)),
        koffi: often(
          theirs.func("int call_often(Binary *, int)"),
          koffi.register(plus, koffi.pointer(Binary)),
        ),
        raw: often(raw("call_often", ["pointer", "i32"], "i32"), rawCallback(plus)),
        "raw with no arguments": bareCallback(),
      },
    },
    {
      name: "unbound call ii)i",
      goals: { koffi: 1 },
      contenders: {
        tsdc: loop({ call, f: find(library, "add") }, 'r = call(f, "ii)i", i, 1);'),
        koffi: loop({ f: koffiAdd }, "r = f(i, 1);"),
      },
    },
    {
      name: "async, 64 in flight",
      goals: { koffi: 1 },
      count: 5_000,
      perSecond: true,
      contenders: {
        tsdc: inFlight(bound("add", "ii)i", { async: true })),
        koffi: inFlight((a, b) =>
          new Promise((resolve, reject) =>
            koffiAdd.async(a, b, (error, sum) => error ? reject(error) : resolve(sum))
          )
        ),
        raw: inFlight(
          runtime === "deno" && raw("add", ["i32", "i32"], "i32", { nonblocking: true }),
        ),
      },
    },
  ];
}
