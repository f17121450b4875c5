/** The arguments of a kernel's machine code, and the words that it keeps on the stack. */
import { BYTES } from "../../compiler/program.ts";
import { type Address, at, RBP } from "./assembler.ts";

/** Arguments come as a list of doubles: the tile's size, then three for each array, and then each buffer's address. */
export const ARGUMENTS = { NX: 0, NY: 1, NZ: 2, ARRAYS: 3 } as const;

/** The address of the tile's first cell, and strides in bytes. An output that is dropped has a row with no strides. */
export const ARRAY = { START: 0, J_STRIDE: 1, K_STRIDE: 2, LENGTH: 3 } as const;

export const argumentCount = (arrays: number, buffers: number): number =>
  ARGUMENTS.ARRAYS + ARRAY.LENGTH * arrays + buffers;

/** Words lie below RBP, starting with the arguments as integers. Vectors that are put aside lie above RSP. */
export class Frame {
  readonly arguments: readonly Address[];
  /** The last of the arguments. */
  readonly buffers: readonly Address[];
  #words = 0;

  constructor(arrays: number, buffers: number) {
    this.arguments = Array.from({ length: argumentCount(arrays, buffers) }, () => this.word());
    this.buffers = this.arguments.slice(argumentCount(arrays, 0));
  }

  get bytes(): number {
    return BYTES * this.#words;
  }

  word(): Address {
    this.#words++;
    return at(RBP, -BYTES * this.#words);
  }

  ofArray(array: number, field: number): Address {
    return this.arguments[ARGUMENTS.ARRAYS + ARRAY.LENGTH * array + field];
  }
}
