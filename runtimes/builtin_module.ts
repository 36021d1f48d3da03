/** One of the runtime's own modules. It loads on first use, and a bundler does not see it. */
export function builtinModule<Module>(name: string): Module {
  const { process } = globalThis as unknown as {
    process: { getBuiltinModule(name: string): Module };
  };
  return process.getBuiltinModule(name);
}
