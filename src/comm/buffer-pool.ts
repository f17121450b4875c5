export interface BufferPoolOptions {
  /** Shorter buffers are not kept, since they are as cheap to make as to find. Default 0. */
  readonly minBytes?: number;
  /** Limits on what the pool holds. Past either, it drops buffers of the length that was least recently returned. */
  readonly maxBytes?: number;
  readonly maxBuffers?: number;
  /** A buffer may serve a request if it is less than this many times as long. Default 1: the exact length only. */
  readonly slack?: number;
}

/** For long messages, which come in the same lengths step after step. */
export const MESSAGE_POOL: BufferPoolOptions = { minBytes: 2048, maxBytes: 32 * 2 ** 20, maxBuffers: 128 };

/**
 * Keeps buffers that are done with, for reuse. A new buffer costs a page fault for every 4 KiB, which is more than a
 * copy does, and V8 runs a full garbage collection for every 64 MiB of them.
 */
export class BufferPool {
  readonly #options: Required<BufferPoolOptions>;
  /** No list is empty, and the length that was least recently returned comes first. */
  readonly #byLength = new Map<number, ArrayBuffer[]>();
  #bytes = 0;
  #count = 0;

  constructor({ minBytes = 0, maxBytes = Infinity, maxBuffers = Infinity, slack = 1 }: BufferPoolOptions = {}) {
    this.#options = { minBytes, maxBytes, maxBuffers, slack };
  }

  /** The shortest buffer that will do, with arbitrary contents, or undefined if the pool has none. */
  take(bytes: number): ArrayBuffer | undefined {
    if (this.#byLength.has(bytes)) return this.#remove(bytes);
    if (this.#options.slack === 1) return undefined;
    let shortest = Infinity;
    for (const length of this.#byLength.keys()) if (length > bytes && length < shortest) shortest = length;
    return shortest < this.#options.slack * bytes ? this.#remove(shortest) : undefined;
  }

  /** The caller must keep no view of the buffer. */
  give(buffer: ArrayBuffer): void {
    const { minBytes, maxBytes, maxBuffers } = this.#options;
    const length = buffer.byteLength;
    if (length < minBytes || length > maxBytes) return;
    const buffers = this.#byLength.get(length) ?? [];
    buffers.push(buffer);
    // Setting it afresh moves this length to the end of the map.
    this.#byLength.delete(length);
    this.#byLength.set(length, buffers);
    this.#bytes += length;
    this.#count++;
    while (this.#bytes > maxBytes || this.#count > maxBuffers) {
      const [oldest] = this.#byLength.keys();
      this.#remove(oldest);
    }
  }

  clear(): void {
    this.#byLength.clear();
    this.#bytes = 0;
    this.#count = 0;
  }

  #remove(length: number): ArrayBuffer {
    const buffers = this.#byLength.get(length) as ArrayBuffer[];
    if (buffers.length === 1) this.#byLength.delete(length);
    this.#bytes -= length;
    this.#count--;
    return buffers.pop() as ArrayBuffer;
  }
}
