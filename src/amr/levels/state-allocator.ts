import { BufferPool, type Communicator } from "../../comm/index.ts";
import { Array3 } from "../grid/array3.ts";
import type { Layout } from "../grid/layout.ts";
import { MultiFab, type MultiFabOptions } from "../grid/multifab.ts";

/** Gives the states of new levels the memory of the levels that a regrid has replaced. */
export class StateAllocator {
  readonly #pool = new BufferPool({ slack: 1.5 });

  /** Zeroed data on a level's boxes. */
  allocate(
    { comm, boxes, owners }: Layout & { readonly comm: Communicator },
    options: MultiFabOptions & { components: readonly string[] },
  ): MultiFab {
    const arrays = (index: number): Array3[] => {
      const box = boxes.get(index).grow(options.ghosts ?? 0);
      return options.components.map(() => new Array3(box, this.#zeros(box.numPoints)));
    };
    return new MultiFab(comm, boxes, owners, options, { arrays, writable: true });
  }

  /** Takes back data from `allocate` that nobody will use again. */
  free(data: MultiFab): void {
    for (const fab of data.localFabs()) {
      for (const component of data.components.keys()) this.#pool.give(fab.write(component).data.buffer as ArrayBuffer);
    }
  }

  /** Leaves all that has been freed to the garbage collector. */
  trim(): void {
    this.#pool.clear();
  }

  #zeros(length: number): Float64Array {
    const buffer = this.#pool.take(8 * length);
    return buffer ? new Float64Array(buffer, 0, length).fill(0) : new Float64Array(length);
  }
}
