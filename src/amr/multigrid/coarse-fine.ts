/** All that passes between a level and the coarser one below it. */
import { fillPhysicalBoundary } from "../boundary.ts";
import type { IntVect } from "../box.ts";
import { BoxArray } from "../box-array.ts";
import { CopyPlan, type CopyRecord } from "../copy-plan.ts";
import { DistributionMap } from "../distribution-map.ts";
import type { Layout } from "../layout.ts";
import type { MultiFab } from "../multifab.ts";
import { layerOutside, SIDES, type Side } from "../sides.ts";
import { BARE, COVERED, FaceInterpolation } from "./face-interpolation.ts";
import { Field } from "./field.ts";
import type { Grid } from "./grid.ts";
import { type MultigridLevel, PlaceList, Storage } from "./storage.ts";
import type { Vector } from "./workspace.ts";

/** A one-sided parabola along a face reaches two coarse cells past the box. */
const REACH = 2;

/** How far the centre of a coarse cell's nth fine cell is from its own, in coarse cells. */
const childOffset = (n: number, ratio: number): number => (n + 0.5) / ratio - 0.5;

/** The coarse faces on one side of the fine boxes. No two belong to the same bare cell. */
interface Faces {
  readonly side: Side;
  readonly interpolation: FaceInterpolation;
  /** Per coarse face: the places in the shadow of the bare cell and the covered one, and its place in `mismatch`. */
  readonly coarse: Int32Array;
  /** Per fine face: the places of the ghost cell and the cell inside. */
  readonly fine: Int32Array;
  /** Per fine face: its position among the grid's boundary faces. */
  readonly slots: Int32Array;
}

export class CoarseFine {
  readonly #fine: Grid;
  readonly #coarse: MultigridLevel;
  readonly #ratio: IntVect;
  /** Coarse cells under and around each fine box, on the rank that owns the box. */
  readonly #shadow: Field;
  /** On the layer of coarse cells outside each box: all those on one side, then all on the next. */
  readonly #mismatch: Field;
  readonly #faces: readonly Faces[];

