import { array, type Pointer, read, readBytes, ref, sizeof } from "../../../mod.ts";
import { Cursor } from "./ast.ts";
import {
  api,
  CXToken,
  CXUnsavedFile,
  libclang,
  type RawLocation,
  type RawRange,
  takeString,
} from "./libclang.ts";

export const ParseFlag = { none: 0, keepMacros: 0x01, forSaving: 0x10, skipBodies: 0x40 } as const;

/** The name of the C file that includes the user's headers. It exists only in memory. */
export const MAIN_FILE = "tsdc-bindgen.c";

const WARNING_SEVERITY = 2;
const ERROR_SEVERITY = 3;
const COMMENT_TOKEN = 4;

export interface SourceFile {
  /** The path by which clang found the file, which may go through a symbolic link. */
  readonly path: string;
  readonly handle: Pointer;
}

/** A position in a file. For code that a macro produced, it is where the macro was expanded. */
export interface SourceLocation {
  readonly file: SourceFile | undefined;
  readonly line: number;
}

export interface ClangError extends SourceLocation {
  readonly message: string;
}

interface Diagnostic extends ClangError {
  readonly severity: number;
  readonly raw: RawLocation;
}

/** A parsed C file. Its cursors and types become invalid when it is disposed. */
export class TranslationUnit implements Disposable {
  readonly #handle: Pointer | null;
  readonly #filesByHandle = new Map<Pointer, SourceFile>();
  readonly #filesByRealPath = new Map<string, SourceFile>();
  readonly #pointerOut = ref("p");
  readonly #numberOut = ref("I");
  #allDiagnostics: readonly Diagnostic[] | undefined;

  /**
   * `contents` holds the file to parse, and then any other that must not be read from disk.
   * `precompiled` is the path of a saved unit, which is read as if it began the file.
   */
  constructor(
    contents: ReadonlyMap<string, Uint8Array>,
    args: readonly string[],
    flags: number,
    precompiled?: string,
  ) {
    if (precompiled) args = ["-include-pch", precompiled, ...args];
    const files = [...contents].map(([name, contents]) => ({
      name,
      contents,
      length: contents.length,
    }));
    const status = api().clang_parseTranslationUnit2(
      precompiled ? libclang().localIndex : libclang().index,
      files[0].name,
      ref(array("Z", args.length), args),
      args.length,
      ref(array(CXUnsavedFile, files.length), files),
      files.length,
      flags,
      this.#pointerOut,
    );
    if (status !== 0) throw new Error(`clang could not start with the arguments ${args.join(" ")}`);
    this.#handle = this.#pointerOut.value;
  }

