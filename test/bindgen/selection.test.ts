import assert from "node:assert/strict";
import { join } from "node:path";
import { ref, sizeof, UnsupportedError } from "../../mod.ts";
import { cpu, os } from "../support/host.ts";
import { bindHeader, folderOf, generateFrom, testWithClang } from "./support.ts";

const namesIn = ({ declarations }) => [...declarations.keys()].sort();

testWithClang("a library's own headers are read whole, and others only for what those need", () => {
  const folder = folderOf({
    "lib/lib.h":
      `#include <stdlib.h>\n#include "stdio.h"\n#include <other.h>\n#include <libconfig.h>
      #include <parts/part.h>\ndiv_t mine(Needed *needed, size_t size);`,
    "lib/parts/part.h": '#include "../../quoted/quoted.h"\nint part(void);',
    "quoted/quoted.h": "#define QUOTED 1",
    "config/libconfig.h": "#define CONFIGURED 1",
    "other/other.h":
      "typedef struct Needed Needed; typedef int Spare; int other(void);\n#define OTHER 1",
  });
  const clangArguments = ["lib", "config", "other"].flatMap((name) => ["-I", join(folder, name)]);
  const names = (...headers) => namesIn(generateFrom(headers, { clangArguments }).headers[0]);
  const own = names("lib.h").filter((name) => name !== "_div_t");
  assert.deepEqual(own, ["CONFIGURED", "Needed", "QUOTED", "div_t", "mine", "part"]);
  assert.ok(names(join(folder, "lib", "lib.h"), "<other.h>").includes("other"));
});

testWithClang("a header that stands for another of its name has that one's declarations", () => {
  const folder = folderOf({
    "front/wait.h": "#include <sys/wait.h>",
    "back/sys/wait.h": "int wait_here(void);",
  });
  const clangArguments = ["front", "back"].flatMap((name) => ["-I", join(folder, name)]);
  assert.deepEqual(namesIn(generateFrom(["wait.h"], { clangArguments }).headers[0]), ["wait_here"]);
});

testWithClang("a system header that only includes private ones has their declarations", () => {
  // This is how Apple's SDK is arranged.
  const folder = folderOf({
    "stdlib.h": "",
    "stdio.h": "#include <_stdio.h>",
    "_stdio.h": "#include <_printf.h>\n#include <other.h>\nint puts(const char *);",
    "_printf.h": "int printf(const char *, ...);",
    "other.h": "int other(void);",
  });
  const [header] = generateFrom(["stdio.h"], { clangArguments: ["-I", folder] }).headers;
  assert.deepEqual(namesIn(header), ["printf", "puts"]);
});

testWithClang("only and skip choose by name, and keep what the rest needs", async () => {
  const header = `struct a_state { struct b_part *part; }; struct b_part { int n; };
    int a_open(struct a_state *), a_close(void), b_run(int), axb(void);
    static inline void a_fast(void) { __asm__("nop"); }
    static inline void b_fast(void) { __asm__("nop"); }
    #define a_run() b_run(1)`;
  const { model, leftOut } = await bindHeader(header, { only: ["a_*", "a.b"], skip: ["*_clos?"] });
  assert.deepEqual(namesIn(model), ["a_open", "a_run", "a_state", "b_part", "b_run"]);
  assert.deepEqual(Object.keys(leftOut), ["a_fast"]);
});

const host = `${os}-${cpu}`;
const foreign = os === "windows" ? "linux-x64" : "windows-x64";
const PORTABLE = `#include <stddef.h>
  #include <stdint.h>
  size_t same(int64_t wide, long plain);
  #define LONG_SIZE ((int)sizeof(long))
  #ifdef _WIN32
  struct Varies { char a[3]; };
  int on_windows(void);
  #else
  struct Varies { double a; };
  int elsewhere(void);
  #endif
  struct Holder { struct Varies varies; char b; };`;

testWithClang("a module for several targets keeps what differs for each", async () => {
  const targets = [...new Set([foreign, "darwin-arm64", "linux-arm64", host])];
  const { module, text } = await bindHeader(PORTABLE, { targets });
  const windows = os === "windows";
  assert.deepEqual([module.LONG_SIZE, sizeof(module.Holder)], windows ? [4, 4] : [8, 16]);
  assert.equal(module[windows ? "elsewhere" : "on_windows"], undefined);
  assert.match(text, /= \/\* @__PURE__ \*\/ \$function\("same", "wide,plain", "l", "j", "L"\);/);
});

testWithClang("a module refuses another target, unless it is for any", async () => {
  await assert.rejects(bindHeader(PORTABLE, { targets: [foreign] }), UnsupportedError);
  const { module } = await bindHeader(PORTABLE, { targets: [foreign], anyTarget: true });
  assert.equal(module.LONG_SIZE, os === "windows" ? 8 : 4);
});

testWithClang("a header's own meaning for a well-known name stands", async () => {
  const { module } = await bindHeader("typedef long long DWORD; struct S { DWORD d; };");
  assert.equal(sizeof(module.S), 8);
});

testWithClang(
  "a configuration reaches members, and refuses a place that does not fit",
  async () => {
    const header =
      "typedef struct s { union { char *name; }; char id[2]; int n; } S; char *f(void);";
    const { module } = await bindHeader(header, {
      config: { strings: ["S.name"], bytes: ["s.id"] },
    });
    assert.deepEqual(ref(module.S, { name: "text", id: [0, 1], n: 0 }).get("id"), [0, 1]);
    for (
      const [config, message] of [
        [{ strings: ["S.n"] }, /strings: S\.n is not a pointer/],
        [{ handles: ["g.return"] }, /handles: g\.return/],
        [{ owned: { f: "no_free" } }, /no_free is not a function/],
        [{ initializers: { NONE: "S" } }, /NONE is not a macro/],
        [{ string: [] }, /unknown option "string"/],
        [{ strings: "f.return" }, /expected an array/],
      ]
    ) await assert.rejects(bindHeader(header, { config }), message);
  },
);

testWithClang("a configuration can make every const pointer to a typedef a string", async () => {
  const header = `typedef unsigned char letter;
    struct Words { const letter *all[1]; };
    const letter *rest(const letter *text);
    void fill(letter *out, const letter *(*next)(void));`;
  const source = `const letter *rest(const letter *text) { return text + 1; }
    void fill(letter *out, const letter *(*next)(void)) { *out = *next(); }`;
  const config = { strings: ["const letter *"] };
  const { module } = await bindHeader(header, { source, config });
  assert.equal(module.rest("crème"), "rème");
  assert.deepEqual(ref(module.Words, { all: ["one"] }).value, { all: ["one"] });
  const out = new Uint8Array(1);
  module.fill(out, () => "A");
  assert.equal(out[0], 65);
  assert.throws(() => module.fill("what C writes to is no string", null), TypeError);
  await assert.rejects(bindHeader(header, { config: { strings: ["const Words2 *"] } }), /Words2/);
});
