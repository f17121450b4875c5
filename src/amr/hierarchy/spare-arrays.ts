import type { AmrLevel } from "../amr-level.ts";
import { Array3 } from "../array3.ts";
import { MultiFab, type MultiFabOptions } from "../multifab.ts";

/**
 * The memory of replaced levels, for the levels that follow them. Boxes come in few sizes, and fresh memory costs page
 * faults, clearing, and a full garbage collection for every 64 MiB.
 */
export class SpareArrays {
  readonly #byLength = new Map<number, Float64Array[]>();

  /** Takes the arrays of data that nobody will use again. */
  keep(data: MultiFab): void {
    for (const fab of data.localFabs()) {
      for (const component of data.components.keys()) {
        const { data: array } = fab.write(component);
        if (!this.#byLength.has(array.length)) this.#byLength.set(array.length, []);
        this.#byLength.get(array.length)?.push(array);
      }
    }
  }

  clear(): void {
    this.#byLength.clear();
  }

  /** Data on a level's boxes. Where a spare array serves, it holds whatever it held before. */
  dataOn({ comm, boxes, owners }: AmrLevel, options: MultiFabOptions & { components: readonly string[] }): MultiFab {
    const arrays = (index: number): Array3[] => {
      const box = boxes.get(index).grow(options.ghosts ?? 0);
      return options.components.map(() => new Array3(box, this.#byLength.get(box.numPoints)?.pop()));
    };
    return new MultiFab(comm, boxes, owners, options, { arrays, writable: true });
  }
}
