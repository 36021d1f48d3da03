import koffi from "koffi";
import { cpus } from "node:os";
import process from "node:process";
import { runtime } from "../../test/support/host.ts";
import { printCosts } from "./costs.ts";
import { printSpeeds } from "./speed.ts";

const only = process.argv[2];
const title = `${runtime} ${process.versions[runtime]}`;
console.log(`${title}, koffi ${koffi.version}, ${cpus().length} × ${cpus()[0].model}\n`);
if (only !== "costs") await printSpeeds(new RegExp(only ?? ""));
if (only === undefined || only === "costs") printCosts();
