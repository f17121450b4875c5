/** The constants that the x86 back ends keep just below a kernel's memory. */
import { SHIFTED_BIAS, TWO_52 } from "../../compiler/operators.ts";
import { BYTES } from "../../compiler/program.ts";
import { type Address, at, RDI } from "./assembler.ts";

/** Holds the address of the kernel's memory. */
export const MEMORY = RDI;

const WIDEST_VECTOR = 8;

const bitsOf = (value: number): bigint => new BigInt64Array(Float64Array.of(value).buffer)[0];
const filled = (bits: bigint): bigint[] => Array(WIDEST_VECTOR).fill(bits);

const CONSTANTS = {
  signBit: filled(bitsOf(-0)),
  allButSignBit: filled(~bitsOf(-0)),
  two52: filled(bitsOf(TWO_52)),
  shiftedBias: filled(bitsOf(SHIFTED_BIAS)),
  allBits: filled(-1n),
  /** A vector that starts n doubles before this has all the bits of its first n lanes. */
  noBits: filled(0n),
  /** Entry n is an integer with a bit for each lane from n on. */
  lanesFrom: Array.from({ length: WIDEST_VECTOR }, (_, n) => -1n << BigInt(n)),
};

export const CONSTANT_BITS: readonly bigint[] = Object.values(CONSTANTS).flat();

export function constant(name: keyof typeof CONSTANTS): Address {
  const index = Object.keys(CONSTANTS).indexOf(name);
  return at(MEMORY, BYTES * (WIDEST_VECTOR * index - CONSTANT_BITS.length));
}
