/** Gets reading ranks their blocks. A reader asks for each when it has room, so no number of writers can swamp it. */
import type { BlockRange, BlockReadService, BlockRequest, Region } from "../protocol.ts";
import type { BlockStore } from "./block-store.ts";
import { bytesOf, type SharedPool } from "./shared-pool.ts";

/** The most bytes in one message or one read. Blocks are cut to this too, unless a single record is longer. */
export const BLOCK_BYTES = 4 * 1024 * 1024;

/** The most that one delivery has under way: so many blocks, or more messages that are shorter. */
const WINDOW_BLOCKS = 4;
const WINDOW_MESSAGES = 32;

export type Pull = (holder: number | undefined, range: BlockRange, into: Uint8Array) => Promise<void>;

interface Delivery {
  readonly requests: readonly BlockRequest[];
  readonly regions: Promise<Region[]>;
  release(): void;
}

const isSame = (a: readonly BlockRequest[], b: readonly BlockRequest[]): boolean =>
  JSON.stringify(a) === JSON.stringify(b);

/** Blocks in this process's memory are not copied. */
export class Fetcher implements BlockReadService {
  readonly #pool: SharedPool;
  readonly #store: BlockStore | undefined;
  readonly #process: number | undefined;
  readonly #pull: Pull;
  /** By reader. */
  readonly #held = new Map<number, Delivery>();
  readonly #ahead = new Map<number, Delivery | undefined>();

  /** An attached job has no blocks of its own, and pulls even those that are on the disk. */
  constructor(pool: SharedPool, pull: Pull, own?: { readonly store: BlockStore; readonly process: number }) {
    this.#pool = pool;
    this.#pull = pull;
    this.#store = own?.store;
    this.#process = own?.process;
  }

  fetch(reader: number, requests: readonly BlockRequest[]): Promise<Region[]> {
    this.release(reader);
    const ahead = this.#ahead.get(reader);
    this.#ahead.delete(reader);
    const isAhead = ahead !== undefined && isSame(ahead.requests, requests);
    if (!isAhead) ahead?.release();
    const delivery = isAhead ? ahead : this.#start(requests);
    this.#held.set(reader, delivery);
    return delivery.regions;
  }

  prefetch(reader: number, requests: readonly BlockRequest[]): void {
    this.#ahead.get(reader)?.release();
    const isRemote = requests.some(({ holder }) => !this.#storeOf(holder));
    this.#ahead.set(reader, isRemote ? this.#start(requests) : undefined);
  }

  release(reader: number): void {
    this.#held.get(reader)?.release();
    this.#held.delete(reader);
  }

  #storeOf(holder: number | undefined): BlockStore | undefined {
    return holder === undefined || holder === this.#process ? this.#store : undefined;
  }

  #start(requests: readonly BlockRequest[]): Delivery {
    const releases: (() => void)[] = [];
    const moves: (() => Promise<void>)[] = [];
    let longest = 1;
    const regions = requests.map(({ holder, ...range }) => {
      const store = this.#storeOf(holder);
      const lease = store?.lendInPlace(range);
      const region = lease?.region ?? this.#pool.take(range.length);
      releases.push(lease?.release ?? (() => this.#pool.give(region)));
      for (let at = 0; !lease && at < range.length; at += BLOCK_BYTES) {
        const part = { ...range, offset: range.offset + at, length: Math.min(BLOCK_BYTES, range.length - at) };
        const into = bytesOf({ ...region, offset: region.offset + at, length: part.length });
        longest = Math.max(longest, part.length);
        moves.push(() => (store ? store.read(part, into) : this.#pull(holder, part, into)));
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
    let isSettled = false;
    const settled = Promise.allSettled(slots).then(() => {
      isSettled = true;
    });
    const free = (): void => {
      for (const release of releases) release();
    };
    return {
      requests,
      regions: arrived,
      release() {
        moves.length = 0;
        if (isSettled) free();
        else void settled.then(free);
      },
    };
  }
}
