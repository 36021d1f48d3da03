/** The user's headers and clang's arguments, with which each round of probes starts. */
import { mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { hostTarget } from "../../host.ts";
import type { Target } from "../../target.ts";
import { libclang } from "../clang/libclang.ts";
import { targetArguments } from "../clang/target_arguments.ts";
import { type ClangError, MAIN_FILE, ParseFlag, TranslationUnit } from "../clang/unit.ts";

/** The file that holds the probes. A precompiled header remembers the text of `MAIN_FILE`. */
export const PROBE_FILE = "tsdc-probes.c";

const MOST_ERRORS_SHOWN = 5;
const ZIG_ADVICE =
  "No C library's headers were found for this target. Put Zig on the PATH, and tsdc uses the ones that it ships.";
const UTF_16_ERROR = /^UTF-16 \((LE|BE)\) byte order mark detected in '(.*)', but/s;
/** C++'s standard headers, such as `<vector>`, have no extension. */
const CPP_INCLUDE_ERROR = /^'\w+' file not found/;

/** Types that headers often use without including their standard header, with that header. */
const STANDARD_TYPES: readonly (readonly [RegExp, string])[] = [
  [/^(size_t|ptrdiff_t|wchar_t)$/, "stddef.h"],
  [/^(FILE|fpos_t)$/, "stdio.h"],
  [/^u?int(_least|_fast)?(\d+|ptr|max)_t$/, "stdint.h"],
  [/^bool$/, "stdbool.h"],
  [/^va_list$/, "stdarg.h"],
  [/^(sig)?jmp_buf$/, "setjmp.h"],
  [/^(time|clock|clockid)_t$/, "time.h"],
  [/^(wint|mbstate)_t$/, "wchar.h"],
  [
    /^((ssize|off|pid|[ug]id|mode|dev|ino|caddr)_t|u_(char|short|int|long|int\d+_t))$/,
    "sys/types.h",
  ],
  [/^(socklen|sa_family)_t$/, "sys/socket.h"],
  [/^pthread_\w*t$/, "pthread.h"],
  [/^(BOOL|BYTE|WORD|DWORD|HANDLE|HWND|HRESULT|LPC?W?STR|LPVOID)$/, "windows.h"],
];

/**
 * The warnings that matter are of an attribute or a pragma that clang does not know. They are wanted
 * in system headers too, since libraries are installed there.
 */
const WARNINGS = [
  "-Wno-everything",
  "-Wunknown-attributes",
  "-Wno-error=unknown-attributes",
  "-Wunknown-pragmas",
  "-Wno-error=unknown-pragmas",
  "-Wsystem-headers",
];

/** Says which standard headers would declare the unknown types, if any would. */
function includeAdvice(errors: readonly ClangError[]): string[] {
  const unknown = errors.flatMap(({ message }) =>
    message.match(/^unknown type name '(\w+)'/)?.[1] ?? []
  );
  const needed = STANDARD_TYPES.filter(([names]) => unknown.some((name) => names.test(name)))
    .map(([, header]) => header);
  // stdio.h declares `size_t` as well.
  const isCovered = needed.includes("stdio.h") &&
    !unknown.some((name) => /^(ptrdiff|wchar)_t$/.test(name));
  const headers = needed.filter((header) => header !== "stddef.h" || !isCovered);
  if (headers.length === 0) return [];
  const flags = headers.map((header) => `-include ${header}`).join(" ");
  return [
    `The header needs ${
      headers.join(" and ")
    } to be included first. End the command with: -- ${flags}`,
  ];
}

function includeLine(header: string): string {
  const isFile = statSync(header, { throwIfNoEntry: false })?.isFile();
  const name = isFile ? resolve(header) : header.replace(/^<(.*)>$/, "$1");
  if ((isFile ? /["\r\n]/ : /^$|[>\r\n]/).test(name)) {
    throw new Error(`C cannot include a header that is named ${JSON.stringify(name)}`);
  }
  return isFile ? `#include "${name}"\n` : `#include <${name}>\n`;
}

function errorLine({ file, line, message }: ClangError): string {
  const isInHeader = file && !file.path.endsWith(MAIN_FILE);
  return isInHeader ? `${file.path}:${line}: error: ${message}` : `error: ${message}`;
}

export class HeaderSource {
  readonly target: Target;
  readonly #includes: string;
  readonly #addedLines: string[] = [];
  readonly #args: readonly string[];
  readonly #lacksLibc: boolean;
  /** UTF-8 copies of the files that are in UTF-16, which clang does not read. */
  readonly #recoded = new Map<string, Uint8Array>();
  #precompiled: string | undefined;

  constructor(headers: readonly string[], target: Target, args: readonly string[]) {
    this.target = target;
    this.#includes = headers.map(includeLine).join("");
    const { args: forTarget, lacksLibc = false } = targetArguments(target, args);
    this.#lacksLibc = lacksLibc;
    this.#args = [
      ...["-resource-dir", libclang().resources],
      // Without this, libc's functions get clang's builtin prototypes, which have no typedefs.
      "-fno-builtin",
      ...forTarget,
      ...args,
    ];
  }

  /** Adds lines of C that come between the headers and all later probes. */
  addLines(lines: readonly string[]): void {
    for (const line of lines) this.#addedLines.push(`${line}\n`);
  }

  /** Parses the headers and then `text`. */
  parse(text: string, args: readonly string[], flags: number): TranslationUnit {
    return this.#parseFile(MAIN_FILE, this.#includes + text, args, flags);
  }

  #parseFile(
    name: string,
    text: string,
    args: readonly string[],
    flags: number,
    precompiled?: string,
  ): TranslationUnit {
    const contents = new Map([[name, new TextEncoder().encode(text)], ...this.#recoded]);
    return new TranslationUnit(contents, [...this.#args, ...args], flags, precompiled);
  }

  /**
   * Saves the parsed headers in a temporary file, which lasts until the result is disposed. That
   * takes less time than one more parse. If no file can be written, each round parses them again.
   */
  precompile(unit: TranslationUnit): Disposable | undefined {
    let folder: string;
    try {
      folder = mkdtempSync(join(tmpdir(), "tsdc-"));
    } catch {
      return undefined;
    }
    const path = join(folder, "headers.pch");
    if (unit.save(path)) this.#precompiled = path;
    return {
      [Symbol.dispose]: (): void => {
        this.#precompiled = undefined;
        rmSync(folder, { recursive: true, force: true });
      },
    };
  }

  /** Parses `text` after the headers. It starts at `firstLine` of `PROBE_FILE`. */
  parseProbes(
    text: string,
    args: readonly string[],
    flags: number,
  ): { unit: TranslationUnit; firstLine: number } {
    const start = (this.#precompiled ? "" : this.#includes) + this.#addedLines.join("");
    try {
      const unit = this.#parseFile(PROBE_FILE, start + text, args, flags, this.#precompiled);
      return { unit, firstLine: start.split("\n").length };
    } catch (error) {
      // clang refuses the file with some of the user's arguments, or if a header has since changed.
      if (!this.#precompiled) throw error;
      this.#precompiled = undefined;
      return this.parseProbes(text, args, flags);
    }
  }

  /** Throws on any error, because clang recovers from an unknown type by assuming `int`. */
  parseHeaders(): TranslationUnit {
    for (;;) {
      const flags = ParseFlag.keepMacros | ParseFlag.forSaving;
      const unit = this.parse("", [...WARNINGS, "-ferror-limit=0"], flags);
      const { errors } = unit;
      if (errors.length === 0) return unit;
      unit[Symbol.dispose]();
      if (!errors.some((error) => this.#recode(error))) throw new Error(this.#explain(errors));
    }
  }

  #recode({ message }: ClangError): boolean {
    const [, order, path] = message.match(UTF_16_ERROR) ?? [];
    if (!path || this.#recoded.has(path)) return false;
    const bytes = readFileSync(path);
    if (order === "BE") bytes.subarray(0, bytes.length & ~1).swap16();
    this.#recoded.set(path, new TextEncoder().encode(bytes.toString("utf16le", 2)));
    return true;
  }

  #explain(errors: readonly ClangError[]): string {
    const lines = errors.slice(0, MOST_ERRORS_SHOWN).map(errorLine);
    const title = `clang cannot read the header for ${this.target.name}:`;
    return [title, ...lines, ...this.#advice(errors), ...this.#lacksLibc ? [ZIG_ADVICE] : []].join(
      "\n",
    );
  }

  #advice(errors: readonly ClangError[]): string[] {
    using asCpp = this.parse("", ["-x", "c++"], ParseFlag.none);
    const includesCpp = errors.some(({ file, message }) =>
      !file?.path.endsWith(MAIN_FILE) && CPP_INCLUDE_ERROR.test(message)
    );
    // `bool` and `wchar_t` are keywords in C++, so a C header that lacks an include can pass for C++.
    const lacksOnlyIncludes = errors.every((error) => includeAdvice([error]).length > 0);
    if (includesCpp || asCpp.errors.length === 0 && !lacksOnlyIncludes) {
      return ['This looks like a C++ header. Only C is read: wrap what you need in extern "C".'];
    }
    if (!errors.some(({ message }) => message.includes("file not found"))) {
      return includeAdvice(errors);
    }
    return [
      "Install the library's headers, or name their folder with -I or --pkg-config.",
      ...this.target === hostTarget() ? [] : ["Another target also needs its C library's headers."],
    ];
  }
}
