import { bind, call, find, load } from "../mod.ts";
import { compileFixture } from "./support/compile.ts";

export const values = load(compileFixture("values.c"));

/** One function by each way that a synchronous call can take: the runtime's FFI, and the shim. */
export function routes(name: string, signature: string) {
  const address = find(values, name);
  const withErrno = bind(address, signature, { errno: true });
  return [
    bind(address, signature),
    (...args) => withErrno(...args).value,
    (...args) => call(address, signature, ...args),
  ];
}
