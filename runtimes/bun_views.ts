/** Adding to the set is slow and most views are used once, so only one in this many is added. */
const SAMPLED = 64;

const settled = new WeakSet<ArrayBufferView>();
let unsettled = 0;

/**
 * Makes a view's address final. JavaScriptCore moves a small array's bytes when its `buffer` is
 * first read. Reading it again costs several times as much as a call, so the set spares that.
 */
export function settle(view: ArrayBufferView): ArrayBufferView {
  if (!settled.has(view) && view.buffer && (unsettled = (unsettled + 1) % SAMPLED) === 0) {
    settled.add(view);
  }
  return view;
}
