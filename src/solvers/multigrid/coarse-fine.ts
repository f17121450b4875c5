/** All that passes between a level and the coarser one below it. */

import type { IntVect, Layout, MultiFab } from "../../amr/index.ts";
import {
  BoxArray,
  CopyPlan,
  type CopyRecord,
  DistributionMap,
  fillPhysicalBoundary,
  layerOutside,
  SIDES,
  type Side,
} from "../../amr/index.ts";
import { COVERED, FaceInterpolation, FaceStencils, UNCOVERED } from "./face-interpolation.ts";
import { Field } from "./field.ts";
import type { Grid } from "./grid.ts";
import { IndexList, type MultigridLevel, Storage } from "./storage.ts";
import type { Vector } from "./workspace.ts";

/** A one-sided parabola along a face reaches two coarse cells past the box. */
const REACH = 2;

/** How far the centre of a coarse cell's nth fine cell is from its own, in coarse cells. */
const childOffset = (n: number, ratio: number): number => (n + 0.5) / ratio - 0.5;

/** The coarse faces on one side of the fine boxes. No two belong to the same uncovered cell. */
interface Faces {
  readonly side: Side;
  readonly interpolation: FaceInterpolation;
  /** The address of the list that `findMismatch` reads. */
  readonly list: number;
}

export class CoarseFine {
  readonly #fine: Grid;
  readonly #coarse: MultigridLevel;
  readonly #ratio: IntVect;
  /** Coarse cells under and around each fine box, on the rank that owns the box. */
  readonly #patch: Field;
  /** On the layer of coarse cells outside each box: all those on one side, then all on the next. */
  readonly #mismatch: Field;
  readonly #faces: readonly Faces[];

