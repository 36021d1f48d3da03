// Linux system calls, with no C library in between.
import process from "node:process";
import { bind, call } from "tsdc";

const NUMBERS = process.arch === "x64" ? { write: 1, getpid: 39 } : { write: 64, getpid: 172 };
const write = bind(NUMBERS.write, "_$iZL)l");

const pid = call(NUMBERS.getpid, "_$)i");
const line = `getpid agrees with the runtime: ${pid === process.pid}\n`;
write(1, line, line.length);

// A failure is the kernel's own result: minus the error's number.
console.log(`Writing to no file gives ${write(-1, "", 0)}`);
