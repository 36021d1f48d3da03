import { checkName } from "../arguments.ts";
import { hostTarget } from "../host.ts";

/** A library's name or path as the loader takes it. A `file:` URL becomes a path. */
export function toPath(name: unknown): string {
  const text = checkName("name", name instanceof URL ? name.href : name);
  if (!(name instanceof URL) && !text.startsWith("file:")) return text;
  const { protocol, hostname, pathname } = new URL(text);
  const windows = hostTarget().os === "windows";
  if (protocol !== "file:" || hostname !== "" && !windows) {
    throw new TypeError(`name: expected the URL of a local file, got ${text}`);
  }
  // A percent sign that starts no escape stands for itself.
  const path = checkName("name", decodeURIComponent(pathname.replace(/%(?![0-9a-f]{2})/gi, "%25")));
  if (!windows) return path;
  return (hostname === "" ? path.slice(1) : `//${hostname}${path}`).replaceAll("/", "\\");
}
