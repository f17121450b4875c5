/**
 * A process's shared memory. A dropped `SharedArrayBuffer` is not collected in time, so slabs are kept and handed out
 * again, lowest address first: the pages in use then never exceed by much the most that was ever held at once.
 */
import type { Lease } from "../../comm/index.ts";
import type { Region } from "../protocol.ts";

export const bytesOf = ({ buffer, offset, length }: Region): Uint8Array => new Uint8Array(buffer, offset, length);

/** Pages that have never been touched cost nothing. */
const SLAB_BYTES = 64 * 1024 * 1024;
const CACHE_LINE = 64;

const padded = (length: number): number => CACHE_LINE * Math.ceil(length / CACHE_LINE);

interface Hole {
  start: number;
  end: number;
}

export class SharedPool {
  /** Each slab's free stretches, in order. */
  readonly #holes = new Map<SharedArrayBuffer, Hole[]>();

  take(length: number): Region {
    const size = padded(length);
    for (const [buffer, holes] of this.#holes) {
      const at = holes.findIndex(({ start, end }) => end - start >= size);
      if (at < 0) continue;
      const offset = holes[at].start;
      holes[at].start += size;
      if (holes[at].start === holes[at].end) holes.splice(at, 1);
      return { buffer, offset, length };
    }
    // The room to spare lets a box of particles grow without a new slab at every step.
    const slab = new SharedArrayBuffer(Math.max(SLAB_BYTES, 2 * size));
    this.#holes.set(slab, [{ start: 0, end: slab.byteLength }]);
    return this.take(length);
  }

  /** Memory that `fill` has filled. */
  async lend(length: number, fill: (bytes: Uint8Array) => Promise<void>): Promise<Lease> {
    const region = this.take(length);
    const lease = { bytes: bytesOf(region), release: (): void => this.give(region) };
    await fill(lease.bytes).catch((error: unknown) => {
      lease.release();
      throw error;
    });
    return lease;
  }

  give({ buffer, offset, length }: Region): void {
    const holes = this.#holes.get(buffer) as Hole[];
    const freed = { start: offset, end: offset + padded(length) };
    let at = holes.findLastIndex(({ end }) => end <= offset) + 1;
    if (holes[at]?.start === freed.end) freed.end = holes.splice(at, 1)[0].end;
    if (holes[at - 1]?.end === freed.start) freed.start = holes.splice(--at, 1)[0].start;
    holes.splice(at, 0, freed);
  }
}
