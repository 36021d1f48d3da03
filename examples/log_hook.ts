// A printf-style log hook: libxml2 reports through `void (*)(void *, const char *format, ...)`.
import { dlopen, func, newCallback, readString, vaList } from "tsdc";

const Log = func(["p", "Z", "..."], "v");
using libc = dlopen("c", { vsnprintf: func(["p", "L", "Z", vaList], "i") });
using xml = dlopen("xml2", {
  xmlSetGenericErrorFunc: func(["p", Log], "v"),
  xmlParseDoc: func(["Z"], "p"),
});
const { vsnprintf } = libc.symbols;

let report = "";
// libxml2 keeps the hook, so a plain JS function would not last long enough.
using hook = newCallback(Log, (_context, format, rest) => {
  // Handing `rest` on uses none of it up, so it can be measured first and then printed.
  const text = new Uint8Array(vsnprintf(null, 0, format, rest) + 1);
  vsnprintf(text, text.length, format, rest);
  report += readString(text);
});

xml.symbols.xmlSetGenericErrorFunc(null, hook);
xml.symbols.xmlParseDoc("<menu>\n<dish></menu>");
xml.symbols.xmlSetGenericErrorFunc(null, null);
console.log(report.split("\n")[0]);
