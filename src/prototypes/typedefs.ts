/** The typedefs of C, POSIX and Win32 that every reader of C knows by name. */

import type { IntegerCode } from "../types/ctype.ts";

/** @internal What the meaning of a typedef depends on. */
export interface Platform {
  readonly os: "linux" | "darwin" | "windows";
  readonly cpu: "x64" | "arm64";
  /** Read only for the few names that glibc and musl define differently. */
  readonly musl?: boolean;
}

/**
 * @internal Each name's signature character, or one for each kind of platform that defines it.
 * A type of a fixed width is never `j` or `J`, whose width differs between targets.
 */
export const SCALAR_TYPEDEFS = {
  // C
  int8_t: "c",
  int16_t: "s",
  int32_t: "i",
  int64_t: "l",
  uint8_t: "C",
  uint16_t: "S",
  uint32_t: "I",
  uint64_t: "L",
  int_least8_t: "c",
  int_least16_t: "s",
  int_least32_t: "i",
  int_least64_t: "l",
  uint_least8_t: "C",
  uint_least16_t: "S",
  uint_least32_t: "I",
  uint_least64_t: "L",
  int_fast8_t: "c",
  int_fast16_t: { musl: "i", linux: "l", darwin: "s", windows: "i" },
  int_fast32_t: { musl: "i", linux: "l", darwin: "i", windows: "i" },
  int_fast64_t: "l",
  uint_fast8_t: "C",
  uint_fast16_t: { musl: "I", linux: "L", darwin: "S", windows: "I" },
  uint_fast32_t: { musl: "I", linux: "L", darwin: "I", windows: "I" },
  uint_fast64_t: "L",
  intmax_t: "l",
  uintmax_t: "L",
  intptr_t: "l",
  uintptr_t: "L",
  size_t: "L",
  rsize_t: "L",
  ptrdiff_t: "l",
  wchar_t: { "linux-arm64": "I", posix: "i", windows: "S" },
  wint_t: { linux: "I", darwin: "i", windows: "S" },
  wctype_t: { linux: "L", darwin: "I", windows: "S" },
  char8_t: "C",
  char16_t: "S",
  char32_t: "I",
  float_t: "f",
  double_t: "d",
  errno_t: "i",
  sig_atomic_t: "i",
  time_t: "l",
  clock_t: { linux: "l", darwin: "L", windows: "j" },

  // POSIX, and the names that Linux and the BSDs add
  ssize_t: "l",
  off_t: { posix: "l", windows: "j" },
  off64_t: "l",
  loff_t: { linux: "l" },
  pid_t: { posix: "i" },
  uid_t: { posix: "I" },
  gid_t: { posix: "I" },
  id_t: { posix: "I" },
  idtype_t: { posix: "I" },
  key_t: { posix: "i" },
  mode_t: { linux: "I", darwin: "S", windows: "S" },
  dev_t: { linux: "L", darwin: "i", windows: "I" },
  ino_t: { posix: "L", windows: "S" },
  nlink_t: { "linux-arm64": "I", linux: "L", darwin: "S" },
  blksize_t: { "linux-arm64": "i", linux: "l", darwin: "i" },
  blkcnt_t: { posix: "l" },
  fsblkcnt_t: { linux: "L", darwin: "I" },
  fsfilcnt_t: { linux: "L", darwin: "I" },
  rlim_t: { posix: "L" },
  clockid_t: { linux: "i", darwin: "I" },
  useconds_t: "I",
  suseconds_t: { linux: "l", darwin: "i" },
  socklen_t: { posix: "I", windows: "i" },
  sa_family_t: { linux: "S", darwin: "C" },
  in_addr_t: "I",
  in_port_t: "S",
  nfds_t: { linux: "L", darwin: "I" },
  mqd_t: { linux: "i" },
  nl_item: { posix: "i" },
  error_t: { linux: "i" },
  cc_t: { posix: "C" },
  speed_t: { linux: "I", darwin: "L" },
  tcflag_t: { linux: "I", darwin: "L" },
  // An address on musl and macOS, which travels as the same 64 bits.
  pthread_t: { posix: "L" },
  pthread_key_t: { linux: "I", darwin: "L" },
  u_char: "C",
  u_short: "S",
  u_int: "I",
  u_long: "J",
  u_int8_t: "C",
  u_int16_t: "S",
  u_int32_t: "I",
  u_int64_t: "L",

  // Win32, whose `long` has 32 bits
  BOOL: "i",
  BOOLEAN: "C",
  BYTE: "C",
  UCHAR: "C",
  WCHAR: "S",
  SHORT: "s",
  USHORT: "S",
  WORD: "S",
  ATOM: "S",
  LANGID: "S",
  INT: "i",
  UINT: "I",
  LONG: "i",
  ULONG: "I",
  DWORD: "I",
  COLORREF: "I",
  LCID: "I",
  ACCESS_MASK: "I",
  REGSAM: "I",
  HRESULT: "i",
  NTSTATUS: "i",
  LSTATUS: "i",
  INT8: "c",
  INT16: "s",
  INT32: "i",
  INT64: "l",
  UINT8: "C",
  UINT16: "S",
  UINT32: "I",
  UINT64: "L",
  LONG32: "i",
  LONG64: "l",
  ULONG32: "I",
  ULONG64: "L",
  DWORD32: "I",
  DWORD64: "L",
  LONGLONG: "l",
  ULONGLONG: "L",
  DWORDLONG: "L",
  INT_PTR: "l",
  UINT_PTR: "L",
  LONG_PTR: "l",
  ULONG_PTR: "L",
  DWORD_PTR: "L",
  SIZE_T: "L",
  SSIZE_T: "l",
  WPARAM: "L",
  LPARAM: "l",
  LRESULT: "l",
  SOCKET: { windows: "L" },
  FLOAT: "f",
  DOUBLE: "d",
} as const;

type Code = IntegerCode | "f" | "d";

/** A well-known typedef's signature character, if the platform has that name. */
export function scalarTypedef(name: string, platform: Platform): Code | undefined {
  if (!Object.hasOwn(SCALAR_TYPEDEFS, name)) return undefined;
  const codes = (SCALAR_TYPEDEFS as Record<string, Code | Partial<Record<string, Code>>>)[name];
  if (typeof codes === "string") return codes;
  const { os, cpu } = platform;
  if (codes.musl && os === "linux" && platform.musl) return codes.musl;
  return codes[`${os}-${cpu}`] ?? codes[os] ?? (os === "windows" ? undefined : codes.posix);
}
