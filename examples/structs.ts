// A struct by value (div), through out-parameters (gmtime_r), and with errno (stat). For Linux.
import process from "node:process";
import { array, constPointerTo, dlopen, func, pointerTo, ref, struct } from "tsdc";

const Time = struct({
  sec: "i",
  min: "i",
  hour: "i",
  mday: "i",
  mon: "i",
  year: "i",
  wday: "i",
  yday: "i",
  isdst: "i",
  gmtoff: "j",
  zone: "Z",
});

// struct stat differs by CPU.
const times = array(struct({ sec: "j", nsec: "j" }), 3);
const X64Stat = struct({
  dev: "L",
  ino: "L",
  nlink: "L",
  mode: "I",
  uid: "I",
  gid: "I",
  rdev: "L",
  size: "l",
  blksize: "l",
  blocks: "l",
  times,
  reserved: "l[3]",
});
const Arm64Stat = struct({
  dev: "L",
  ino: "L",
  mode: "I",
  nlink: "I",
  uid: "I",
  gid: "I",
  rdev: "L",
  padding: "L",
  size: "l",
  blksize: "i",
  blocks: "l",
  times,
  reserved: "i[2]",
});

using libc = dlopen("c", {
  div: func(["i", "i"], struct({ quot: "i", rem: "i" })),
  gmtime_r: func([constPointerTo("l"), pointerTo(Time)], "p"),
  stat: { signature: "Zp)i", errno: true },
  strerror: "i)Z",
});
const { div, gmtime_r, stat, strerror } = libc.symbols;

const { quot, rem } = div(17, 5);
console.log(`17 = 5 * ${quot} + ${rem}`);

const time = ref(Time);
gmtime_r([1_000_000_000], time);
const { year, mon, mday, hour, min } = time.value;
console.log(`A billion seconds: ${year + 1900}-${mon + 1}-${mday} ${hour}:${min}`);

const status = process.arch === "x64" ? ref(X64Stat) : ref(Arm64Stat);
for (const path of [import.meta.filename!, "/no/such/file"]) {
  const { value, errno } = stat(path, status);
  console.log(value === 0 ? `This file has ${status.value.size} bytes` : strerror(errno));
}
