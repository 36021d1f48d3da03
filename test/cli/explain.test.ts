import assert from "node:assert/strict";
import { test } from "node:test";
import { explain } from "../../src/cli/explain.ts";
import { main } from "../../src/cli/main.ts";
import { targetNamed } from "../../src/target.ts";
import { compileSource } from "../support/compile.ts";
import { cpu, os } from "../support/host.ts";

const text = (signature, target) => main(["explain", signature, `--target=${target}`]).stdout;

/** Each parameter's locations, then the result's. */
function locations(signature, target) {
  const { parameters, result } = JSON.parse(
    main(["explain", signature, "--target", target, "--json"]).stdout,
  );
  return [...parameters, result].map(({ pieces }) => pieces.map((p) => p.location).join("+"));
}

test("one variadic call travels differently on each target", () => {
  const on = (target) => locations("_eZ_.d{fi})i", target);
  assert.deepEqual(on("linux-x64"), ["rdi", "xmm0", "rsi", "rax"]);
  assert.deepEqual(on("windows-x64"), ["rcx", "xmm1+rdx", "r8", "rax"]);
  assert.deepEqual(on("linux-arm64"), ["x0", "v0", "x1", "x0"]);
  assert.deepEqual(on("darwin-arm64"), ["x0", "[sp+0]", "[sp+8]", "x0"]);
  assert.deepEqual(on("windows-arm64"), ["x0", "x1", "x2", "x0"]);
});

test("results, hidden pointers and system calls name their own registers", () => {
  assert.deepEqual(locations("){ll}", "linux-x64"), ["rax+rdx"]);
  assert.deepEqual(locations("i){lll}", "linux-x64"), ["rsi", "rdi"]);
  assert.deepEqual(locations("i){lll}", "linux-arm64"), ["x0", "x8"]);
  assert.deepEqual(locations("_$llll)l", "linux-x64"), ["rdi", "rsi", "rdx", "r10", "rax"]);
});

test("the text tells split, copied, mirrored and empty values apart", () => {
  assert.match(text("{di})v", "linux-x64"), /xmm0 \(bytes 0-7\), rdi \(bytes 8-15\)/);
  assert.match(text("{di})v", "windows-x64"), /rcx \(the address of a copy\)/);
  assert.match(text("){di}", "windows-x64"), /rcx \(the address of room for it\)/);
  assert.match(text("Z_.f)v", "windows-x64"), /double +xmm1 and rdx\n.*reserves 32 bytes/s);
  assert.match(text("{})v", "linux-x64"), /nowhere/);
});

test("prototypes spell methods, variadic parts and conventions", () => {
  const c = (signature) => explain(signature, targetNamed("linux-x64")).c;
  assert.equal(c(")v"), "void f(void);");
  assert.equal(c("_eZ)p"), "void *f(const char *, ...);");
  assert.equal(c("_*p_eC_.i)s"), "short f(void * /* this */, unsigned char, ... /* int */);");
  assert.equal(c("_w{i}{i})<i>"), "__attribute__((ms_abi)) union u2 f(struct s1, struct s1);");
});

test("the C compiler accepts the declarations and agrees with their layouts", () => {
  const { layouts, c } = explain(
    "{c<sd[2][3]>Z[2]{cj}}_.{Bf})<p{cj}>",
    targetNamed(`${os}-${cpu}`),
  );
  assert.equal(layouts.length, 5);
  const source = layouts.flatMap(({ name, size, align, members }) => [
    `${name} { ${members.map(({ declaration }) => `${declaration};`).join(" ")} };`,
    `_Static_assert(sizeof(${name}) == ${size} && _Alignof(${name}) == ${align}, "${name}");`,
    ...members.map(({ offset, size }, index) =>
      `_Static_assert(offsetof(${name}, m${index}) == ${offset} &&
         sizeof(((${name} *)0)->m${index}) == ${size}, "${name}.m${index}");`
    ),
  ]);
  const headers = ["#include <stdbool.h>", "#include <stddef.h>"];
  assert.doesNotThrow(() => compileSource([...headers, ...source, c].join("\n")));
});

test("the target is the host's unless named, and an unknown one is refused", () => {
  assert.equal(JSON.parse(main(["explain", ")v", "--json"]).stdout).target, `${os}-${cpu}`);
  const { status, stderr } = main(["explain", ")v", "--target", "linux-mips"]);
  assert.equal(status, 1);
  assert.match(stderr, /linux-mips: the targets are linux-x64, /);
});