  constructor(fine: Grid, coarse: MultigridLevel, ratio: IntVect) {
    const { level, storage } = fine;
    this.#fine = fine;
    this.#coarse = coarse;
    this.#ratio = ratio;
    const coarsenedFine = { boxes: level.boxes.map((box) => box.coarsen(ratio)), owners: level.owners };
    this.#patch = new Field(new Storage(storage.workspace, coarsenedFine, REACH));
    const cells = new Uint8Array(this.#patch.storage.length);
    this.#markCells(coarse, cells, UNCOVERED);
    this.#requireNesting(cells);
    this.#markCells(coarsenedFine, cells, COVERED);
    const slotAt = new Int32Array(storage.length);
    for (let slot = 0; slot < fine.faces.ghosts.length; slot++) slotAt[fine.faces.ghosts[slot]] = slot;
    const thick = SIDES.filter(({ axis }) => level.geometry.domain.size[axis] > 1);
    const layers = {
      boxes: new BoxArray(thick.flatMap((side) => [...coarsenedFine.boxes].map((box) => layerOutside(box, side)))),
      owners: new DistributionMap(thick.flatMap(() => [...coarsenedFine.owners.toArray()])),
    };
    this.#mismatch = new Field(new Storage(storage.workspace, layers, 0));
    this.#faces = thick.map((side, n) => this.#findFaces(side, n * storage.blocks.length, cells, slotAt));
  }

  /** Collective. Sets the covered coarse cells to the means of the fine ones. */
  averageDown(fine: Field, coarse: Field): void {
    this.#patch.restrictFrom(fine, this.#ratio);
    coarse.fabs.parallelCopy(this.#patch.fabs);
  }

  /** Collective. Sets the coarse-fine entries among the fine grid's boundary values. */
  boundaryValues(coarse: MultiFab, values: Vector): void {
    this.#patch.fabs.parallelCopy(coarse, { geometry: this.#coarse.geometry, targetGhosts: REACH });
    for (const { interpolation } of this.#faces) interpolation.evaluate(this.#patch, values);
  }

  /** Collective. Starts the fine grid's correction from a coarse one, which also gives its boundary values. */
  interpolate(correction: Field, values: Vector): void {
    const { x, boundary } = this.#fine;
    this.boundaryValues(correction.fabs, values);
    fillPhysicalBoundary(this.#patch.fabs, this.#coarse.geometry, ({ axis, side }) =>
      boundary.conditions[2 * axis + (side === "lo" ? 0 : 1)] === "neumann" ? "even" : "odd",
    );
    x.data.fill(0);
    this.#patch.addTo(x, this.#ratio);
  }

  /**
   * Collective. In the residual of the coarse cells beside the fine level, replaces each coarse gradient by the mean
   * of the fine ones. It follows `boundaryValues` of the coarse potential, and the filling of `phi`'s ghost cells.
   * The sides are added one after another, so that a cell with several such faces adds them in a fixed order.
   */
  reflux(phi: Field, residual: Field): void {
    const { geometry } = this.#coarse;
    for (const { side, interpolation, list } of this.#faces) {
      const { faces, children, slots } = interpolation;
      // biome-ignore format: the arguments are grouped by meaning
      phi.workspace.loops.findMismatch(
        this.#patch.address, phi.address, this.#mismatch.address,
        list, faces, children, slots, this.#fine.faces.list,
        this.#ratio[side.axis], geometry.cellSize[side.axis],
      );
    }
    residual.fabs.parallelCopy(this.#mismatch.fabs, { geometry, mode: "add" });
  }

  /** Marks the patch's cells that lie in a layout. */
  #markCells(layout: Layout, cells: Uint8Array, mark: number): void {
    const { storage } = this.#patch;
    const options = { geometry: this.#coarse.geometry, targetGhosts: REACH };
    const { local, receives } = CopyPlan.between(layout, storage.layout, storage.workspace.comm.rank, options);
    const arriving: readonly (readonly CopyRecord[])[] = [local, ...receives.values()];
    for (const { target, region } of arriving.flat()) storage.block(target).mark(cells, region, mark);
  }

  #requireNesting(cells: Uint8Array): void {
    const { domain, period } = this.#coarse.geometry;
    for (const block of this.#patch.storage.blocks) {
      const { lo, hi } = block.box.grow(1).intersect(domain.grow(period));
      for (let k = lo[2]; k <= hi[2]; k++) {
        for (let j = lo[1]; j <= hi[1]; j++) {
          for (let i = lo[0]; i <= hi[0]; i++) {
            if (cells[block.index(i, j, k)] !== 0) continue;
            const box = block.box.refine(this.#ratio);
            throw new RangeError(`box ${box} is not properly nested: the level below lacks cell (${i},${j},${k})`);
          }
        }
      }
    }
  }

  #findFaces(side: Side, firstLayer: number, cells: Uint8Array, slotAt: Int32Array): Faces {
    const { axis, outward } = side;
    const uAxis = (axis + 1) % 3;
    const vAxis = (axis + 2) % 3;
    const ru = this.#ratio[uAxis];
    const rv = this.#ratio[vAxis];
    const { blocks, workspace } = this.#patch.storage;
    const stencils = new FaceStencils();
    const list = new IndexList();
    const slots = new IndexList();
    for (const [index, block] of blocks.entries()) {
      const layer = this.#mismatch.storage.blocks[firstLayer + index];
      const fineBlock = this.#fine.storage.blocks[index];
      const corner = block.index(...layer.box.lo);
      const firstGhost = fineBlock.index(...layerOutside(fineBlock.box, side).lo);
      const uStride = block.stride(uAxis);
      const vStride = block.stride(vAxis);
      const across = block.stride(axis);
      const uFine = fineBlock.stride(uAxis);
      const vFine = fineBlock.stride(vAxis);
      const inward = -outward * fineBlock.stride(axis);
      const { size } = layer.box;
      for (let v = 0; v < size[vAxis]; v++) {
        for (let u = 0; u < size[uAxis]; u++) {
          const at = corner + u * uStride + v * vStride;
          if (cells[at] !== UNCOVERED) continue;
          stencils.add(cells, at, uStride, vStride);
          list.push(at);
          list.push(at - outward * across);
          list.push(layer.first + u * layer.stride(uAxis) + v * layer.stride(vAxis));
          list.push(inward);
          for (let q = v * rv; q < (v + 1) * rv; q++)
            for (let p = u * ru; p < (u + 1) * ru; p++) slots.push(slotAt[firstGhost + p * uFine + q * vFine]);
        }
      }
    }
    const offsets = Array.from({ length: ru * rv }, (_, n) => [
      childOffset(n % ru, ru),
      childOffset(Math.floor(n / ru), rv),
    ]);
    const interpolation = new FaceInterpolation(workspace, stencils, offsets.flat(), slots.values);
    return { side, interpolation, list: workspace.copyIn(list.values) };
  }
}
