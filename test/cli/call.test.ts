import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { main } from "../../src/cli/main.ts";
import { runBareScript, runScript } from "../support/child.ts";
import { compileFixture, root } from "../support/compile.ts";
import { cpu, os, runtime, testIf } from "../support/host.ts";

const library = compileFixture("cli_values.c");
const cli = join(root, "cli.ts");
const RECORD = "{Ld[2]{Zp}B}";

function output(...args) {
  const { status, stdout, stderr } = main(args);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
  return stdout.replace(/\n$/, "");
}

function assertFails(args, status, message) {
  const outcome = main(args);
  assert.deepEqual([outcome.status, outcome.stdout], [status, ""], outcome.stderr);
  assert.match(outcome.stderr, message);
}

const same = (
  name,
  type,
  ...words
) => ["call", library, `same_${name}`, `${type})${type}`, ...words];

test("each kind of argument is read by its signature character", () => {
  for (
    const [name, type, word, printed] of [
      ["int", "i", "-5", "-5"],
      ["int", "i", "+5", "5"],
      ["int", "i", "-0x80000000", "-2147483648"],
      ["int", "I", "0xFFFFFFFF", "4294967295"],
      ["int", "i", "0o17", "15"],
      ["int", "i", "0b101", "5"],
      ["int", "c", "A", "65"],
      ["int", "c", "7", "7"],
      ["64", "l", "-9223372036854775807", "-9223372036854775807"],
      ["64", "L", "18446744073709551615", "18446744073709551615"],
      ["64", "p", "-1", "0xffffffffffffffff"],
      ["64", "p", "null", "null"],
      ["bool", "B", "true", "true"],
      ["bool", "B", "0", "false"],
      ["double", "d", "-1.5e3", "-1500"],
      ["double", "d", ".5", "0.5"],
      ["double", "d", "0x10", "16"],
      ["double", "d", "-0", "-0"],
      ["double", "d", "-inf", "-Infinity"],
      ["double", "d", "nan", "NaN"],
      ["string", "Z", 'größe "$(x)"', 'größe "$(x)"'],
      ["string", "Z", "", ""],
    ]
  ) assert.equal(output(...same(name, type, word)), printed, `${type} ${word}`);
});

test("a string is always its own text, and -- ends the options", () => {
  assert.equal(output(...same("string", "Z", "null", "--json")), '{"value":"null"}');
  assert.equal(output("--json", ...same("string", "Z", "--", "--help")), '{"value":"--help"}');
  assert.equal(output("call", library, "same_string", "p)Z", "null", "--json"), '{"value":null}');
});

