import { Array3, type ReadonlyArray3 } from "../../grid/array3.ts";
import { AXES, type Box, type IntVect, perAxis } from "../../grid/box.ts";
import { BoxArray } from "../../grid/box-array.ts";
import { CopyPlan } from "../../grid/copy-plan.ts";
import { coarsened } from "../../grid/coverage.ts";
import { DistributionMap } from "../../grid/distribution-map.ts";
import type { Geometry } from "../../grid/geometry.ts";
import { MultiFab } from "../../grid/multifab.ts";
import { layerOutside, SIDES, type Side } from "../../grid/sides.ts";
import { BlockSums } from "./averaging.ts";

/** What the fluxes through one side of a fine box put into some coarse cells beside it: an array per component. */
interface FluxTerm {
  readonly side: Side;
  readonly arrays: readonly Array3[];
}

/** The terms, by the index of the box whose fluxes give them. Each component's arrays are views of one long array. */
class FluxTerms {
  readonly components: readonly Float64Array[];
  readonly byBox = new Map<number, FluxTerm[]>();
  #used = 0;

  constructor(components: number, regions: readonly Box[]) {
    const cells = regions.reduce((sum, region) => sum + region.numPoints, 0);
    this.components = Array.from({ length: components }, () => new Float64Array(cells));
  }

  add(box: number, side: Side, region: Box): readonly Array3[] {
    const start = this.#used;
    this.#used += region.numPoints;
    const arrays = this.components.map((all) => new Array3(region, all.subarray(start, this.#used)));
    this.byBox.set(box, [...(this.byBox.get(box) ?? []), { side, arrays }]);
    return arrays;
  }

  along(axis: number, box: number): FluxTerm[] {
    return this.byBox.get(box)?.filter(({ side }) => side.axis === axis) ?? [];
  }
}

/**
 * The mismatch between coarse and fine fluxes on the faces between two levels (Berger & Colella 1989). Adding it to
 * the coarse cells beside those faces restores conservation. A side that lies wholly against one other fine box is
 * left out. Any other face between fine boxes is treated like the rest: the coarse cell that it spoils is covered, and
 * averaging down replaces it.
 */
export class FluxRegister {
  /** What the fine fluxes put in, held with the fine boxes; and minus what the coarse ones do, held with theirs. */
  readonly #fine: FluxTerms;
  readonly #coarse: FluxTerms;
  /** The fine terms again, on the layers of coarse cells outside the boxes: all on one side, then all on the next. */
  readonly #layers: MultiFab;
  readonly #plan: CopyPlan;
  /** By side: sums the fine faces that make up a coarse one. */
  readonly #faces: ReadonlyMap<Side, BlockSums>;
  /** By axis: a coarse cell's length, and the fine faces in a coarse one. */
  readonly #cellSize: readonly number[];
  readonly #faceCounts: readonly number[];

  constructor(coarse: MultiFab, fine: MultiFab, geometry: Geometry, ratio: IntVect) {
    const { comm, components } = fine;
    const coarsenedFine = coarsened(fine.boxes, ratio);
    const isOpen = (layer: Box): boolean => !coarsenedFine.get(coarsenedFine.find(...layer.lo))?.contains(layer);
    const layers = SIDES.flatMap((side) =>
      Array.from(coarsenedFine, (box, index) => ({ side, index, cells: layerOutside(box, side) })).filter(({ cells }) =>
        isOpen(cells),
      ),
    );
    const boxes = new BoxArray(layers.map(({ cells }) => cells));
    const owners = new DistributionMap(layers.map(({ index }) => fine.owners.owner(index)));
    this.#fine = new FluxTerms(
      components.length,
      owners.ownedBy(comm.rank).map((n) => layers[n].cells),
    );
    const arrays = (n: number): readonly Array3[] => this.#fine.add(layers[n].index, layers[n].side, layers[n].cells);
    this.#layers = new MultiFab(comm, boxes, owners, { components }, { arrays, writable: true });
    this.#plan = CopyPlan.between(this.#layers, coarse, comm.rank, { geometry });

    const arriving = [this.#plan.local, ...this.#plan.receives.values()].flat().sort((a, b) => a.source - b.source);
    this.#coarse = new FluxTerms(
      components.length,
      arriving.map(({ region }) => region),
    );
    for (const { source, target, region } of arriving) this.#coarse.add(target, layers[source].side, region);

    this.#faces = new Map(SIDES.map((side) => [side, faceSums(side, ratio)]));
    this.#cellSize = geometry.cellSize;
    this.#faceCounts = AXES.map((axis) => (ratio[0] * ratio[1] * ratio[2]) / ratio[axis]);
  }

  /** Takes a coarse box's fluxes along an axis. `scales` turn each component's into an amount per unit area. */
  addCoarse(index: number, axis: number, fluxes: readonly ReadonlyArray3[], scales: readonly number[]): void {
    for (const { side, arrays } of this.#coarse.along(axis, index)) {
      // A cell below the fine box meets it at its own high face.
      const shift = perAxis((a) => (a === axis && side.outward < 0 ? -1 : 0));
      for (let n = 0; n < arrays.length; n++)
        arrays[n].add(fluxes[n], arrays[n].box, shift, (-side.outward * scales[n]) / this.#cellSize[axis]);
    }
  }

  /** The same for a fine box, once for each substep. */
  addFine(index: number, axis: number, fluxes: readonly ReadonlyArray3[], scales: readonly number[]): void {
    for (const { side, arrays } of this.#fine.along(axis, index)) {
      const faces = this.#faces.get(side) as BlockSums;
      for (let n = 0; n < arrays.length; n++)
        faces.add(arrays[n], fluxes[n], (side.outward * scales[n]) / (this.#cellSize[axis] * this.#faceCounts[axis]));
    }
  }

  /**
   * Collective. Corrects the coarse data, of which each component times its weight is what the fluxes carry, and
   * empties the register. A cell gets one coarse and one fine term from each side, in a fixed order.
   */
  reflux(data: MultiFab, weights: readonly number[]): void {
    for (const [index, terms] of this.#coarse.byBox) {
      const fab = data.fab(index);
      for (const { arrays } of terms) {
        for (let n = 0; n < arrays.length; n++) fab.write(n).add(arrays[n], arrays[n].box, undefined, 1 / weights[n]);
      }
    }
    for (const [n, terms] of this.#fine.components.entries()) {
      const share = 1 / weights[n];
      for (let at = 0; at < terms.length; at++) terms[at] *= share;
    }
    this.#plan.execute(data.comm, this.#layers, data, "add");
    for (const terms of [...this.#coarse.components, ...this.#fine.components]) terms.fill(0);
  }
}

function faceSums({ axis, outward }: Side, ratio: IntVect): BlockSums {
  const block = perAxis((a) => (a === axis ? 1 : ratio[a]));
  return new BlockSums(
    ratio,
    block,
    perAxis((a) => (a === axis && outward < 0 ? ratio[a] : 0)),
  );
}
