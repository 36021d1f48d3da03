import assert from "node:assert/strict";
import { ref } from "../../mod.ts";
import { bindHeader, testWithClang } from "../bindgen/support.ts";
import { HOT_CALLS } from "../support/hot.ts";

const HEADER = `#include <stdatomic.h>
  struct counters {
    _Atomic unsigned added;
    unsigned long long wide;
    unsigned short swapped;
    int lock;
    unsigned guarded;
    volatile int stop;
    unsigned rounds;
    _Atomic unsigned product, *local;
  };
  static inline void step(struct counters *c) {
    c->added++;
    c->product *= 3;
    __sync_fetch_and_add(&c->wide, 0x100000001ull);
    unsigned short seen = __atomic_load_n(&c->swapped, __ATOMIC_RELAXED);
    while (!__atomic_compare_exchange_n(&c->swapped, &seen, seen + 1, 1, 5, 5)) {}
    while (__atomic_exchange_n(&c->lock, 1, __ATOMIC_ACQUIRE)) {}
    c->guarded++;
    __atomic_store_n(&c->lock, 0, __ATOMIC_RELEASE);
  }
  void start(struct counters *c), finish(struct counters *c);
  static inline unsigned count_in_local(struct counters *c, int rounds) {
    _Atomic unsigned local = 0;
    c->local = &local;
    start(c);
    while (rounds--) local++;
    finish(c);
    return local;
  }`;

const SOURCE = `#include <pthread.h>
  static pthread_t thread;
  static void *run(void *data) {
    struct counters *c = data;
    for (; !c->stop; __atomic_fetch_add(&c->rounds, 1, __ATOMIC_SEQ_CST)) {
      if (c->local) ++*c->local;
      else step(c);
    }
    return 0;
  }
  void start(struct counters *c) {
    pthread_create(&thread, 0, run, c);
    while (!__atomic_load_n(&c->rounds, __ATOMIC_SEQ_CST)) {}
  }
  void finish(struct counters *c) { c->stop = 1; pthread_join(thread, 0); }`;

testWithClang("atomics lose no update that a C thread makes meanwhile", async () => {
  const { module } = await bindHeader(HEADER, { source: SOURCE });
  const counters = ref(module.counters, { product: 1 });
  module.start(counters);
  for (let round = 0; round < HOT_CALLS; round++) module.step(counters);
  module.finish(counters);
  const { added, wide, swapped, guarded, rounds, product } = counters.value;
  const total = rounds + HOT_CALLS;
  assert.deepEqual(
    [added, wide, swapped, guarded],
    [total, BigInt(total) * 0x1_0000_0001n, total & 0xFFFF, total],
  );
  let power = 1;
  for (let round = 0; round < total; round++) power = Math.imul(power, 3) >>> 0;
  assert.equal(product, power);

  const other = ref(module.counters);
  assert.equal(module.count_in_local(other, HOT_CALLS), other.get("rounds") + HOT_CALLS);
});
