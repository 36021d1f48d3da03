/** Loads libclang, and declares the part of its C API (clang-c/Index.h) that bindgen uses. */
import { type Bindings, dlopen, func, type Output, type Pointer, struct } from "../../../mod.ts";
import { once } from "../../caching.ts";
import { installAdvice, libclangFiles, resourceFolder } from "./locate.ts";

/** The 64-bit fields of these structs are private pointers, which only libclang dereferences. */
export const CXCursor = struct({ kind: "i", extra: "i", node: "L", second: "L", third: "L" });
const CXType = struct({ kind: "i", node: "L", unit: "L" });
const CXString = struct({ data: "L", flags: "I" });
const CXSourceLocation = struct({ first: "L", second: "L", position: "I" });
const CXSourceRange = struct({ first: "L", second: "L", start: "I", end: "I" });

export type RawCursor = Output<typeof CXCursor>;
export type RawType = Output<typeof CXType>;
type RawString = Output<typeof CXString>;
export type RawLocation = Output<typeof CXSourceLocation>;
export type RawRange = Output<typeof CXSourceRange>;

export const CXToken = struct({ kind: "I", position: "I", length: "I", unused: "I", data: "L" });
export const CXUnsavedFile = struct({ name: "Z", contents: "p", length: "J" });

const FUNCTIONS = {
  clang_getClangVersion: func([], CXString),
  clang_getCString: func([CXString], "Z"),
  clang_disposeString: func([CXString], "v"),

  clang_createIndex: func(["i", "i"], "p"),
  clang_toggleCrashRecovery: func(["I"], "v"),
  clang_parseTranslationUnit2: func(["p", "Z", "p", "i", "p", "I", "I", "p"], "i"),
  clang_saveTranslationUnit: func(["p", "Z", "I"], "i"),
  clang_disposeTranslationUnit: func(["p"], "v"),
  clang_getTranslationUnitCursor: func(["p"], CXCursor),

  clang_getNumDiagnostics: func(["p"], "I"),
  clang_getDiagnostic: func(["p", "I"], "p"),
  clang_getDiagnosticSeverity: func(["p"], "i"),
  clang_getDiagnosticSpelling: func(["p"], CXString),
  clang_getDiagnosticLocation: func(["p"], CXSourceLocation),
  clang_disposeDiagnostic: func(["p"], "v"),

  clang_getFileName: func(["p"], CXString),
  clang_File_tryGetRealPathName: func(["p"], CXString),
  clang_getFileContents: func(["p", "p", "p"], "p"),
  clang_getExpansionLocation: func([CXSourceLocation, "p", "p", "p", "p"], "v"),
  clang_getRangeStart: func([CXSourceRange], CXSourceLocation),
  clang_getRangeEnd: func([CXSourceRange], CXSourceLocation),
  clang_tokenize: func(["p", CXSourceRange, "p", "p"], "v"),
  clang_getTokenSpelling: func(["p", CXToken], CXString),
  clang_disposeTokens: func(["p", "p", "I"], "v"),

  clang_visitChildren: func([CXCursor, "p", "p"], "I"),
  clang_getCursorSpelling: func([CXCursor], CXString),
  clang_getCursorPrettyPrinted: func([CXCursor, "p"], CXString),
  clang_getCursorType: func([CXCursor], CXType),
  clang_getCursorLocation: func([CXCursor], CXSourceLocation),
  clang_getCursorExtent: func([CXCursor], CXSourceRange),
  clang_getCanonicalCursor: func([CXCursor], CXCursor),
  clang_getCursorDefinition: func([CXCursor], CXCursor),
  clang_getCursorReferenced: func([CXCursor], CXCursor),
  clang_getCursorLinkage: func([CXCursor], "i"),
  clang_Cursor_getStorageClass: func([CXCursor], "i"),
  clang_getCursorTLSKind: func([CXCursor], "i"),
  clang_getIncludedFile: func([CXCursor], "p"),
  clang_getTypedefDeclUnderlyingType: func([CXCursor], CXType),
  clang_getEnumDeclIntegerType: func([CXCursor], CXType),
  clang_getEnumConstantDeclValue: func([CXCursor], "l"),
  clang_getFieldDeclBitWidth: func([CXCursor], "i"),
  clang_Cursor_getOffsetOfField: func([CXCursor], "l"),
  clang_Cursor_hasAttrs: func([CXCursor], "I"),
  clang_Cursor_getMangling: func([CXCursor], CXString),
  clang_Cursor_getNumArguments: func([CXCursor], "i"),
  clang_Cursor_getArgument: func([CXCursor, "I"], CXCursor),
  clang_Cursor_getVarDeclInitializer: func([CXCursor], CXCursor),
  clang_Cursor_isAnonymousRecordDecl: func([CXCursor], "I"),

  clang_Cursor_Evaluate: func([CXCursor], "p"),
  clang_EvalResult_getKind: func(["p"], "i"),
  clang_EvalResult_getAsLongLong: func(["p"], "l"),
  clang_EvalResult_getAsDouble: func(["p"], "d"),
  clang_EvalResult_dispose: func(["p"], "v"),

  clang_getTypeSpelling: func([CXType], CXString),
  clang_getTypeDeclaration: func([CXType], CXCursor),
  clang_getCanonicalType: func([CXType], CXType),
  clang_isConstQualifiedType: func([CXType], "I"),
  clang_getAddressSpace: func([CXType], "I"),
  clang_isVolatileQualifiedType: func([CXType], "I"),
  clang_getPointeeType: func([CXType], CXType),
  clang_getElementType: func([CXType], CXType),
  clang_getNumElements: func([CXType], "l"),
  clang_getResultType: func([CXType], CXType),
  clang_getNumArgTypes: func([CXType], "i"),
  clang_getArgType: func([CXType, "I"], CXType),
  clang_isFunctionTypeVariadic: func([CXType], "I"),
  clang_getFunctionTypeCallingConv: func([CXType], "i"),
  clang_Type_getNamedType: func([CXType], CXType),
  clang_Type_getValueType: func([CXType], CXType),
  clang_Type_getSizeOf: func([CXType], "l"),
  clang_Type_getAlignOf: func([CXType], "l"),
  clang_Type_visitFields: func([CXType, "p", "p"], "I"),
} as const;

