// Texts that both readers must take, each beside the table or the clean text that it amounts to.

/** Parameters as written, and the types that they become. */
export const PARAMETERS = [
  ["void", ""],
  ["", ""],
  ["VOID", ""],
  ["...", '"..."'],
  ["unsigned, long unsigned int, int long signed long, short unsigned", '"I", "J", "l", "S"'],
  ["char, signed char, char unsigned, bool, _Bool", 'Char, "c", "C", "B", "B"'],
  ["unsigned __int64, __int32, __int16, unsigned __int8", '"L", "i", "s", "C"'],
  ["double long, __int128_t, signed __int128, va_list", "LongDouble, Int128, Int128, VaListType"],
  ["complex float, long double complex z", 'Complex<"f">, Complex<LongDouble>'],
  ["const __m128 *, uint8x8_t *", 'ConstPointerTo<Vector<"f">>, PointerTo<Vector<"C">>'],
  ["void *, const void *, void **, va_list *", '"p", "p", PointerTo<"p">, "p"'],
  ["const char *, char const s[], char *const s", '"Z", "Z", PointerTo<Char>'],
  ["const unsigned char *, const signed char *", 'ConstPointerTo<"C">, ConstPointerTo<"c">'],
  ["const char **, const char *const v[]", 'PointerTo<"Z">, ConstPointerTo<"Z">'],
  ["FILE *, const union u *", 'PointerTo<Opaque<"FILE">>, ConstPointerTo<Opaque<"u">>'],
  [
    "struct pollfd fds[], constructor *",
    'PointerTo<Opaque<"pollfd">>, PointerTo<Opaque<"constructor">>',
  ],
  ["enum e, enum e *", '"i", PointerTo<"i">'],
  [
    "int m[][3], const int (*)[2][3]",
    'PointerTo<ArrayOf<"i">>, ConstPointerTo<ArrayOf<ArrayOf<"i">>>',
  ],
  ["int m[n][n], int (*)[N], struct s (*)[2]", '"p", "p", "p"'],
  ["int (*)(), int g(int), int (g)(void)", 'Func<[], "i">, Func<["i"], "i">, Func<[], "i">'],
  ["int (size_t), void (**)(int, ...)", 'Func<["L"], "i">, PointerTo<Func<["i", "..."], "v">>'],
  [
    "HANDLE, LPCSTR, LPCWSTR, LPDWORD, const LPSTR",
    '"p", "Z", Text, PointerTo<"I">, PointerTo<Char>',
  ],
  ["const CHAR *, PHANDLE, LPRECT", '"Z", PointerTo<"p">, PointerTo<Opaque<"RECT">>'],
];

export const CLEAN =
  "size_t first(const char *s, int *n);\nvoid *second(void *to, size_t n, ...);\n";

/** Each gives the same table as `CLEAN`. */
export const PASTED = {
  "CRLF and a byte-order mark": `\ufeff#include <a.h>\r\n${CLEAN.replaceAll("\n", " // ;\r\n")}`,
  "no-break and other spaces": CLEAN.replaceAll(" ", "\u00a0").replaceAll(",", ",\u202f\u200b"),
  "a word processor's ellipsis": CLEAN.replace("...", "\u2026"),
  "no last semicolon": `${CLEAN.slice(0, -2)} // the end`,
  "spare semicolons, and one line": `;${CLEAN.replaceAll("\n", ";")}`,
  "the same function twice": `${CLEAN}size_t first(const char other[], int *const);`,
  "comments that hold code": `/* int no(void); " */ // int no(void); \\\n int no(void);\n${CLEAN}`,
  "a header's frame": `
    #ifndef API_H /* it's
      a guard; */
    #  define API_H(x) \\
         int no(x);
    #ifdef __cplusplus
    extern "C" {
    #endif
    struct forward;
    ${CLEAN}
    #ifdef __cplusplus
    }
    #endif`,
  "attributes": `
    [[nodiscard, gnu::nonnull(1)]] extern size_t first(const char *s [[maybe_unused]], int *n)
      __attribute__((deprecated("a \\" ); b"), pure));
    extern "C" __declspec(dllimport) void *__cdecl second(void *to, size_t n, ...) noexcept;`,
  "glibc's header": `
    extern size_t first (const char *__restrict __s, int *__restrict __n)
         __THROW __attribute_pure__ __nonnull ((1, 2)) __wur;
    __extension__ extern void *(second) (void *__to, size_t __n, ...) __attr_access ((__write_only__, 1, 2));`,
  "Linux's manual": `
       #define _GNU_SOURCE         /* See feature_test_macros(7) */
       #include <string.h>

       [[deprecated]] size_t first(const char s[restrict strlen(.s) + 1], int n[_Nullable 2]);
       void *_Nonnull second(void to[restrict .n * .n], size_t n, ...
                       /*, (char *) NULL */);`,
  "Linux's newer manual": `
       size_t first(const char *_Nullable restrict s, int n[static 1]);
       void *second(size_t n;
                    void to[restrict n], size_t n, ...);`,
  "Microsoft's manual and headers": `
    SIZE_T WINAPI first(
      [in]            LPCSTR s,
      [out, optional] LPINT  n
    );
    _Check_return_ WINBASEAPI LPVOID __stdcall second(_Out_writes_bytes_(n) PVOID to, _In_ SIZE_T n, ...);`,
};
