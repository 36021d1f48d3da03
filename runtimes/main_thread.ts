interface Process {
  getBuiltinModule(name: "node:worker_threads"): { isMainThread: boolean };
}

export function isMainThread(): boolean {
  if ("WorkerGlobalScope" in globalThis) return false;
  const { process } = globalThis as unknown as { process: Process };
  return process.getBuiltinModule("node:worker_threads").isMainThread;
}
