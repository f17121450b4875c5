/** The records that `local-labelling.as.ts` writes, and describes. */

/** The offsets of fields, in 32-bit words. */
export const FIRST = 0;
export const LAST = 1;
export const J = 2;
export const K = 3;
export const LABEL = 4;
export const NEXT = 5;
export const PEAK_I = 6;
export const CELLS = 7;
/** In doubles. */
export const PEAK = 4;
export const HIGH = 5;
export const LOW = 6;
export const INDEX_SUMS = 7;
export const RUN_DOUBLES = 7;
export const COMPONENT_DOUBLES = 10;
