/** The buffers of long messages that are done with. A new one costs a page fault every 4 KiB, which is more than a copy. */

/** A short buffer is as cheap to make as to find. */
const LEAST_BYTES = 2048;
const MOST_BYTES = 32 * 2 ** 20;
const MOST_BUFFERS = 128;

export class Spares {
  /** Oldest first. Messages come in the same lengths step after step, and those of other lengths age out. */
  readonly #buffers: ArrayBuffer[] = [];
  #bytes = 0;

  /** Its contents are arbitrary. */
  take(bytes: number): ArrayBuffer {
    const at = bytes < LEAST_BYTES ? -1 : this.#buffers.findLastIndex((buffer) => buffer.byteLength === bytes);
    if (at < 0) return new ArrayBuffer(bytes);
    this.#bytes -= bytes;
    return this.#buffers.splice(at, 1)[0];
  }

  give(buffer: ArrayBuffer): void {
    if (buffer.byteLength < LEAST_BYTES || buffer.byteLength > MOST_BYTES) return;
    this.#buffers.push(buffer);
    this.#bytes += buffer.byteLength;
    while (this.#bytes > MOST_BYTES || this.#buffers.length > MOST_BUFFERS)
      this.#bytes -= (this.#buffers.shift() as ArrayBuffer).byteLength;
  }
}
