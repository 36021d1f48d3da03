// An array of structs that C updates in place: poll over three pipes, of which one has data.
import { array, dlopen, func, overlay, pointerTo, ref, struct } from "tsdc";

const Pollfd = struct({ fd: "i", events: "s", revents: "s" });
const POLLIN = 1;

using libc = dlopen("c", {
  pipe: func([pointerTo("i")], "i"),
  poll: func([pointerTo(Pollfd), "J", "i"], "i"),
  write: func(["i", "Z", "J"], "j"),
  close: func(["i"], "i"),
});
const { pipe, poll, write, close } = libc.symbols;

const pipes = Array.from({ length: 3 }, () => {
  const ends = new Int32Array(2);
  if (pipe(ends) !== 0) throw new Error("cannot make a pipe");
  return ends;
});
const watched = overlay(ref(array(Pollfd), pipes.map(([fd]) => ({ fd, events: POLLIN }))));

write(pipes[1][1], "!", 1);
console.log(`${poll(watched, watched.length, 1000)} of ${watched.length} ready`);
console.log([...watched].map(({ revents }) => revents & POLLIN ? "data" : "quiet").join(", "));

// poll ignores a negative descriptor.
watched.at(1).fd = -1;
console.log(`${poll(watched, watched.length, 0)} ready without it`);

for (const ends of pipes) ends.forEach((fd) => close(fd));
