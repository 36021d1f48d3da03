/** The types in `BASIC_TYPES` that have no signature character. */

import {
  type Char,
  char,
  type Complex,
  complex,
  type Int128,
  int128,
  type LongDouble,
  longDouble,
  type Text,
  text,
  uint128,
  vaList,
  type VaListType,
} from "../../mod.ts";

/** @internal */
export interface SpecialTypes {
  char: Char;
  int128: Int128;
  uint128: Int128;
  longDouble: LongDouble;
  complexFloat: Complex<"f">;
  complexDouble: Complex<"d">;
  complexLongDouble: Complex<LongDouble>;
  vaList: VaListType;
  utf16: Text;
}

export const SPECIAL_TYPES: Readonly<SpecialTypes> = {
  char,
  int128,
  uint128,
  longDouble,
  complexFloat: complex("f"),
  complexDouble: complex("d"),
  complexLongDouble: complex(longDouble),
  vaList,
  utf16: text("utf-16le"),
};
