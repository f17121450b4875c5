import type { Field } from "./field.ts";
import type { Storage } from "./storage.ts";
import type { Workspace } from "./workspace.ts";

/** The slots of one colour: whole vectors, and one more that a sweep may reach into. */
const slotsPerColour = ({ length }: Storage): number => 4 * (Math.ceil(length / 8) + 1);

/** Where a `RedBlackField` keeps some indices of a storage. */
export function slotsOf(indices: Int32Array, storage: Storage): Int32Array {
  const half = slotsPerColour(storage);
  const slots = new Int32Array(indices.length);
  for (let n = 0; n < indices.length; n++) slots[n] = (indices[n] >> 1) + (indices[n] & 1) * half;
  return slots;
}

/**
 * A field as the smoother holds it: in single precision, with the even indices in one half and the odd in the other.
 * Four cells of a colour are then one vector, and so are their neighbours in each direction.
 */
export class RedBlackField {
  readonly workspace: Workspace;
  readonly address: number;
  /** The bytes of one colour. */
  readonly half: number;
  #data: Float32Array | undefined;

  constructor(storage: Storage) {
    this.workspace = storage.workspace;
    this.half = 4 * slotsPerColour(storage);
    this.address = this.workspace.reserve(2 * this.half);
  }

  get data(): Float32Array {
    this.#data ??= new Float32Array(this.workspace.buffer, this.address, this.half / 2);
    return this.#data;
  }

  /** this = factor field */
  load(field: Field, factor: number): void {
    this.workspace.loops.split(field.address, field.length, factor, this.address, this.half);
  }

  /** field = factor this */
  store(field: Field, factor: number): void {
    this.workspace.loops.merge(field.address, field.length, factor, this.address, this.half);
  }

  /** As a `Vector` does, but the lists hold slots. */
  copyListed(sources: number, targets: number, start: number, end: number): void {
    this.workspace.loops.copyListedSingles(this.address, sources, targets, start, end);
  }
}
