import type { IntVect } from "../../amr/index.ts";
import { Array3, MultiFab } from "../../amr/index.ts";
import type { Block, Storage } from "./storage.ts";
import { Vector } from "./workspace.ts";

/** A value for each index of a `Storage`. */
export class Field extends Vector {
  readonly storage: Storage;
  #fabs: MultiFab | undefined;

  constructor(storage: Storage) {
    super(storage.workspace, storage.length);
    this.storage = storage;
  }

  /** The same memory as a `MultiFab`, for copies between layouts. */
  get fabs(): MultiFab {
    const { workspace, layout, ghosts } = this.storage;
    const arrays = (index: number): Array3[] => {
      const { paddedBox, start, end } = this.storage.block(index);
      return [new Array3(paddedBox, this.data.subarray(start, end))];
    };
    this.#fabs ??= new MultiFab(workspace.comm, layout.boxes, layout.owners, { ghosts }, { arrays, writable: true });
    return this.#fabs;
  }

  /** The address of a block's first valid cell. */
  at({ first }: Block): number {
    return this.address + 8 * first;
  }

  /** Over this rank's valid cells. NaN if any is. */
  maxNorm(): number {
    const { loops } = this.workspace;
    return this.storage.blocks.reduce((greatest, block) => {
      const { nx, ny, nz, jStride, kStride } = block;
      return Math.max(greatest, loops.maxNorm(this.at(block), nx, ny, nz, 8 * jStride, 8 * kStride));
    }, 0);
  }

  /** Sets each valid cell to the mean of its fine cells. Each fine box must be one of these, refined. */
  restrictFrom(fine: Field, ratio: IntVect): void {
    this.#withFine(this.workspace.loops.restrict, fine, ratio);
  }

  /** Adds an interpolation of this field, whose face ghosts must be filled, to one on the same boxes, refined. */
  addTo(fine: Field, ratio: IntVect): void {
    this.#withFine(this.workspace.loops.addInterpolated, fine, ratio);
  }

  #withFine(loop: (...args: number[]) => void, fine: Field, [rx, ry, rz]: IntVect): void {
    this.storage.blocks.forEach((block, n) => {
      const { nx, ny, nz, jStride, kStride } = block;
      const fineBlock = fine.storage.blocks[n];
      const jFine = 8 * fineBlock.jStride;
      const kFine = 8 * fineBlock.kStride;
      loop(this.at(block), nx, ny, nz, 8 * jStride, 8 * kStride, fine.at(fineBlock), jFine, kFine, rx, ry, rz);
    });
  }
}
