import { call, dlopen, find, load, readString, struct } from "tsdc";

console.log(call(find(load("m"), "pow"), "dd)d", 2, 10)); // 1024

using libc = dlopen("c", {
  snprintf: "_epLZ_.Zd)i",
  div: { signature: "ii)A", aggregates: [struct({ quot: "i", rem: "i" })] },
});
const line = new Uint8Array(64);
libc.symbols.snprintf(line, line.length, "%s is %.2f", "pi", Math.PI);
console.log(readString(line), "and 7 / 2 is", libc.symbols.div(7, 2).quot); // pi is 3.14 and 7 / 2 is 3
