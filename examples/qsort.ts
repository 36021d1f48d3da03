// A JS comparison function for C's qsort.
import { dlopen, newCallback, read } from "tsdc";

using libc = dlopen("c", { qsort: "pLLp)v" });
using ascending = newCallback("pp)i", (a, b) => Math.sign(read(a, "d") - read(b, "d")));

const numbers = Float64Array.of(2.5, -1, 10, 0.25);
libc.symbols.qsort(numbers, numbers.length, numbers.BYTES_PER_ELEMENT, ascending);
console.log(numbers.join(" "));
