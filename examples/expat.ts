// Expat fed in chunks, with handlers, a NULL-terminated array of strings and a struct by value.
import { dlopen, func, newCallback, own, readArray, readString, struct } from "tsdc";

const XML_STATUS_OK = 1;
const Version = struct({ major: "i", minor: "i", micro: "i" });

using expat = dlopen("expat", {
  XML_ExpatVersionInfo: func([], Version),
  XML_ParserCreate: "Z)p",
  XML_ParserFree: "p)v",
  XML_SetElementHandler: "ppp)v",
  XML_SetCharacterDataHandler: "pp)v",
  XML_Parse: "ppii)i",
  XML_GetErrorCode: "p)i",
  XML_ErrorString: "i)Z",
  XML_GetCurrentLineNumber: "p)J",
});
const c = expat.symbols;

let text = "";
using onStart = newCallback("pZp)v", (_user, name, attributes) => {
  console.log("start", name, ...readArray(attributes, "Z"));
});
// Text comes in pieces, which have a length and no NUL.
using onText = newCallback("ppi)v", (_user, piece, length) => {
  text += readString(piece, { length });
});
using onEnd = newCallback("pZ)v", (_user, name) => {
  console.log("end", name, JSON.stringify(text.trim()));
  text = "";
});

function parse(xml: string): void {
  const bytes = new TextEncoder().encode(xml);
  using parser = own(c.XML_ParserCreate("UTF-8"), c.XML_ParserFree);
  c.XML_SetElementHandler(parser, onStart, onEnd);
  c.XML_SetCharacterDataHandler(parser, onText);
  for (let at = 0; at < bytes.length; at += 8) {
    const chunk = bytes.subarray(at, at + 8);
    const isFinal = at + chunk.length === bytes.length;
    if (c.XML_Parse(parser, chunk, chunk.length, Number(isFinal)) !== XML_STATUS_OK) {
      const reason = c.XML_ErrorString(c.XML_GetErrorCode(parser));
      return console.log(`line ${c.XML_GetCurrentLineNumber(parser)}: ${reason}`);
    }
  }
}

const { major, minor, micro } = c.XML_ExpatVersionInfo();
console.log(`Expat ${major}.${minor}.${micro}`);
parse(`<menu><dish id="1" lang="fr">Crème brûlée &amp; café</dish></menu>`);
parse("<menu>\n</dish>");
