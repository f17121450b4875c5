/** `--check` sets the variable, so that it reaches every rank. A plain script is given it by hand. */
export const isChecking = (): boolean => process.env.BOXCAR_CHECK === "1";

/** A quiet NaN that no arithmetic makes, though it passes it on. */
const POISON = 0x7ff8_0000_dead_beefn;

const bitsOf = ({ buffer, byteOffset, length }: Float64Array): BigUint64Array =>
  new BigUint64Array(buffer, byteOffset, length);

/** Marks values as never written. */
export function poison(values: Float64Array): void {
  bitsOf(values).fill(POISON);
}

export const isPoisoned = (values: Float64Array, at: number): boolean =>
  Number.isNaN(values[at]) && bitsOf(values)[at] === POISON;
