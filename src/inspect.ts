/** The method by which an object tells `console.log` what to show, on every runtime. */
export const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom");
