/** The blocks that one process's ranks have written. It lives on the service thread, which works while they compute. */
import { rm, rmdir } from "node:fs/promises";
import { join } from "node:path";
import type { Loan } from "../comm/index.ts";
import { bytesOf, type Pool, type Region } from "./pool.ts";
import { readStretch, streamFile, writeChunks } from "./spill-files.ts";

/** Bytes of one writer's stream, which lie within one of its blocks. */
export interface Piece {
  readonly parcel: string;
  readonly writer: number;
  readonly offset: number;
  readonly length: number;
}

export interface RegionLoan extends Loan {
  readonly region: Region;
}

interface Block {
  /** In its stream. */
  readonly start: number;
  readonly region: Region;
  /** The depot's own, and one for each loan. The memory goes back to the pool with the last. */
  holds: number;
}

export class Depot {
  /** Where parcels are spilled. */
  folder = "";
  readonly #pool: Pool;
  /** The blocks that are in memory, by parcel and writer. */
  readonly #parcels = new Map<string, Map<number, Block[]>>();
  readonly #saving = new Map<string, Promise<unknown>>();

  constructor(pool: Pool) {
    this.#pool = pool;
  }

  get isEmpty(): boolean {
    return this.#parcels.size === 0;
  }

  /** Memory for a rank to pack its blocks into. */
  reserve(parcel: string, writer: number, lengths: readonly number[]): Region[] {
    let end = 0;
    const blocks = lengths.map((length) => {
      end += length;
      return { start: end - length, region: this.#pool.take(length), holds: 1 };
    });
    this.#parcels.set(parcel, (this.#parcels.get(parcel) ?? new Map()).set(writer, blocks));
    return blocks.map(({ region }) => region);
  }

  /** The block's own memory, if it has not gone to the disk. */
  lendInPlace({ parcel, writer, offset, length }: Piece): RegionLoan | undefined {
    const block = this.#parcels
      .get(parcel)
      ?.get(writer)
      ?.findLast(({ start }) => start <= offset);
    if (!block || offset + length > block.start + block.region.length) return undefined;
    block.holds++;
    const region = { ...block.region, offset: block.region.offset + offset - block.start, length };
    return { region, bytes: bytesOf(region), release: () => this.#letGo(block) };
  }

  async lend(piece: Piece): Promise<Loan> {
    return this.lendInPlace(piece) ?? this.#pool.lend(piece.length, (into) => this.read(piece, into));
  }

  /** From memory or from the disk, wherever it is by now. */
  async read(piece: Piece, into: Uint8Array): Promise<void> {
    const loan = this.lendInPlace(piece);
    if (!loan) return readStretch(streamFile(join(this.folder, piece.parcel), piece.writer), piece.offset, into);
    into.set(loan.bytes);
    loan.release();
  }

  /** Writes a parcel's blocks to the disk. They can be lent all the while. */
  async save(parcel: string): Promise<void> {
    const streams = [...(this.#parcels.get(parcel) ?? [])].filter(([, blocks]) => blocks.length > 0);
    const writes = streams.map(([writer, blocks]) =>
      writeChunks(streamFile(join(this.folder, parcel), writer), this.#whileWanted(parcel, blocks)),
    );
    this.#saving.set(parcel, Promise.allSettled(writes));
    await Promise.all(writes);
  }

  /** Lets go of the memory of a parcel that has been saved. */
  evict(parcel: string): void {
    for (const blocks of this.#parcels.get(parcel)?.values() ?? [])
      for (const block of blocks.splice(0)) this.#letGo(block);
  }

  /** Forgets a parcel, and removes what this process has written of it, which may be on a disk of its own. */
  async discard(parcel: string): Promise<void> {
    const writers = [...(this.#parcels.get(parcel)?.keys() ?? [])];
    const saving = this.#saving.get(parcel);
    this.evict(parcel);
    this.#parcels.delete(parcel);
    this.#saving.delete(parcel);
    if (!saving) return;
    await saving;
    const folder = join(this.folder, parcel);
    await Promise.allSettled(writers.map((writer) => rm(streamFile(folder, writer))));
    await rmdir(folder).catch(() => undefined);
  }

  *#whileWanted(parcel: string, blocks: readonly Block[]): Generator<Uint8Array> {
    for (const block of blocks) {
      if (!this.#parcels.has(parcel)) return;
      block.holds++;
      try {
        yield bytesOf(block.region);
      } finally {
        this.#letGo(block);
      }
    }
  }

  #letGo(block: Block): void {
    if (--block.holds === 0) this.#pool.give(block.region);
  }
}
