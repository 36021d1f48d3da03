// The rows for memory in place, and for lists that are copied for a call.
import { readFileSync } from "node:fs";
import koffi from "koffi";
import {
  alloc,
  bind,
  constPointerTo,
  find,
  func,
  load,
  overlay,
  own,
  read,
  sizeof,
  struct,
  write,
} from "../../mod.ts";
import { compileSource } from "../../test/support/compile.ts";
import { loop } from "./measure.ts";

const path = compileSource(readFileSync(new URL("memory.c", import.meta.url), "utf8"), {
  flags: ["-O2"],
});
const [library, theirs] = [load(path), koffi.load(path)];
const bound = (name, signature) => bind(find(library, name), signature);
const Box = struct({ x: "f", y: "f", width: "f", height: "f" });
const Item = struct({ id: "i", count: "i", weight: "d" });
koffi.struct("Box", { x: "float", y: "float", width: "float", height: "float" });

/** Each from the allocator, as a library's objects are. */
const pointers = Array.from({ length: 1024 }, (_, id) => {
  const pointer = alloc(sizeof(Item));
  write(pointer, Item, { id, count: id, weight: 0 });
  return pointer;
});

/** The floor: accessors over a view and an offset, which check nothing. */
class BareItem {
  #view = new DataView(new ArrayBuffer(64));
  #offset = 16;
  get count() {
    return this.#view.getInt32(this.#offset + 4, true);
  }
  set count(value) {
    this.#view.setInt32(this.#offset + 4, value, true);
  }
}

function addingRow() {
  const add = (item) => loop({ item }, "if (i === 0) item.count = 0; r = item.count += 1;");
  return {
    name: "adding to an overlay's member",
    goals: { DataView: 1 / 2 },
    contenders: {
      tsdc: add(overlay(alloc(sizeof(Item)), Item)),
      "unchecked accessors": add(new BareItem()),
      DataView: loop(
        { view: new DataView(new ArrayBuffer(sizeof(Item))) },
        "if (i === 0) view.setInt32(4, 0, true); view.setInt32(4, r = view.getInt32(4, true) + 1, true);",
      ),
    },
  };
}

function readingRows() {
  const scope = { pointers, read, overlay, Item, decode: koffi.decode };
  const koffis = () => ({
    koffi: loop(scope, 'r = decode(pointers[i & 1023], "int");'),
    "koffi's decode.int": loop(scope, "r = decode.int(pointers[i & 1023]);"),
  });
  return [
    {
      name: "read of an int",
      goals: { koffi: 3 },
      contenders: {
        tsdc: loop(scope, 'r = read(pointers[i & 1023], "i");'),
        ...koffis(),
      },
    },
    {
      name: "an overlay at a new pointer, and one member",
      goals: { koffi: 3 },
      contenders: {
        tsdc: loop(scope, "r = overlay(pointers[i & 1023], Item).id;"),
        ...koffis(),
      },
    },
  ];
}

function listRows() {
  const words = ["status", "--short", "--branch", "src"];
  const lists = [2, 3, 4, 3].map((length) => words.slice(0, length));
  const strings = (f) => loop({ f, lists }, "const list = lists[i & 3]; r = f(list, list.length);");
  const boxes = Array.from({ length: 100 }, (_, x) => ({ x, y: 0.5, width: x / 4, height: 2 }));
  const structs = (f) => loop({ f, boxes }, "r = f(boxes, 100);");
  return [
    {
      name: "a list of three strings, its length varying",
      goals: { koffi: 2 },
      contenders: {
        tsdc: strings(bound("first_letters", func([constPointerTo("Z"), "i"], "i"))),
        koffi: strings(theirs.func("int first_letters(const char **, int)")),
      },
    },
    {
      name: "100 structs as a JS array",
      goals: { koffi: 15 },
      contenders: {
        tsdc: structs(bound("total_width", func([constPointerTo(Box), "i"], "d"))),
        koffi: structs(theirs.func("double total_width(const Box *, int)")),
      },
    },
  ];
}

export function memoryRows() {
  return [addingRow(), ...readingRows(), ...listRows()];
}

/** Half are disposed, and half left to the collector, whose callbacks need the event loop. */
export async function ownHandles(count) {
  while (count--) {
    const handle = own(alloc(64));
    if (count & 1) handle[Symbol.dispose]();
    if (count % 1000 === 0) await new Promise(setImmediate);
  }
}
