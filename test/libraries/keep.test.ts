import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { bind, call, find, free, load, read } from "../../mod.ts";
import { assertPrinted, runScript } from "../support/child.ts";
import { compileSource, privateCopy } from "../support/compile.ts";
import { os, testIf } from "../support/host.ts";
import { workerRunning } from "../support/lifecycle_library.ts";
import { temporaryFolder } from "../support/temporary.ts";

test("free ends a kept library's functions, and leaves its code and data", () => {
  const path = privateCopy();
  const library = load(path, { keep: true });
  const echo = bind(find(library, "echo_i"), "i)i");
  assert.equal(echo(1), 1);
  free(library);
  assert.throws(() => echo(1), /was freed/);
  for (const entries of [1, 2]) {
    const again = load(path);
    assert.equal(read(find(again, "entries"), "i"), entries);
    assert.equal(call(find(again, "echo_i"), "i)i", 2), 2);
    free(again);
  }
});

testIf(
  os !== "windows",
  "POSIX only",
  "a kept library's key destructor runs as a Worker ends",
  () => {
    const sign = JSON.stringify(join(temporaryFolder(), "destructor"));
    const path = compileSource(`
    #include <pthread.h>
    #include <string.h>
    #include <sys/stat.h>
    static void farewell(void *value) { mkdir(value, 0700); }
    void remember(const char *folder) {
      static pthread_key_t key;
      pthread_key_create(&key, farewell);
      pthread_setspecific(key, strdup(folder));
    }`);
    const worker = workerRunning(
      `const library = tsdc.dlopen(${JSON.stringify(path)}, { remember: "Z)v" }, { keep: true });
      library.symbols.remember(${sign});
      library.close();
      ready();`,
    );
    const script = `import { existsSync } from "node:fs";
    ${worker}await runWorker();
    while (!existsSync(${sign})) await pause(10);
    console.log("destructor");`;
    assertPrinted(runScript(script, { denoFlags: ["-A"] }), "destructor\n");
  },
);
