import assert from "node:assert/strict";
import { test } from "node:test";
import { intrinsics, lazyLibrary } from "../../mod.ts";
import { bindHeader, testWithClang } from "../bindgen/support.ts";
import { compileSource } from "../support/compile.ts";
import { os } from "../support/host.ts";
import { coldAndHot } from "../support/hot.ts";

const SOURCE = `#include <errno.h>
  int swap_errno(int code) { int old = errno; errno = code; return old; }
  double sum(int a, int b, int c, int d, int e, int f, int g, int h, int i, double x) {
    return a + b + c + d + e + f + g + h + i + x + errno;
  }
  int around(int (*f)(void)) { f(); return errno; }`;

test("C shares the watched copy of errno", () => {
  const library = lazyLibrary(compileSource(SOURCE));
  const swap = intrinsics.extern(library, "swap_errno", "i)i");
  const sum = intrinsics.extern(library, "sum", "iiiiiiiiid)d");
  const around = intrinsics.extern(library, "around", "p)i");
  const nested = intrinsics.callback(() => swap(99), ")i");
  const failing = intrinsics.callback(() => assert.fail("from the callback"), ")i");
  const errno = intrinsics.watchErrno();
  try {
    coldAndHot(() => {
      intrinsics.setInt32(errno, 0, 5);
      assert.equal(sum(1, 2, 3, 4, 5, 6, 7, 8, 9, 0.5), 50.5);
      assert.deepEqual([swap(7), intrinsics.getInt32(errno, 0)], [5, 7]);
      assert.deepEqual([around(nested), intrinsics.getInt32(errno, 0)], [7, 7]);
      assert.deepEqual([swap(0), intrinsics.getInt32(errno, 0)], [7, 0]);
      assert.throws(() => around(failing), /from the callback/);
    }, swap);
    if (os === "windows") {
      const kernel = lazyLibrary("kernel32");
      intrinsics.extern(kernel, "SetLastError", "I)v")(1234);
      assert.equal(intrinsics.extern(kernel, "GetLastError", ")I")(), 1234);
    }
  } finally {
    intrinsics.unwatchErrno();
  }
});

testWithClang("errno lasts from a call to whatever reads it", async () => {
  const { module: m, text } = await bindHeader(
    `#include <errno.h>
    #include <stdio.h>
    int swap_errno(int code);
    static inline int stored(int code) { errno = code; return swap_errno(0) + errno; }
    static inline int by_pointer(int code) {
      int (*f)(int) = swap_errno;
      errno = code;
      return f(2) * errno;
    }
    static inline int last(void) { return errno; }
    static inline int negated(void) { return -last(); }
    static inline int by_helper(int code) { swap_errno(code); return negated(); }
    static inline void complain(void) { swap_errno(2); perror(""); }
    static inline void format(void) { swap_errno(2); printf("%m"); }
    static inline void neither(void) { swap_errno(2); puts(""); }`,
    { source: SOURCE },
  );
  assert.deepEqual([m.stored(5), m.by_pointer(6), m.by_helper(7), m.by_helper(0)], [5, 12, -7, 0]);
  const watches = (name) => text.split(`function $$${name}(`)[1].split("\n}")[0].includes("watch");
  assert.deepEqual(["complain", "format", "neither"].map(watches), [true, true, false]);
});
