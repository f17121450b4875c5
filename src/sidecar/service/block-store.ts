/** The blocks that one process's ranks have written. */

import { rm, rmdir } from "node:fs/promises";
import { join } from "node:path";
import type { Lease } from "../../comm/index.ts";
import type { BlockRange, Region } from "../protocol.ts";
import { bytesOf, type SharedPool } from "./shared-pool.ts";
import { readRange, streamFile, writeChunks } from "./spill-files.ts";

export interface RegionLease extends Lease {
  readonly region: Region;
}

interface Block {
  /** In its stream. */
  readonly start: number;
  readonly region: Region;
  /** The store's own, and one for each lease. The memory goes back to the pool with the last. */
  references: number;
}

export class BlockStore {
  #folder = "";
  readonly #pool: SharedPool;
  /** The blocks that are in memory, by snapshot and writer. */
  readonly #snapshots = new Map<string, Map<number, Block[]>>();
  readonly #saving = new Map<string, Promise<unknown>>();

  constructor(pool: SharedPool) {
    this.#pool = pool;
  }

  get isEmpty(): boolean {
    return this.#snapshots.size === 0;
  }

  setSpillFolder(folder: string): void {
    this.#folder = folder;
  }

  /** Memory for a rank to pack its blocks into. */
  reserve(snapshot: string, writer: number, lengths: readonly number[]): Region[] {
    let end = 0;
    const blocks = lengths.map((length) => {
      end += length;
      return { start: end - length, region: this.#pool.take(length), references: 1 };
    });
    this.#snapshots.set(snapshot, (this.#snapshots.get(snapshot) ?? new Map()).set(writer, blocks));
    return blocks.map(({ region }) => region);
  }

  /** The block's own memory, if it has not gone to the disk. */
  lendInPlace({ snapshot, writer, offset, length }: BlockRange): RegionLease | undefined {
    const block = this.#snapshots
      .get(snapshot)
      ?.get(writer)
      ?.findLast(({ start }) => start <= offset);
    if (!block || offset + length > block.start + block.region.length) return undefined;
    block.references++;
    const region = { ...block.region, offset: block.region.offset + offset - block.start, length };
    return { region, bytes: bytesOf(region), release: () => this.#release(block) };
  }

  async lend(range: BlockRange): Promise<Lease> {
    return this.lendInPlace(range) ?? this.#pool.lend(range.length, (into) => this.read(range, into));
  }

  /** From memory or from the disk, wherever it is by now. */
  async read(range: BlockRange, into: Uint8Array): Promise<void> {
    const lease = this.lendInPlace(range);
    if (!lease) return readRange(streamFile(join(this.#folder, range.snapshot), range.writer), range.offset, into);
    into.set(lease.bytes);
    lease.release();
  }

  /** Writes a snapshot's blocks to the disk. They can be lent all the while. */
  async save(snapshot: string): Promise<void> {
    const streams = [...(this.#snapshots.get(snapshot) ?? [])].filter(([, blocks]) => blocks.length > 0);
    const writes = streams.map(([writer, blocks]) =>
      writeChunks(streamFile(join(this.#folder, snapshot), writer), this.#whileWanted(snapshot, blocks)),
    );
    this.#saving.set(snapshot, Promise.allSettled(writes));
    await Promise.all(writes);
  }

  /** Lets go of the memory of a snapshot that has been saved. */
  evict(snapshot: string): void {
    for (const blocks of this.#snapshots.get(snapshot)?.values() ?? [])
      for (const block of blocks.splice(0)) this.#release(block);
  }

  /** Forgets a snapshot, and removes what this process has written of it, which may be on a disk of its own. */
  async discard(snapshot: string): Promise<void> {
    const writers = [...(this.#snapshots.get(snapshot)?.keys() ?? [])];
    const saving = this.#saving.get(snapshot);
    this.evict(snapshot);
    this.#snapshots.delete(snapshot);
    this.#saving.delete(snapshot);
    if (!saving) return;
    await saving;
    const folder = join(this.#folder, snapshot);
    await Promise.allSettled(writers.map((writer) => rm(streamFile(folder, writer))));
    await rmdir(folder).catch(() => undefined);
  }

  *#whileWanted(snapshot: string, blocks: readonly Block[]): Generator<Uint8Array> {
    for (const block of blocks) {
      if (!this.#snapshots.has(snapshot)) return;
      block.references++;
      try {
        yield bytesOf(block.region);
      } finally {
        this.#release(block);
      }
    }
  }

  #release(block: Block): void {
    if (--block.references === 0) this.#pool.give(block.region);
  }
}
