/** From cells that want refining to the blocks that will be refined. */
import type { Communicator } from "../../../comm/index.ts";
import { AXES, type Box, type IntVect, perAxis } from "../../grid/box.ts";
import { clipToNonPeriodic } from "../../grid/coverage.ts";
import type { Geometry } from "../../grid/geometry.ts";
import { memoize } from "../../grid/layout.ts";
import type { MultiFab } from "../../grid/multifab.ts";
import type { Snapshot } from "../../snapshot/snapshot.ts";
import { atLevel, type TagRule } from "../parameters.ts";
import { tagByValue, tagByValueOrJump } from "./tagging.kernel.ts";

/** Collective. Sets to 1 the cells of `tags` that a rule picks. */
export function applyTagRule(rule: TagRule, snapshot: Snapshot, level: number, tags: MultiFab): void {
  if (level >= (rule.maxLevel ?? Infinity)) return;
  const [above, below, jump] = [rule.valueGreater, rule.valueLess, rule.adjacentDifferenceGreater].map(
    (limit) => atLevel(limit, level) ?? Number.NaN,
  );
  // NaN fails every comparison: it stands for a test that is not given, and for a neighbour that is not there.
  const padded = memoize([tags.comm, tags.boxes, tags.owners], "padded for tagging", () => tags.like({ ghosts: 1 }));
  const { geometry } = snapshot.levels[level];
  const field = snapshot.field(rule.field, level);
  if (jump >= 0) {
    padded.fill(Number.NaN);
    padded.parallelCopy(field, { geometry, targetGhosts: 1 });
  }
  const kernel = jump >= 0 ? tagByValueOrJump : tagByValue;
  const values = jump >= 0 ? padded : field;
  for (const fab of tags.localFabs()) {
    const tag = fab.write();
    const read = { value: values.fab(fab.index).read(), tag };
    kernel.run(fab.box, { uniforms: { above, below, jump }, read, write: { tag } });
  }
}

/** The first and the last of some blocks along an axis. */
type Span = readonly number[];

/** Marks the blocks that the tagged cells of a row reach. It has a span in `xs` for each cell. */
function markRow(
  marked: Uint8Array,
  blocks: Box,
  tags: Float64Array,
  start: number,
  xs: readonly Span[],
  y: Span,
  z: Span,
): void {
  for (let n = 0, next = blocks.lo[0]; n < xs.length; n++) {
    if (tags[start + n] === 0) continue;
    for (next = Math.max(next, xs[n][0]); next <= xs[n][1]; next++) {
      for (let J = y[0]; J <= y[1]; J++) for (let K = z[0]; K <= z[1]; K++) marked[blocks.ordinal(next, J, K)] = 1;
    }
  }
}

/** Collects blocks of a level's cells, wrapped into the domain. Each block goes to one rank, by a hash of its index. */
export class BlockSet {
  readonly #comm: Communicator;
  readonly #geometry: Geometry;
  readonly #block: IntVect;
  readonly #lattice: Box;
  readonly #outgoing = new Map<number, number[]>();

  constructor(comm: Communicator, geometry: Geometry, block: IntVect) {
    this.#comm = comm;
    this.#geometry = geometry;
    this.#block = block;
    this.#lattice = geometry.domain.coarsen(block);
  }

  /** Adds the blocks within `buffer` cells of a tagged cell. */
  addTags(tags: MultiFab, buffer: number): void {
    for (const fab of tags.localFabs()) {
      const array = fab.read();
      const blocks = this.#blocksOf(fab.box.grow(buffer));
      const marked = new Uint8Array(blocks.numPoints);
      // Per axis and index, the first and last block that the buffer round that cell reaches.
      const [xs, ys, zs] = AXES.map((axis) =>
        Array.from({ length: fab.box.size[axis] }, (_, n) =>
          [-buffer, buffer].map((side) => {
            const block = Math.floor((fab.box.lo[axis] + n + side) / this.#block[axis]);
            return Math.max(blocks.lo[axis], Math.min(block, blocks.hi[axis]));
          }),
        ),
      );
      array.forEachRow(fab.box, (start, _, j, k) => {
        markRow(marked, blocks, array.data, start, xs, ys[j - fab.box.lo[1]], zs[k - fab.box.lo[2]]);
      });
      blocks.forEachCell((i, j, k) => {
        if (marked[blocks.ordinal(i, j, k)]) this.#add([i, j, k]);
      });
    }
  }

  /** Adds the blocks that some regions touch. Every rank passes all the regions, and handles every Pth. */
  addRegions(regions: readonly Box[]): void {
    for (let n = this.#comm.rank; n < regions.length; n += this.#comm.size) {
      this.#blocksOf(regions[n]).forEachCell((...block) => this.#add(block));
    }
  }

  /** Collective. Sends each block to its rank, and gives this rank's, without repeats. */
  exchange(): IntVect[] {
    const messages = new Map([...this.#outgoing].map(([rank, blocks]) => [rank, Float64Array.from(blocks)]));
    const unique = new Map<string, IntVect>();
    for (const blocks of this.#comm.exchange(messages).values()) {
      for (let at = 0; at < blocks.length; at += 3) {
        const block = perAxis((axis) => blocks[at + axis]);
        unique.set(block.join(), block);
      }
    }
    return [...unique.values()];
  }

  #blocksOf(region: Box): Box {
    return clipToNonPeriodic(region, this.#geometry).coarsen(this.#block);
  }

  #add(unwrapped: IntVect): void {
    const { lo, size } = this.#lattice;
    const offset = perAxis((axis) => (((unwrapped[axis] - lo[axis]) % size[axis]) + size[axis]) % size[axis]);
    const rank = (offset[0] + 31 * offset[1] + 1021 * offset[2]) % this.#comm.size;
    if (!this.#outgoing.has(rank)) this.#outgoing.set(rank, []);
    this.#outgoing.get(rank)?.push(...offset.map((blocks, axis) => lo[axis] + blocks));
  }
}
