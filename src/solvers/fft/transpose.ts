import type { Communicator } from "../../comm/index.ts";
import { largeArray } from "./large-array.ts";

type Block = Float64Array<ArrayBuffer>;

/**
 * The blocks of the last transform that was released, for the next. New ones must be cleared by the system, and set off
 * a full garbage collection, which on a small share of a grid costs as much as the transform.
 */
let spares: Block[] = [];
const MOST_SPARE_BYTES = 2 ** 28;

/** Its contents are arbitrary. */
function newBlock(length: number): Block {
  const found = spares.findIndex((block) => block.length === length);
  return found < 0 ? largeArray(length) : spares.splice(found, 1)[0];
}

/** Before a transpose, or after it. */
export type Side = "near" | "far";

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

  /** Empties some transposes, and keeps their blocks as the spares. */
  static release(transposes: readonly Transpose[]): void {
    const blocks = transposes.flatMap((transpose) => [...transpose.#blocks.values()]);
    spares = blocks.reduce((bytes, block) => bytes + block.byteLength, 0) <= MOST_SPARE_BYTES ? blocks : [];
    for (const transpose of transposes) transpose.#blocks.clear();
  }

  /** The block of the nth partner. It holds data only on the side that was last written or crossed to. */
  block(side: Side, n: number): Block {
    const { rank, [side]: length } = this.#partners[n];
    if (this.#blocks.get(rank)?.length !== length) this.#blocks.set(rank, newBlock(length));
    return this.#blocks.get(rank) as Block;
  }

  /** Collective over the group. */
  crossTo(side: Side): void {
    const from = side === "far" ? "near" : "far";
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
