import { Array3, type ReadonlyArray3 } from "../array3.ts";
import { AXES, type IntVect, perAxis } from "../box.ts";
import { CopyPlan } from "../copy-plan.ts";
import type { Geometry } from "../geometry.ts";
import { MultiFab } from "../multifab.ts";
import { BlockSums } from "./averaging.ts";
import { coarsened } from "./coverage.ts";

/** The coarse cells that touch the fine boxes from one direction. */
interface Side {
  readonly axis: number;
  /** -1 for the cells below the fine boxes, 1 for those above. */
  readonly outward: number;
  /** Sums the fine faces that make up one of theirs. */
  readonly faces: BlockSums;
  /** What the fine fluxes put into those cells, held with the fine boxes. */
  readonly fine: MultiFab;
  /** Minus what the coarse fluxes put in, held with the coarse boxes: by box, pieces of an array per component. */
  readonly coarse: ReadonlyMap<number, readonly (readonly Array3[])[]>;
  readonly plan: CopyPlan;
}

/**
 * The mismatch between coarse and fine fluxes on the faces between two levels (Berger & Colella 1989). Adding it to
 * the coarse cells beside those faces restores conservation. Faces between two fine boxes are treated like the rest;
 * the cells that they spoil are covered, and averaging down replaces them.
 */
export class FluxRegister {
  readonly #sides: readonly Side[];
  readonly #ratio: IntVect;
  readonly #cellSize: readonly number[];

  constructor(coarse: MultiFab, fine: MultiFab, geometry: Geometry, ratio: IntVect) {
    this.#ratio = ratio;
    this.#cellSize = geometry.cellSize;
    this.#sides = AXES.flatMap((axis) =>
      [-1, 1].map((outward) => {
        const layers = coarsened(fine.boxes, ratio).map((box) => {
          const layer = outward < 0 ? box.lo[axis] - 1 : box.hi[axis] + 1;
          return box.withRange(axis, layer, layer);
        });
        const gains = new MultiFab(fine.comm, layers, fine.owners, { components: fine.components });
        const plan = CopyPlan.between(gains, coarse, fine.comm.rank, { geometry });
        const pieces = new Map([...coarse.localFabs()].map(({ index }) => [index, [] as Array3[][]]));
        for (const { target, region } of [plan.local, ...plan.receives.values()].flat()) {
          pieces.get(target)?.push(fine.components.map(() => new Array3(region)));
        }
        const block = perAxis((a) => (a === axis ? 1 : ratio[a]));
        const faces = new BlockSums(
          ratio,
          block,
          perAxis((a) => (a === axis && outward < 0 ? ratio[a] : 0)),
        );
        return { axis, outward, faces, fine: gains, coarse: pieces, plan };
      }),
    );
  }

  /** Takes a coarse box's fluxes along an axis. `scales` turn each component's into an amount per unit area. */
  addCoarse(index: number, axis: number, fluxes: readonly ReadonlyArray3[], scales: readonly number[]): void {
    for (const { outward, coarse } of this.#sides.slice(2 * axis, 2 * axis + 2)) {
      // A cell below the fine box meets it at its own high face.
      const shift = perAxis((a) => (a === axis && outward < 0 ? -1 : 0));
      for (const piece of coarse.get(index) ?? []) {
        piece.forEach((gain, n) => {
          gain.add(fluxes[n], gain.box, shift, (-outward * scales[n]) / this.#cellSize[axis]);
        });
      }
    }
  }

  /** The same for a fine box, once for each substep. */
  addFine(index: number, axis: number, fluxes: readonly ReadonlyArray3[], scales: readonly number[]): void {
    const ratio = this.#ratio;
    const faceCount = (ratio[0] * ratio[1] * ratio[2]) / ratio[axis];
    for (const { outward, faces, fine } of this.#sides.slice(2 * axis, 2 * axis + 2)) {
      const gains = fine.fab(index);
      for (let n = 0; n < fluxes.length; n++)
        faces.add(gains.write(n), fluxes[n], (outward * scales[n]) / (this.#cellSize[axis] * faceCount));
    }
  }

  /**
   * Collective. Corrects the coarse data, of which each component times its weight is what the fluxes carry, and
   * empties the register. A cell gets one coarse and one fine term from each side, in a fixed order.
   */
  reflux(data: MultiFab, weights: readonly number[]): void {
    for (const { fine, coarse, plan } of this.#sides) {
      for (const [index, pieces] of coarse) {
        for (const [n, gain] of pieces.flatMap((piece) => [...piece.entries()])) {
          data
            .fab(index)
            .write(n)
            .add(gain, gain.box, undefined, 1 / weights[n]);
          gain.fill(0);
        }
      }
      for (const fab of fine.localFabs()) {
        weights.forEach((weight, n) => {
          const gains = fab.write(n).data;
          if (weight !== 1) for (let at = 0; at < gains.length; at++) gains[at] /= weight;
        });
      }
      plan.execute(data.comm, fine, data, "add");
      fine.fill(0);
    }
  }
}