  constructor(fine: Grid, coarse: MultigridLevel, ratio: IntVect) {
    const { level, storage } = fine;
    this.#fine = fine;
    this.#coarse = coarse;
    this.#ratio = ratio;
    const under = { boxes: level.boxes.map((box) => box.coarsen(ratio)), owners: level.owners };
    this.#shadow = new Field(new Storage(storage.workspace, under, REACH));
    const cells = new Uint8Array(this.#shadow.storage.length);
    this.#markCells(coarse, cells, BARE);
    this.#requireNesting(cells);
    this.#markCells(under, cells, COVERED);
    const slotAt = new Int32Array(storage.length);
    for (let slot = 0; slot < fine.faces.ghosts.length; slot++) slotAt[fine.faces.ghosts[slot]] = slot;
    const thick = SIDES.filter(({ axis }) => level.geometry.domain.size[axis] > 1);
    const layers = {
      boxes: new BoxArray(thick.flatMap((side) => [...under.boxes].map((box) => layerOutside(box, side)))),
      owners: new DistributionMap(thick.flatMap(() => [...under.owners.toArray()])),
    };
    this.#mismatch = new Field(new Storage(storage.workspace, layers, 0));
    this.#faces = thick.map((side, n) => this.#findFaces(side, n * storage.blocks.length, cells, slotAt));
  }

  /** Collective. Sets the covered coarse cells to the means of the fine ones. */
  averageDown(fine: Field, coarse: Field): void {
    this.#shadow.restrictFrom(fine, this.#ratio);
    coarse.fabs.parallelCopy(this.#shadow.fabs);
  }

  /** Collective. Sets the coarse-fine entries among the fine grid's boundary values. */
  boundaryValues(coarse: MultiFab, values: Vector): void {
    this.#shadow.fabs.parallelCopy(coarse, { geometry: this.#coarse.geometry, targetGhosts: REACH });
    for (const { interpolation, slots } of this.#faces) interpolation.evaluate(this.#shadow.data, slots, values.data);
  }

  /** Collective. Starts the fine grid's correction from a coarse one, which also gives its boundary values. */
  interpolate(correction: Field, values: Vector): void {
    const { x, surroundings } = this.#fine;
    this.boundaryValues(correction.fabs, values);
    fillPhysicalBoundary(this.#shadow.fabs, this.#coarse.geometry, ({ axis, side }) =>
      surroundings.conditions[2 * axis + (side === "lo" ? 0 : 1)] === "neumann" ? "even" : "odd",
    );
    x.data.fill(0);
    this.#shadow.addTo(x, this.#ratio);
  }

  /**
   * Collective. In the residual of the coarse cells beside the fine level, replaces each coarse gradient by the mean
   * of the fine ones. It follows `boundaryValues` of the coarse potential, and the filling of `phi`'s ghost cells.
   * The sides are added one after another, so that a cell with several such faces adds them in a fixed order.
   */
  reflux(phi: Field, residual: Field): void {
    const { geometry } = this.#coarse;
    for (const faces of this.#faces) {
      const { axis } = faces.side;
      findMismatch(faces, this.#shadow.data, phi.data, this.#mismatch.data, this.#ratio[axis], geometry.cellSize[axis]);
    }
    residual.fabs.parallelCopy(this.#mismatch.fabs, { geometry, mode: "add" });
  }

  /** Marks the shadow's cells that lie in a layout. */
  #markCells(layout: Layout, cells: Uint8Array, mark: number): void {
    const { storage } = this.#shadow;
    const options = { geometry: this.#coarse.geometry, targetGhosts: REACH };
    const { local, receives } = CopyPlan.between(layout, storage.layout, storage.workspace.comm.rank, options);
    const arriving: readonly (readonly CopyRecord[])[] = [local, ...receives.values()];
    for (const { target, region } of arriving.flat()) storage.block(target).mark(cells, region, mark);
  }

  #requireNesting(cells: Uint8Array): void {
    const { domain, period } = this.#coarse.geometry;
    for (const block of this.#shadow.storage.blocks) {
      const { lo, hi } = block.box.grow(1).intersect(domain.grow(period));
      for (let k = lo[2]; k <= hi[2]; k++) {
        for (let j = lo[1]; j <= hi[1]; j++) {
          for (let i = lo[0]; i <= hi[0]; i++) {
            if (cells[block.place(i, j, k)] !== 0) continue;
            const box = block.box.refine(this.#ratio);
            throw new RangeError(`box ${box} is not properly nested: the level below lacks cell (${i},${j},${k})`);
          }
        }
      }
    }
  }

  #findFaces(side: Side, firstLayer: number, cells: Uint8Array, slotAt: Int32Array): Faces {
    const { axis, outward } = side;
    const [uAxis, vAxis] = [(axis + 1) % 3, (axis + 2) % 3];
    const [ru, rv] = [this.#ratio[uAxis], this.#ratio[vAxis]];
    const { blocks } = this.#shadow.storage;
    const children = Array.from({ length: ru * rv }, (_, n) => [n % ru, Math.floor(n / ru)]);
    const interpolation = new FaceInterpolation(children.flatMap(([u, v]) => [childOffset(u, ru), childOffset(v, rv)]));
    const [coarse, fine, slots] = [new PlaceList(), new PlaceList(), new PlaceList()];
    blocks.forEach((block, index) => {
      const [layer, above] = [this.#mismatch.storage.blocks[firstLayer + index], this.#fine.storage.blocks[index]];
      const [corner, firstGhost] = [block.place(...layer.box.lo), above.place(...layerOutside(above.box, side).lo)];
      const [uStride, vStride, uFine, vFine] = [block, above].flatMap((b) => [b.stride(uAxis), b.stride(vAxis)]);
      const { size } = layer.box;
      for (let v = 0; v < size[vAxis]; v++) {
        for (let u = 0; u < size[uAxis]; u++) {
          const at = corner + u * uStride + v * vStride;
          if (cells[at] !== BARE) continue;
          interpolation.add(cells, at, uStride, vStride);
          coarse.push(at);
          coarse.push(at - outward * block.stride(axis));
          coarse.push(layer.first + u * layer.stride(uAxis) + v * layer.stride(vAxis));
          for (const child of children) {
            const ghost = firstGhost + (u * ru + child[0]) * uFine + (v * rv + child[1]) * vFine;
            fine.push(ghost);
            fine.push(ghost - outward * above.stride(axis));
            slots.push(slotAt[ghost]);
          }
        }
      }
    });
    return { side, interpolation, coarse: coarse.values, fine: fine.values, slots: slots.values };
  }
}

/** For each bare cell, (the mean fine gradient - the coarse gradient) / dx, both taken out of the fine level. */
function findMismatch(
  faces: Faces,
  shadow: Float64Array,
  phi: Float64Array,
  mismatch: Float64Array,
  ratio: number,
  dx: number,
): void {
  const { coarse, fine } = faces;
  const children = (3 * faces.slots.length) / coarse.length;
  const [share, coupling] = [ratio / children, 1 / (dx * dx)];
  for (let c = 0, f = 0; c < coarse.length; c += 3) {
    let sum = 0;
    for (let child = 0; child < children; child++, f += 2) sum += phi[fine[f]] - phi[fine[f + 1]];
    mismatch[coarse[c + 2]] = coupling * (share * sum - (shadow[coarse[c]] - shadow[coarse[c + 1]]));
  }
}
