/** The memory that a simulation will need, found without allocating its grid. */
import { type Amr, Box, Geometry, type Layout, perAxis, Snapshot } from "../../amr/index.ts";
import { Communicator } from "../../comm/index.ts";
import { availableMemory, type Deck } from "../../io/index.ts";
import { formatBytes } from "../../quantities.ts";
import { buildAmr, type SetUp } from "./set-up.ts";

/** A rank's heap, code and kernels. */
const BYTES_PER_RANK = 60 * 1024 * 1024;
/** No simulation is checked unless it would be short of memory at this. */
const LAVISH_BYTES_PER_CELL = 4096;
const MINIATURE_CELLS = 8;

/** The same simulation on a few cells of the same size, which declares the same data. */
export function miniatureOf(deck: Deck, made: SetUp): Amr {
  const { geometry } = made.parameters;
  const size = perAxis((axis) => Math.min(MINIATURE_CELLS, geometry.domain.size[axis]));
  const hi = perAxis((axis) => geometry.face(axis, size[axis]));
  const parameters = {
    ...made.parameters,
    geometry: new Geometry(Box.ofSize(size), { lo: geometry.lo, hi, periodic: geometry.periodic }),
    maxLevel: 0,
    blockingFactor: undefined,
    fixedGrids: undefined,
  };
  return buildAmr(Communicator.solo(), deck, { ...made, parameters });
}

/** A miniature's fields on the run's own domain, against which a task can check a position or a size. */
export function fullSizeSnapshot(miniature: Amr, { parameters }: SetUp, layout: Layout): Snapshot {
  const small = miniature.snapshot();
  return new Snapshot(small.comm, small, [{ ...layout, geometry: parameters.geometry, step: 0 }], small);
}

/** What a box of level 0 takes: the declared state with its ghost cells, and what the simulation says it needs beside. */
function bytesOfBox(miniature: Amr, { simulation }: SetUp, box: Box): number {
  const doubles = miniature.levels[0].declared.states
    .flatMap((state) => [...new Set([state.old, state.new])])
    .reduce((sum, { components, ghosts }) => sum + components.length * box.grow(ghosts).numPoints, 0);
  return 8 * doubles + (simulation.otherBytesPerCell ?? 0) * box.numPoints;
}

export function bytesByRank(miniature: Amr, made: SetUp, { boxes, owners }: Layout, ranks: number): Float64Array {
  const bytes = new Float64Array(ranks).fill(BYTES_PER_RANK);
  for (const [index, box] of [...boxes].entries()) bytes[owners.owner(index)] += bytesOfBox(miniature, made, box);
  return bytes;
}

/** Collective. Refuses a grid whose level 0 alone does not fit. The nodes are taken to be like rank 0's. */
export function requireMemory(comm: Communicator, deck: Deck, made: SetUp, ranksPerNode: number): void {
  const share = Math.min(1, ranksPerNode / comm.size);
  const available = comm.broadcast(availableMemory());
  const cells = made.parameters.geometry.domain.numPoints;
  if (share * cells * LAVISH_BYTES_PER_CELL < available) return;
  const amr = miniatureOf(deck, made);
  // One box of the usual size stands for all, since even the list of them may not fit.
  const { geometry, maxGridSize } = made.parameters;
  const side = [maxGridSize ?? Infinity].flat()[0];
  const sample = Box.ofSize(perAxis((axis) => Math.min(side, geometry.domain.size[axis])));
  const perCell = bytesOfBox(amr, made, sample) / sample.numPoints;
  const needed = share * (cells * perCell + comm.size * BYTES_PER_RANK);
  if (needed > available) {
    throw deck.error(
      "amr.n_cell",
      `the run needs about ${formatBytes(needed)} of memory on a node that has ${formatBytes(available)}; ` +
        "use fewer cells or more nodes (--dry-run shows what each rank needs)",
    );
  }
}
