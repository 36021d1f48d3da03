// A string that C allocates and the caller must free. As "Z" its address would be lost.
import { call, find, load, own, readString, ref } from "tsdc";

const out = ref("p");
const length = call(find(load("c"), "asprintf"), "_epZ_.Zi)i", out, "%s number %d", "café", 9);
if (length < 0) throw new Error("out of memory");
using text = own(out.value);
console.log(`${readString(text)} (${length} bytes)`);
