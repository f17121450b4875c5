import { largeArray } from "../../amr/index.ts";
import { BufferPool, type Communicator } from "../../comm/index.ts";

type Block = Float64Array<ArrayBuffer>;

/** The blocks of the last transform that was released, for the next. On a rank's small part of a grid, allocating them
 * costs as much as the transform. The pool is the module's, since each task makes its own `Fft` for each snapshot.
 */
const released = new BufferPool();
const MOST_BYTES_KEPT = 2 ** 28;

/** Its contents are arbitrary. */
function newBlock(length: number): Block {
  const buffer = released.take(8 * length);
  return buffer ? new Float64Array(buffer) : largeArray(length);
}

/** The data's layout before a forward transpose, or after it. A backward transpose goes the other way. */
export type Side = "before" | "after";

/** A rank of the group, this one included, and the doubles in the block that is shared with it on each side. */
export interface Partner extends Readonly<Record<Side, number>> {
  readonly rank: number;
}

/**
 * An all-to-all in a group of ranks. Between two stages of a transform the data lives in nothing but these blocks, which
 * are the messages themselves. A block that has arrived is the next to be sent, so a round trip allocates nothing.
 */
export class Transpose {
  readonly #comm: Communicator;
  readonly #partners: readonly Partner[];
  readonly #blocks = new Map<number, Block>();

  constructor(comm: Communicator, partners: readonly Partner[]) {
    this.#comm = comm;
    this.#partners = partners;
  }

  /** Empties some transposes, and keeps their blocks for the next to be made, unless they are large. */
  static release(transposes: readonly Transpose[]): void {
    const blocks = transposes.flatMap((transpose) => [...transpose.#blocks.values()]);
    const bytes = blocks.reduce((sum, block) => sum + block.byteLength, 0);
    released.clear();
    if (bytes <= MOST_BYTES_KEPT) for (const block of blocks) released.give(block.buffer);
    for (const transpose of transposes) transpose.#blocks.clear();
  }

  /** The block of the nth partner. It holds data only on the side that was last written or exchanged to. */
  block(side: Side, n: number): Block {
    const { rank, [side]: length } = this.#partners[n];
    if (this.#blocks.get(rank)?.length !== length) this.#blocks.set(rank, newBlock(length));
    return this.#blocks.get(rank) as Block;
  }

  /** Collective over the group. */
  exchangeTo(side: Side): void {
    const from = side === "after" ? "before" : "after";
    const outgoing = new Map<number, Block>();
    const senders: number[] = [];
    for (const [n, partner] of this.#partners.entries()) {
      if (partner.rank === this.#comm.rank) continue;
      if (partner[from] > 0) outgoing.set(partner.rank, this.block(from, n));
      if (partner[side] > 0) senders.push(partner.rank);
      this.#blocks.delete(partner.rank);
    }
    for (const [rank, block] of this.#comm.exchange(outgoing, senders)) this.#blocks.set(rank, block);
  }
}
