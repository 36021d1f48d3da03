// Records of varying size in one buffer: each of inotify's events ends in a name of `len` bytes.
import { chars, dlopen, func, read, sizeof, struct } from "tsdc";

const Event = struct({ wd: "i", mask: "I", cookie: "I", len: "I", name: chars("len") });
const [IN_CREATE, IN_DELETE] = [0x100, 0x200];

using libc = dlopen("c", {
  inotify_init: func([], "i"),
  inotify_add_watch: func(["i", "Z", "I"], "i"),
  read: func(["i", "p", "J"], "j"),
  close: func(["i"], "i"),
  mkdtemp: func(["p"], "Z"),
  mkdir: func(["Z", "I"], "i"),
  rmdir: func(["Z"], "i"),
});
const c = libc.symbols;

const folder = c.mkdtemp(new TextEncoder().encode("/tmp/tsdc-inotify-XXXXXX\0"));
const fd = c.inotify_init();
if (c.inotify_add_watch(fd, folder, IN_CREATE | IN_DELETE) < 0) throw new Error("cannot watch");
for (const name of ["short", "a name that takes more room"]) {
  c.mkdir(`${folder}/${name}`, 0o700);
  c.rmdir(`${folder}/${name}`);
}

const buffer = new Uint8Array(4096);
const events = buffer.subarray(0, Number(c.read(fd, buffer, buffer.length)));
for (let offset = 0; offset < events.length;) {
  // A len that ran past the bytes that were read would be a RangeError.
  const { mask, len, name } = read(events, Event, offset);
  console.log(`${mask & IN_CREATE ? "created" : "deleted"} ${name}`);
  offset += sizeof(Event) + len;
}
c.close(fd);
c.rmdir(folder);
