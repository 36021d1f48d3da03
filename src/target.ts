import { UnsupportedError } from "./errors.ts";

/** A CPU and an operating system: all that layouts and ABI plans depend on. */
export interface Target {
  readonly name: string;
  readonly os: "linux" | "darwin" | "windows";
  readonly cpu: "x64" | "arm64";
}

export const TARGETS: readonly Target[] = (["linux", "darwin", "windows"] as const).flatMap((os) =>
  (["x64", "arm64"] as const).map((cpu) => ({ name: `${os}-${cpu}`, os, cpu }))
);

/** Targets are singletons, so they can key caches. */
export function targetNamed(name: string): Target {
  const target = TARGETS.find((candidate) => candidate.name === name);
  if (target) return target;
  const known = TARGETS.map((candidate) => candidate.name).join(", ");
  throw new UnsupportedError("tsdc", name, `the targets are ${known}`);
}
