import { assertPrinted, modUrl, runScript } from "../support/child.ts";
import { os, testIf } from "../support/host.ts";

// In a process of its own, since looking up `dlerror` changes how all later functions are bound.
testIf(os === "linux", "needs libdl", "dlerror can be a lazy library's first call", () => {
  const script = `import { func, lazyLibrary } from "${modUrl}";
    const dlerror = lazyLibrary("dl").func("dlerror", () => func([], "Z"));
    dlerror();
    console.log(String(dlerror()));`;
  assertPrinted(runScript(script), "null\n");
});
