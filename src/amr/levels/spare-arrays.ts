import { Array3 } from "../grid/array3.ts";
import { MultiFab, type MultiFabOptions } from "../grid/multifab.ts";
import type { AmrLevel } from "./amr-level.ts";

/** A spare may be this many times as long as the array that it serves for. */
const MOST_SLACK = 1.5;

/**
 * The memory of replaced levels, for the levels that follow them. Fresh memory costs page faults, and a full garbage
 * collection for every 64 MiB.
 */
export class SpareArrays {
  readonly #byLength = new Map<number, ArrayBufferLike[]>();

  /** Takes the arrays of data that nobody will use again. They must have come from `dataOn`. */
  keep(data: MultiFab): void {
    for (const fab of data.localFabs()) {
      for (const component of data.components.keys()) {
        const { buffer } = fab.write(component).data;
        const length = buffer.byteLength / 8;
        if (!this.#byLength.get(length)?.push(buffer)) this.#byLength.set(length, [buffer]);
      }
    }
  }

  clear(): void {
    this.#byLength.clear();
  }

  /** Zeroed data on a level's boxes. */
  dataOn({ comm, boxes, owners }: AmrLevel, options: MultiFabOptions & { components: readonly string[] }): MultiFab {
    const arrays = (index: number): Array3[] => {
      const box = boxes.get(index).grow(options.ghosts ?? 0);
      return options.components.map(() => new Array3(box, this.#take(box.numPoints)));
    };
    return new MultiFab(comm, boxes, owners, options, { arrays, writable: true });
  }

  /** From the shortest spare that will do, if any will. */
  #take(length: number): Float64Array | undefined {
    let best = MOST_SLACK * length;
    for (const spare of this.#byLength.keys()) if (spare >= length && spare < best) best = spare;
    const buffers = this.#byLength.get(best);
    if (buffers?.length === 1) this.#byLength.delete(best);
    return buffers && new Float64Array(buffers.pop() as ArrayBufferLike, 0, length).fill(0);
  }
}
