import type { BRAND } from "./values.ts";

/** One native thread for async calls. Disposing ends it, once its queued calls have finished. */
export interface Thread extends Disposable {
  /** @internal For the type checker only. */
  readonly [BRAND]: { readonly kind: "thread" };
}
