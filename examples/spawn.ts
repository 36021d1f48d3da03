// posix_spawn with lists of strings, which are copied for the call and end in a null pointer.
import { constPointerTo, dlopen, func, pointerTo, ref } from "tsdc";

const Strings = constPointerTo("Z");
using libc = dlopen("c", {
  posix_spawn: func([pointerTo("i"), "Z", "p", "p", Strings, Strings], "i"),
  waitpid: func(["i", pointerTo("i"), "i"], "i"),
  fcntl: func(["i", "i", "...", "i"], "i"),
});
const { fcntl, posix_spawn, waitpid } = libc.symbols;

// Node marks its standard streams to be closed in a child.
const [STDOUT, F_SETFD] = [1, 2];
fcntl(STDOUT, F_SETFD, 0);

const [child, status] = [ref("i"), ref("i")];
const script = 'echo "$GREETING, $1"; exit 3';
const error = posix_spawn(child, "/bin/sh", null, null, ["sh", "-c", script, "sh", "world"], [
  "GREETING=Hello",
]);
if (error !== 0) throw new Error(`posix_spawn failed with ${error}`);

waitpid(child.value, status, 0);
console.log(`The shell left with ${status.value >> 8}`);
