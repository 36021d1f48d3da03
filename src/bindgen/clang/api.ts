/** The part of libclang's C API that is used, from clang-c/Index.h. */
import { type Bindings, dlopen, func, type Output, struct } from "../../../mod.ts";

/** Their words are pointers that only libclang follows. */
export const Cursor = struct({ kind: "i", extra: "i", node: "L", second: "L", third: "L" });
const Type = struct({ kind: "i", node: "L", unit: "L" });
const Text = struct({ data: "L", flags: "I" });
const Location = struct({ first: "L", second: "L", position: "I" });
const Range = struct({ first: "L", second: "L", start: "I", end: "I" });

export type RawCursor = Output<typeof Cursor>;
export type RawType = Output<typeof Type>;
export type RawText = Output<typeof Text>;
export type RawLocation = Output<typeof Location>;

export const Token = struct({ kind: "I", position: "I", length: "I", unused: "I", data: "L" });
export const UnsavedFile = struct({ name: "Z", contents: "p", length: "J" });

const FUNCTIONS = {
  clang_getClangVersion: func([], Text),
  clang_getCString: func([Text], "Z"),
  clang_disposeString: func([Text], "v"),

  clang_createIndex: func(["i", "i"], "p"),
  clang_toggleCrashRecovery: func(["I"], "v"),
  clang_parseTranslationUnit2: func(["p", "Z", "p", "i", "p", "I", "I", "p"], "i"),
  clang_disposeTranslationUnit: func(["p"], "v"),
  clang_getTranslationUnitCursor: func(["p"], Cursor),

  clang_getNumDiagnostics: func(["p"], "I"),
  clang_getDiagnostic: func(["p", "I"], "p"),
  clang_getDiagnosticSeverity: func(["p"], "i"),
  clang_getDiagnosticSpelling: func(["p"], Text),
  clang_getDiagnosticLocation: func(["p"], Location),
  clang_disposeDiagnostic: func(["p"], "v"),

  clang_getFileName: func(["p"], Text),
  clang_File_tryGetRealPathName: func(["p"], Text),
  clang_getFileContents: func(["p", "p", "p"], "p"),
  clang_getExpansionLocation: func([Location, "p", "p", "p", "p"], "v"),
  clang_getRangeStart: func([Range], Location),
  clang_getRangeEnd: func([Range], Location),
  clang_tokenize: func(["p", Range, "p", "p"], "v"),
  clang_getTokenSpelling: func(["p", Token], Text),
  clang_disposeTokens: func(["p", "p", "I"], "v"),

  clang_visitChildren: func([Cursor, "p", "p"], "I"),
  clang_getCursorSpelling: func([Cursor], Text),
  clang_getCursorType: func([Cursor], Type),
  clang_getCursorLocation: func([Cursor], Location),
  clang_getCursorExtent: func([Cursor], Range),
  clang_getCanonicalCursor: func([Cursor], Cursor),
  clang_getCursorDefinition: func([Cursor], Cursor),
  clang_getCursorReferenced: func([Cursor], Cursor),
  clang_getCursorLinkage: func([Cursor], "i"),
  clang_getCursorTLSKind: func([Cursor], "i"),
  clang_getIncludedFile: func([Cursor], "p"),
  clang_getTypedefDeclUnderlyingType: func([Cursor], Type),
  clang_getEnumDeclIntegerType: func([Cursor], Type),
  clang_getEnumConstantDeclValue: func([Cursor], "l"),
  clang_getFieldDeclBitWidth: func([Cursor], "i"),
  clang_Cursor_getOffsetOfField: func([Cursor], "l"),
  clang_Cursor_getMangling: func([Cursor], Text),
  clang_Cursor_getNumArguments: func([Cursor], "i"),
  clang_Cursor_getArgument: func([Cursor, "I"], Cursor),
  clang_Cursor_getVarDeclInitializer: func([Cursor], Cursor),
  clang_Cursor_isAnonymousRecordDecl: func([Cursor], "I"),

  clang_Cursor_Evaluate: func([Cursor], "p"),
  clang_EvalResult_getKind: func(["p"], "i"),
  clang_EvalResult_getAsLongLong: func(["p"], "l"),
  clang_EvalResult_getAsDouble: func(["p"], "d"),
  clang_EvalResult_dispose: func(["p"], "v"),

  clang_getTypeSpelling: func([Type], Text),
  clang_getTypeDeclaration: func([Type], Cursor),
  clang_getCanonicalType: func([Type], Type),
  clang_isConstQualifiedType: func([Type], "I"),
  clang_getPointeeType: func([Type], Type),
  clang_getElementType: func([Type], Type),
  clang_getNumElements: func([Type], "l"),
  clang_getResultType: func([Type], Type),
  clang_getNumArgTypes: func([Type], "i"),
  clang_getArgType: func([Type, "I"], Type),
  clang_isFunctionTypeVariadic: func([Type], "I"),
  clang_getFunctionTypeCallingConv: func([Type], "i"),
  clang_Type_getNamedType: func([Type], Type),
  clang_Type_getSizeOf: func([Type], "l"),
  clang_Type_getAlignOf: func([Type], "l"),
  clang_Type_visitFields: func([Type, "p", "p"], "I"),
} as const;

export type Api = Bindings<typeof FUNCTIONS>["symbols"];

export function openApi(file: string): Api {
  return { ...dlopen(file, FUNCTIONS).symbols };
}

/** Copies one of libclang's strings and frees it. */
export function takeText(api: Api, raw: RawText): string {
  const text = api.clang_getCString(raw) ?? "";
  api.clang_disposeString(raw);
  return text;
}
