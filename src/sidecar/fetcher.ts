/** Gets one reading rank its pieces. The reader asks for each when it has room, so no number of writers can swamp it. */
import type { Depot, Piece } from "./depot.ts";
import { bytesOf, type Pool, type Region } from "./pool.ts";

/** The most bytes in one message or one read. Blocks are cut to this too, unless a single record is longer. */
export const BLOCK_BYTES = 4 * 1024 * 1024;

/** The most that one delivery has under way: so many blocks, or more messages that are shorter. */
const WINDOW_BLOCKS = 4;
const WINDOW_MESSAGES = 32;

export interface Wanted extends Piece {
  /** The process that holds it; undefined for this one, or for a disk that this one sees. */
  readonly holder: number | undefined;
}

export type Pull = (holder: number, piece: Piece, into: Uint8Array) => Promise<void>;

interface Delivery {
  readonly pieces: readonly Wanted[];
  readonly regions: Promise<Region[]>;
  release(): void;
}

const isSame = (a: readonly Wanted[], b: readonly Wanted[]): boolean => JSON.stringify(a) === JSON.stringify(b);

export class Fetcher {
  readonly #pool: Pool;
  readonly #depot: Depot;
  readonly #pull: Pull;
  #held: Delivery | undefined;
  #ahead: Delivery | undefined;

  constructor(pool: Pool, depot: Depot, pull: Pull) {
    this.#pool = pool;
    this.#depot = depot;
    this.#pull = pull;
  }

  /** The regions are the reader's until its next `fetch` or `drop`. Blocks in this process's memory are not copied. */
  fetch(pieces: readonly Wanted[]): Promise<Region[]> {
    this.drop();
    const ahead = this.#ahead;
    this.#ahead = undefined;
    const isAhead = ahead !== undefined && isSame(ahead.pieces, pieces);
    if (!isAhead) ahead?.release();
    this.#held = isAhead ? ahead : this.#start(pieces);
    return this.#held.regions;
  }

  /** Starts on what the next `fetch` will probably ask for, while the reader works. */
  prefetch(pieces: readonly Wanted[]): void {
    this.#ahead?.release();
    this.#ahead = pieces.some(({ holder }) => holder !== undefined) ? this.#start(pieces) : undefined;
  }

  drop(): void {
    this.#held?.release();
    this.#held = undefined;
  }

  #start(pieces: readonly Wanted[]): Delivery {
    const releases: (() => void)[] = [];
    const moves: (() => Promise<void>)[] = [];
    let longest = 1;
    const regions = pieces.map(({ holder, ...piece }) => {
      const loan = holder === undefined ? this.#depot.lendInPlace(piece) : undefined;
      const region = loan?.region ?? this.#pool.take(piece.length);
      releases.push(loan?.release ?? (() => this.#pool.give(region)));
      for (let at = 0; !loan && at < piece.length; at += BLOCK_BYTES) {
        const part = { ...piece, offset: piece.offset + at, length: Math.min(BLOCK_BYTES, piece.length - at) };
        const into = bytesOf({ ...region, offset: region.offset + at, length: part.length });
        longest = Math.max(longest, part.length);
        moves.push(() => (holder === undefined ? this.#depot.read(part, into) : this.#pull(holder, part, into)));
      }
      return region;
    });
    moves.reverse();
    const window = Math.min(moves.length, WINDOW_MESSAGES, Math.floor((WINDOW_BLOCKS * BLOCK_BYTES) / longest));
    const slots = Array.from({ length: window }, async () => {
      for (let move = moves.pop(); move; move = moves.pop()) await move();
    });
    const arrived = Promise.all(slots).then(() => regions);
    // What was fetched ahead may have been skipped since, and then nobody hears of its failure.
    arrived.catch(() => undefined);
    let isStill = false;
    const still = Promise.allSettled(slots).then(() => {
      isStill = true;
    });
    const free = (): void => {
      for (const release of releases) release();
    };
    return {
      pieces,
      regions: arrived,
      release() {
        moves.length = 0;
        if (isStill) free();
        else void still.then(free);
      },
    };
  }
}
