import { finerCells, type Grid, type Lanes, type Strided } from "../../../kernel/index.ts";
import { Array3, batchCopies, type ReadonlyArray3 } from "../../grid/array3.ts";
import { Box, type IntVect, perAxis } from "../../grid/box.ts";
import { Scratch } from "../../grid/scratch.ts";
import { type Placement, refine } from "./interpolation.kernel.ts";

/** A run of the kernel takes no more planes of coarse cells, which bounds the memory that it spans. */
const SLAB_PLANES = 32;

/** The parts of the regions that one run of the kernel sets. */
interface Slab {
  readonly regions: readonly Box[];
  /** The indices of the coarse cells under them, one after another. */
  readonly cells: Readonly<Record<"i" | "j" | "k", Strided>>;
  readonly count: number;
  /** The boxes round the coarse cells that are read, and round the fine cells that the kernel gives. */
  readonly coarse: Box;
  readonly fine: Box;
  /** Whether those fine cells are just the regions' own. */
  readonly isExact: boolean;
}

/** For the fine cells of coarse ones that a region covers only in part. */
const scratch = new Scratch(Float64Array);

/**
 * Sets some regions of fine cells from a linear profile in each coarse cell, which conserves. Slopes are limited along
 * each axis, and then together, so that no fine value lies outside the range of the coarse cell and its six neighbours.
 */
export class Interpolation {
  readonly #ratio: IntVect;
  readonly #placements: readonly Lanes<Placement>[];
  readonly #slabs: Slab[] = [];

  constructor(regions: readonly Box[], ratio: IntVect) {
    this.#ratio = ratio;
    this.#placements = placementsFor(ratio);
    const { lo, hi } = boxAround(regions).coarsen(ratio);
    for (let k = lo[2]; k <= hi[2]; k += SLAB_PLANES) {
      const planes = new Box(lo, hi).withRange(2, k, k + SLAB_PLANES - 1).refine(ratio);
      const parts = regions.map((region) => region.intersect(planes)).filter(({ isEmpty }) => !isEmpty);
      if (parts.length > 0) this.#slabs.push(slabOf(parts, ratio));
    }
  }

  /** The coarse array must reach one cell beyond those under the regions. */
  apply(fine: Array3, coarse: ReadonlyArray3): void {
    for (const slab of this.#slabs) {
      // WebAssembly copies all that lies between the first cell and the last, so a thin slab goes through the scratch.
      const isDirect = slab.isExact && slab.fine.size[2] * fine.kStride <= 2 * slab.fine.numPoints;
      const target = isDirect ? fine : new Array3(slab.fine, scratch.atLeast(slab.fine.numPoints));
      const region = { lo: [0, 0, 0], hi: [slab.count - 1, 0, 0] } as const;
      const gatherFrom = { coarse: partOf(coarse, slab.coarse) };
      const storeTo = { fine: partOf(target, slab.fine) };
      for (const uniforms of this.#placements)
        refine.run(region, { uniforms, read: slab.cells, write: {}, gatherFrom, storeTo });
      if (!isDirect) this.#copyRegions(target, fine, slab);
    }
  }

  /** An axis that is not refined has had each of its cells twice. */
  #copyRegions(source: Array3, fine: Array3, { regions }: Slab): void {
    const steps = perAxis((axis) => (this.#ratio[axis] === 1 ? 2 : 1));
    const cells = finerCells(source, steps, [0, 0, 0]);
    batchCopies((copy) => {
      for (const region of regions) copy(cells, fine, region);
    });
  }
}

const evenRatio = (ratio: IntVect): IntVect => perAxis((axis) => Math.max(ratio[axis], 2));

function partOf({ box: whole, data, origin, jStride, kStride }: ReadonlyArray3, box: Box): Grid {
  if (!whole.contains(box)) throw new RangeError(`interpolation needs the cells ${box}, but has only ${whole}`);
  return { box, data, origin, jStride, kStride };
}

const boxAround = (boxes: readonly Box[]): Box =>
  new Box(
    perAxis((axis) => Math.min(...boxes.map(({ lo }) => lo[axis]))),
    perAxis((axis) => Math.max(...boxes.map(({ hi }) => hi[axis]))),
  );

function slabOf(regions: readonly Box[], ratio: IntVect): Slab {
  const under = regions.map((region) => region.coarsen(ratio));
  const count = under.reduce((sum, { numPoints }) => sum + numPoints, 0);
  const data = new Float64Array(3 * count);
  let n = 0;
  for (const { lo, hi } of under) {
    for (let k = lo[2]; k <= hi[2]; k++) {
      for (let j = lo[1]; j <= hi[1]; j++) {
        for (let i = lo[0]; i <= hi[0]; i++, n++) {
          data[n] = i;
          data[n + count] = j;
          data[n + 2 * count] = k;
        }
      }
    }
  }
  const column = (axis: number): Strided => ({ data, origin: axis * count, jStride: 0, kStride: 0 });
  const around = boxAround(under);
  const even = evenRatio(ratio);
  return {
    regions,
    cells: { i: column(0), j: column(1), k: column(2) },
    count,
    coarse: around.grow(1),
    fine: around.refine(even),
    isExact: !ratio.includes(1) && under.every((box, index) => box.refine(ratio).equals(regions[index])),
  };
}

/** One for each block of 2 x 2 x 2 fine cells in a coarse one. */
function placementsFor(ratio: IntVect): Lanes<Placement>[] {
  const even = evenRatio(ratio);
  const centre = (axis: number, n: number): number => (Math.min(n, ratio[axis] - 1) + 0.5) / ratio[axis] - 0.5;
  const placements: Lanes<Placement>[] = [];
  Box.ofSize(perAxis((axis) => even[axis] / 2)).forEachCell((...block) => {
    const [i, j, k] = block.map((n) => 2 * n);
    // biome-ignore format: a line for each quantity
    placements.push({
      ratioX: even[0], ratioY: even[1], ratioZ: even[2],
      firstX: i, firstY: j, firstZ: k,
      edgeX: -centre(0, 0), edgeY: -centre(1, 0), edgeZ: -centre(2, 0),
      lowX: centre(0, i), lowY: centre(1, j), lowZ: centre(2, k),
      highX: centre(0, i + 1), highY: centre(1, j + 1), highZ: centre(2, k + 1),
    });
  });
  return placements;
}
