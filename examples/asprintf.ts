// A string that C allocates and the caller must free. As "Z" its address would be lost.
import { call, find, load, readString, ref, release } from "tsdc";

using libc = load("c");
const out = ref("p");
const length = call(find(libc, "asprintf"), "_epZ_.Zi)i", out, "%s number %d", "café", 9);
if (length < 0) throw new Error("out of memory");
try {
  console.log(`${readString(out.value)} (${length} bytes)`);
} finally {
  release(out.value);
}
