import { cpus } from "node:os";
import process from "node:process";
import koffi from "koffi";
import { printCosts } from "./costs.ts";
import { printSpeeds } from "./speed.ts";
import { isDeno } from "./subject.ts";

const only = process.argv[2];
const runtime = isDeno ? `Deno ${Deno.version.deno}` : `Bun ${process.versions.bun}`;
console.log(`${runtime}, koffi ${koffi.version}, ${cpus().length} × ${cpus()[0].model}\n`);
if (only !== "costs") await printSpeeds(new RegExp(only ?? ""));
if (only === undefined || only === "costs") printCosts();
