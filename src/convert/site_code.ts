/** Generated code that moves values in and out of their sites, through the view `m`. */
import { isFloat, isSigned } from "../types/ctype.ts";
import { decodeValue } from "./decode.ts";
import { isWide, loadScalar, presentScalar, storeScalar } from "./scalar.ts";
import type { BytesSite, Location, ScalarSite, Site } from "./sites.ts";
import type { Source } from "./source.ts";

export function at({ base, offset }: Location, extra = 0): string {
  return `${base}+${offset + extra}`;
}

function copyRuns({ whole, moves }: BytesSite, direction: "out" | "in"): string {
  let code = "";
  for (const move of moves) {
    for (let done = 0; done < move.size; done += 4) {
      const ends = [at(move.at, done), at(whole, move.offset + done)];
      const [to, from] = direction === "out" ? ends : ends.reverse();
      code += `m.setInt32(${to},m.getInt32(${from},true),true);`;
    }
  }
  return code;
}

/** Statements that spread an encoded value over its registers. */
export function scatter(site: BytesSite): string {
  return copyRuns(site, "out");
}

/** Statements that place the converted variable `w`. */
export function putScalar(source: Source, site: ScalarSite, w: string): string {
  const { type, promotedFloat, stores } = site;
  return stores.map(({ at: location, size }) => {
    if (size < 8 || isFloat(type) || isWide(type, source.target)) {
      return storeScalar(type, size, at(location), promotedFloat ? `Math.fround(${w})` : w);
    }
    return storeScalar(type, 4, at(location), w) +
      storeScalar(type, 4, at(location, 4), isSigned(type) ? `${w}>>31` : "0");
  }).join("");
}

/** Statements that declare `name` as the JS value at a site. */
export function take(source: Source, site: Site, name: string): string {
  if (site.kind === "bytes") {
    return `${copyRuns(site, "in")}const ${name}=${
      decodeValue(source, site.type, at(site.whole))
    };`;
  }
  const offset = at(site.stores[0].at);
  // A promoted integer's low bytes are still its value, but a promoted float's are not.
  const value = site.promotedFloat
    ? presentScalar(source, site.type, `m.getFloat64(${offset},true)`)
    : loadScalar(source, site.type, offset);
  return `const ${name}=${value};`;
}
