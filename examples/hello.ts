import { call, dlopen, find, load, readString } from "tsdc";

console.log(call(find(load("m"), "pow"), "dd)d", 2, 10)); // 1024

const { symbols: c } = dlopen("c", { snprintf: "pLZ_.Zd)i", div: "ii){ii}" });
const line = new Uint8Array(64);
c.snprintf(line, line.length, "%s is %.2f", "pi", Math.PI);
console.log(readString(line), "and 7 / 2 is", c.div(7, 2)[0]); // pi is 3.14 and 7 / 2 is 3
