export const MAX_SIGNATURE_LENGTH = 65_536;
export const MAX_PARAMETERS = 1_024;
export const MAX_NESTING = 64;
export const MAX_BY_VALUE_BYTES = 256 * 1024;
/** Offsets inside a type stay 32-bit integers. */
export const MAX_TYPE_BYTES = 2 ** 31 - 1;
/** One page: aligning the stack to it cannot step over a guard page. */
export const MAX_ALIGNMENT = 4_096;
/** No OS maps memory below this, so such an address is a null pointer plus an offset. */
export const FIRST_PAGE_END = 4_096n;