type Api = Bindings<typeof FUNCTIONS>["symbols"];

/** Copies one of libclang's strings and frees it. */
function takeText(api: Api, raw: RawString): string {
  const text = api.clang_getCString(raw) ?? "";
  api.clang_disposeString(raw);
  return text;
}

import process from "node:process";

interface Libclang {
  readonly api: Api;
  readonly index: Pointer | null;
  /** The units of this index do not list the declarations of a precompiled header. */
  readonly localIndex: Pointer | null;
  /** The resource directory, which holds clang's builtin headers. */
  readonly resources: string;
}

function open(file: string): Libclang {
  const api = { ...dlopen(file, FUNCTIONS).symbols };
  const version = takeText(api, api.clang_getClangVersion());
  const resources = resourceFolder(file, version.match(/version (\d+)/)?.[1] ?? "");
  if (!resources) throw new Error("its builtin headers, such as stddef.h, are missing");
  const [index, localIndex] = [0, 1].map((isLocal) => api.clang_createIndex(isLocal, 0));
  // Creating an index installs LLVM's signal handlers. This restores the JS runtime's own.
  api.clang_toggleCrashRecovery(0);
  return { api, index, localIndex, resources };
}

export const libclang: () => Libclang = once(() => {
  const failures: string[] = [];
  for (const file of libclangFiles()) {
    try {
      return open(file);
    } catch (error) {
      failures.push(`\n  tried ${file}: ${(error as Error).message}`);
    }
  }
  const where = process.env.LIBCLANG_PATH ? ` at ${process.env.LIBCLANG_PATH}` : "";
  throw new Error(
    `reading a header needs libclang 12 or later, and none that works was found${where}.` +
      `${failures.join("")}\n${installAdvice()}`,
  );
});

export function api(): Api {
  return libclang().api;
}

export function takeString(raw: RawString): string {
  return takeText(api(), raw);
}
