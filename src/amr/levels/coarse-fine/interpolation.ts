import { type Strided, WasmModule } from "../../../kernel/index.ts";
import { type Array3, batchCopies, type ReadonlyArray3 } from "../../grid/array3.ts";
import type { Box, IntVect } from "../../grid/box.ts";

let loops: WasmModule<{ refine(...args: number[]): void }> | undefined;

/** A region, the coarse cells under it, and where all their fine cells lie in the scratch memory. */
interface Part extends Omit<Strided, "data"> {
  readonly region: Box;
  readonly corner: IntVect;
  readonly size: IntVect;
  readonly first: number;
}

/**
 * Sets some regions of fine cells from a linear profile in each coarse cell, which conserves. Slopes are limited along
 * each axis, and then together, so that no fine value lies outside the range of the coarse cell and its six neighbours.
 */
export class Interpolation {
  readonly #ratio: IntVect;
  readonly #parts: readonly Part[];
  /** The doubles of scratch memory that the parts take. The coarse array follows them. */
  readonly #length: number;

  constructor(regions: readonly Box[], ratio: IntVect) {
    let length = 0;
    this.#ratio = ratio;
    this.#parts = regions.map((region) => {
      const { lo: corner, size } = region.coarsen(ratio);
      const jStride = ratio[0] * (size[0] + (size[0] & 1));
      const kStride = jStride * ratio[1] * size[1];
      const first = length;
      const origin = first - corner[0] * ratio[0] - corner[1] * ratio[1] * jStride - corner[2] * ratio[2] * kStride;
      length += kStride * ratio[2] * size[2];
      return { region, corner, size, first, origin, jStride, kStride };
    });
    this.#length = length;
  }

  /** The coarse array must reach one cell beyond those under the regions. */
  apply(fine: Array3, coarse: ReadonlyArray3): void {
    loops ??= new WasmModule(new URL("interpolation.wasm", import.meta.url));
    const { refine } = loops.exports;
    const { 0: rx, 1: ry, 2: rz } = this.#ratio;
    const data = loops.heap(this.#length + coarse.data.length + 1);
    data.set(coarse.data, this.#length);
    for (const { corner, size, first, jStride, kStride } of this.#parts) {
      const from = 8 * (this.#length + coarse.index(corner[0], corner[1], corner[2]));
      // biome-ignore format: the arguments are grouped by meaning
      refine(
        from, size[0], size[1], size[2], 8 * coarse.jStride, 8 * coarse.kStride,
        8 * first, 8 * jStride, 8 * kStride, rx, ry, rz,
      );
    }
    batchCopies((copy) => {
      for (const { region, origin, jStride, kStride } of this.#parts)
        copy({ data, origin, jStride, kStride }, fine, region);
    });
  }
}