  /** Writes the unit as a precompiled header, and returns whether that worked. */
  save(path: string): boolean {
    return api().clang_saveTranslationUnit(this.#handle, path, 0) === 0;
  }

  /** The declarations at file scope, and with `keepMacros` the macros and includes. */
  get cursors(): Cursor[] {
    return new Cursor(api().clang_getTranslationUnitCursor(this.#handle)).children;
  }

  /** Whether a declaration is from this unit. Its cursor's last field is the unit's handle. */
  owns({ raw }: Cursor): boolean {
    return raw.third === this.#handle;
  }

  get errors(): ClangError[] {
    return this.#diagnostics().filter(({ severity }) => severity >= ERROR_SEVERITY);
  }

  get warnings(): ClangError[] {
    return this.#diagnostics().filter(({ severity }) => severity === WARNING_SEVERITY);
  }

  /** Returns each use of a pragma that clang warned of as unknown, with the word after its name. */
  unknownPragmas(name: string): (SourceLocation & { readonly argument?: string })[] {
    return this.#diagnostics().flatMap(({ message, file, line, raw }) => {
      if (!message.startsWith("unknown pragma")) return [];
      // The warning is at the pragma's name. That is in no file if `_Pragma` made it.
      const tokensTo = (length: number): { text: string }[] =>
        this.#tokensIn({
          first: raw.first,
          second: raw.second,
          start: raw.position,
          end: raw.position + length,
        });
      if (tokensTo(0)[0]?.text !== name) return [];
      return [{ file, line, argument: tokensTo(name.length + 1)[1]?.text }];
    });
  }

  #diagnostics(): readonly Diagnostic[] {
    const length = api().clang_getNumDiagnostics(this.#handle);
    return this.#allDiagnostics ??= Array.from({ length }, (_, index) => {
      const diagnostic = api().clang_getDiagnostic(this.#handle, index);
      const severity = api().clang_getDiagnosticSeverity(diagnostic);
      const message = takeString(api().clang_getDiagnosticSpelling(diagnostic));
      const raw = api().clang_getDiagnosticLocation(diagnostic);
      api().clang_disposeDiagnostic(diagnostic);
      return { ...this.#location(raw), message, severity, raw };
    });
  }

  /** Returns the position of a declaration's name. */
  locationOf(cursor: Cursor): SourceLocation {
    return cursor.location ??= this.#location(api().clang_getCursorLocation(cursor.raw));
  }

  linesOf({ raw }: Cursor): { first: number; last: number } {
    const extent = api().clang_getCursorExtent(raw);
    return {
      first: this.#location(api().clang_getRangeStart(extent)).line,
      last: this.#location(api().clang_getRangeEnd(extent)).line,
    };
  }

  includedBy({ raw }: Cursor): SourceFile | undefined {
    return this.#file(api().clang_getIncludedFile(raw));
  }

  bytesOf(file: SourceFile): Uint8Array {
    const size = ref("L");
    const start = api().clang_getFileContents(this.#handle, file.handle, size);
    return start === null ? new Uint8Array() : readBytes(start, Number(size.value));
  }

  /** Returns the tokens of a cursor's source text, without its comments. */
  tokensOf({ raw }: Cursor): { text: string; start: number; end: number }[] {
    return this.#tokensIn(api().clang_getCursorExtent(raw));
  }

  #tokensIn(extent: RawRange): { text: string; start: number; end: number }[] {
    api().clang_tokenize(this.#handle, extent, this.#pointerOut, this.#numberOut);
    const [list, length] = [this.#pointerOut.value, this.#numberOut.value];
    const tokens = Array.from(
      { length },
      (_, index) => read(list, CXToken, index * sizeof(CXToken)),
    )
      .filter(({ kind }) => kind !== COMMENT_TOKEN)
      .map((token) => ({
        // libclang includes a preceding backslash-newline in the spelling of punctuation.
        text: takeString(api().clang_getTokenSpelling(this.#handle, token)).replace(
          /\\\s*[\r\n]/g,
          "",
        ),
        start: token.position,
        end: token.position + token.length,
      }))
      // The compiler takes a no-break space for white space, but libclang makes a token of it.
      .filter(({ text }) => text.trim() !== "");
    api().clang_disposeTokens(this.#handle, list, length);
    return tokens;
  }

  #location(location: RawLocation): SourceLocation {
    api().clang_getExpansionLocation(location, this.#pointerOut, this.#numberOut, null, null);
    return { file: this.#file(this.#pointerOut.value), line: this.#numberOut.value };
  }

  /** Returns one object for each file, even if the file was included by several paths. */
  #file(handle: Pointer | null): SourceFile | undefined {
    if (handle === null) return undefined;
    if (!this.#filesByHandle.has(handle)) {
      const path = takeString(api().clang_getFileName(handle));
      const realPath = takeString(api().clang_File_tryGetRealPathName(handle)) || path;
      const file = this.#filesByRealPath.get(realPath) ?? { path, handle };
      this.#filesByRealPath.set(realPath, file);
      this.#filesByHandle.set(handle, file);
    }
    return this.#filesByHandle.get(handle);
  }

  [Symbol.dispose](): void {
    api().clang_disposeTranslationUnit(this.#handle);
  }
}
