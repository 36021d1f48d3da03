// A JS comparison function for C's qsort.
import { dlopen, func, read } from "tsdc";

using libc = dlopen("c", { qsort: func(["p", "L", "L", func(["p", "p"], "i")], "v") });

const numbers = Float64Array.of(2.5, -1, 10, 0.25);
libc.symbols.qsort(numbers, numbers.length, 8, (a, b) => Math.sign(read(a, "d") - read(b, "d")));
console.log(numbers.join(" "));
