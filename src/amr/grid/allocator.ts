import { BufferPool } from "../../comm/index.ts";
import { largeArray } from "./large-array.ts";

/**
 * Where the memory of MultiFabs and particles comes from. `Amr` has its own, so that the states of new levels get the
 * memory of the levels that a regrid has replaced.
 */
export class Allocator {
  readonly #pool = new BufferPool({ slack: 1.5 });

  /** Zeroed doubles, which start their buffer. */
  allocate(length: number): Float64Array {
    const buffer = this.#pool.take(8 * length);
    return buffer ? new Float64Array(buffer, 0, length).fill(0) : largeArray(length);
  }

  /** Takes back an array from `allocate` that nobody will use again. */
  free(array: Float64Array): void {
    this.#pool.give(array.buffer as ArrayBuffer);
  }

  /** Leaves all that has been freed to the garbage collector. */
  trim(): void {
    this.#pool.clear();
  }
}

/** For data whose end nobody declares. It is never given anything back, so it holds no state. */
export const DEFAULT_ALLOCATOR: Pick<Allocator, "allocate"> = new Allocator();