test("an ambiguous or unfit value is refused by name", () => {
  assertFails(same("double", "d", "1,5"), 1, /argument 1: expected a number .*, got "1,5"/);
  assertFails(same("double", "d", "1e999"), 1, /argument 1: .*fits a double, got 1e999/);
  assertFails(same("int", "i", "010"), 1, /argument 1: expected no leading zero.*, got 010/);
  assertFails(same("double", "d", "010"), 1, /argument 1: expected no leading zero/);
  assertFails(same("int", "i", "2147483648"), 1, /argument 1.*2147483648/);
  assertFails(same("64", "L", "-1"), 1, /argument 1.*-1/);
  assertFails(same("64", "p", "text"), 1, /argument 1: expected an address or null, got "text"/);
  assertFails(same("bool", "B", "yes"), 1, /argument 1: expected true or false/);
  for (const word of ["", " 1", "1.0", "1e3", "1_000", "1n", "0x", "- 1", "null"]) {
    assertFails(same("int", "i", word), 1, /argument 1: expected an integer, got "/);
  }
});

test("a struct goes in and comes out as JSON, with every bit of a 64-bit number", () => {
  for (
    const json of [
      '[18446744073709551615,[1.5,-0],["a \\"b\\"","0xffffffff80000001"],true]',
      '[9007199254740993,["NaN","-Infinity"],[null,null],false]',
    ]
  ) {
    assert.equal(output(...same("record", RECORD, json)), json);
    assert.equal(output(...same("record", RECORD, json), "--json"), `{"value":${json}}`);
  }
});

test("a union prints every member, and a string member only as an address", () => {
  assert.equal(output(...same("word", "<ldZ>", '{"0":1}')), '{"0":1,"1":5e-324,"2":"0x1"}');
});

test("a wrong member is refused with its path", () => {
  const record = (json) => same("record", RECORD, json);
  assertFails(record("1,5"), 1, /argument 1: expected JSON.*, got "1,5"/);
  assertFails(record("[1]"), 1, /argument 1: expected an array of 4, got an array of 1/);
  assertFails(record("[1.5,[1,2],[null,null],true]"), 1, /argument 1\[0\]: expected an integer/);
  assertFails(record("[1,[1,[]],[null,null],true]"), 1, /argument 1\[1\]\[1\]: expected one value/);
  assertFails(record("[1,[1,2],[7,null],true]"), 1, /argument 1\[2\]\[0\]: expected a string/);
  for (const json of ['{"0":1,"1":2}', '{"3":1}', '{"__proto__":1}', "{}", "[1]", "1", "null"]) {
    assertFails(same("word", "<ldZ>", json), 1, /argument 1: expected one member by its index/);
  }
});

test("--errno adds the code and its name, and a void result prints nothing", () => {
  const failWith = (...words) => output("call", library, "fail_with", "i)v", ...words);
  assert.equal(failWith("2"), "");
  assert.equal(failWith("2", "--errno"), "errno 2 (ENOENT)");
  assert.equal(failWith("0", "--errno"), "errno 0");
  const windows = os === "windows" ? { lastError: 0 } : {};
  assert.deepEqual(
    JSON.parse(failWith("9", "--errno", "--json")),
    { value: null, errno: 9, errnoName: "EBADF", ...windows },
  );
});

testIf(os === "linux", "needs Linux", "syscall gives the kernel's result", () => {
  const [getpid, close] = cpu === "x64" ? ["39", "3"] : ["172", "57"];
  assert.equal(output("syscall", getpid, ")i"), `${process.pid}`);
  assert.equal(output("syscall", getpid, "(_$)l", "--errno"), `${process.pid}\nerrno 0`);
  assert.equal(output("syscall", close, "i)i", "-1", "--errno"), "-9\nerrno 9 (EBADF)");
  assert.equal(output("syscall", close, "i)I", "-1", "--errno"), "4294967287\nerrno 9 (EBADF)");
  assertFails(["syscall", "getpid", ")i"], 1, /number: expected an integer, got "getpid"/);
  assertFails(["syscall", close, "d)i", "1"], 1, /integers or pointers/);
  assertFails(["syscall", close, "i)Z", "-1"], 1, /use "p"/);
  assertFails(["syscall", close, "i)v", "-1", "--errno"], 2, /--errno reads the result/);
});

test("symbols lists one name a line, or a JSON array", () => {
  const names = output("symbols", library).split("\n");
  assert.ok(names.includes("same_int") && names.includes("fail_with"));
  assert.deepEqual(JSON.parse(output("symbols", library, "--json")), names);
  assertFails(["symbols", join(root, "LICENSE")], 1, /not an ELF, PE or Mach-O file/);
});

test("a missing library, a misspelt symbol and a bad signature say what is wrong", () => {
  assertFails(["call", "no-such-library", "f", ")v"], 1, /cannot load library "no-such-library"/);
  assertFails(["call", library, "same_itn", "i)i", "1"], 1, /Did you mean same_int/);
  assertFails(["call", library, "same_int", "x)i", "1"], 1, /position 0\n {2}x\)i\n {2}\^/);
  assertFails(["call", library, "same_int", "A)i", "1"], 1, /write the type inline/);
});

test("a command typed wrongly exits with 2", () => {
  assertFails([], 2, /no command/);
  assertFails(["constructor"], 2, /unknown command "constructor"/);
  assertFails(["call", "m"], 2, /usage: tsdc call <library> <symbol> <signature>/);
  assertFails(["symbols", "m", "c"], 2, /usage: tsdc symbols <library>\n/);
  assertFails(["symbols", "m", "--errno"], 2, /symbols has no option --errno/);
  assertFails(["explain", ")v", "--jsno"], 2, /unknown option --jsno/);
  assertFails(["explain", ")v", "--target"], 2, /--target needs a value/);
  assertFails(same("int", "i", "1", "2"), 2, /takes 1 argument, got 2/);
});

test("--version is the package's, and --help names every command", () => {
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  assert.equal(output("--version"), version);
  assert.match(output("call", "--help"), /tsdc call .*tsdc syscall .*tsdc symbols .*tsdc explain/s);
});

test("the process prints C's buffered output before the result", () => {
  const { status, stdout } = runScript(cli, { args: ["call", "c", "putchar", "c)c", "A"] });
  assert.deepEqual({ status, stdout }, { status: 0, stdout: "A65\n" });
});

test("the process puts an error on stderr and fails", () => {
  const { status, stdout, stderr } = runScript(cli, { args: ["symbols", join(root, "LICENSE")] });
  assert.deepEqual({ status, stdout }, { status: 1, stdout: "" });
  assert.match(stderr, /^tsdc: .*not an ELF, PE or Mach-O file/s);
});

testIf(runtime === "deno", "needs Deno", "explain needs no permission; call names its own", () => {
  const denied = (...args) => runBareScript(cli, { args, denoFlags: ["--deny-ffi"] });
  assert.match(denied("explain", "i)d").stdout, /double f\(int\)/);
  const refused = denied("call", "m", "cos", "d)d", "0");
  assert.equal(refused.status, 1);
  assert.match(refused.stderr, /--allow-ffi/);
});
