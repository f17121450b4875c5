/** The records that `local-labelling.as.ts` writes, and describes. */

/** The places of fields, in 32-bit words. */
export const [FIRST, LAST, J, K, LABEL, NEXT, PEAK_I, CELLS] = [0, 1, 2, 3, 4, 5, 6, 7];
/** In doubles. */
export const [PEAK, HIGH, LOW, INDEX_SUMS] = [4, 5, 6, 7];
export const [RUN_DOUBLES, FRAGMENT_DOUBLES] = [7, 10];
