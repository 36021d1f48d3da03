import { asyncResources } from "./async_resources.ts";
import { coreOf, type DenoApi } from "./deno_api.ts";
import type { AsyncContexts } from "./runtime.ts";

export function denoContexts(deno: DenoApi): AsyncContexts {
  const { getAsyncContext, setAsyncContext } = coreOf(deno);
  if (!getAsyncContext || !setAsyncContext) return asyncResources;
  return {
    current: () => getAsyncContext(),
    run<T>(context: unknown, action: () => T): T {
      const outer = getAsyncContext();
      setAsyncContext(context);
      try {
        return action();
      } finally {
        setAsyncContext(outer);
      }
    },
  };
}
