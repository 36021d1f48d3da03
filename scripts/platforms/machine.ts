/** A place to run a runtime's executable, with compilers that build for it. */
export interface Machine {
  readonly debianPackages: string[];
  /** Sets the machine up, and says how to start `executable` on it. */
  prepare(executable: string): Promise<{ command: string[]; env: Record<string, string> }>;
}

export const native: Machine = {
  debianPackages: [],
  prepare: (executable) => Promise.resolve({ command: [executable], env: {} }),
};
