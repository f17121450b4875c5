/**
 * What crosses an attached job's connections. A frame is the four letters `BXCR`, the lengths of its text and of its data
 * as little-endian 32-bit numbers, the text, which is a JSON object, and the data.
 */

const MAGIC = Buffer.from("BXCR", "latin1");
const HEAD_BYTES = 12;

export type Message = Readonly<Record<string, unknown>>;

/** The peer has sent something that it must not. */
export class ProtocolError extends Error {}

/** All of a frame but its data. */
export function frameOf(message: object, dataBytes = 0): Buffer {
  const text = JSON.stringify(message);
  const frame = Buffer.allocUnsafe(HEAD_BYTES + Buffer.byteLength(text));
  MAGIC.copy(frame);
  frame.writeUInt32LE(frame.length - HEAD_BYTES, 4);
  frame.writeUInt32LE(dataBytes, 8);
  frame.write(text, HEAD_BYTES);
  return frame;
}

export interface FrameSink {
  /** The longest text that is allowed at present. */
  readonly mostText: number;
  /** Where a message's data belongs. Data is accepted only if it was asked for, so a peer cannot make us allocate it. */
  placeFor(message: Message, bytes: number): Uint8Array | undefined;
  take(message: Message, hasData: boolean): void;
}

/** Says where the next bytes go, so that a socket can read data straight into its place. It is of no use after an error. */
export class FrameParser {
  readonly #sink: FrameSink;
  readonly #head = Buffer.alloc(HEAD_BYTES);
  #target: Uint8Array = this.#head;
  #filled = 0;
  /** Known while its data is being read. */
  #message: Message | undefined;

  constructor(sink: FrameSink) {
    this.#sink = sink;
  }

  /** Never empty. */
  get space(): Uint8Array {
    return this.#target.subarray(this.#filled);
  }

  get isBetweenFrames(): boolean {
    return this.#target === this.#head && this.#filled === 0;
  }

  /** So many bytes have been put at the start of `space`. */
  advance(bytes: number): void {
    this.#filled += bytes;
    if (this.#filled < this.#target.length) return;
    this.#filled = 0;
    if (this.#target === this.#head) this.#target = this.#roomForText();
    else if (this.#message) this.#deliver(this.#message, true);
    else this.#readText();
  }

  /** For bytes that lie elsewhere. */
  push(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; ) {
      const { space } = this;
      const part = chunk.subarray(at, at + space.length);
      space.set(part);
      at += part.length;
      this.advance(part.length);
    }
  }

  #roomForText(): Uint8Array {
    if (MAGIC.compare(this.#head, 0, 4) !== 0) throw new ProtocolError("it does not speak Boxcar's protocol");
    const length = this.#head.readUInt32LE(4);
    const most = this.#sink.mostText;
    if (length === 0 || length > most)
      throw new ProtocolError(`it sent a frame of ${length} bytes, outside the limits of 1 and ${most}`);
    return Buffer.allocUnsafe(length);
  }

  #readText(): void {
    const message = objectIn(this.#target.toString());
    const dataBytes = this.#head.readUInt32LE(8);
    if (dataBytes === 0) this.#deliver(message, false);
    else {
      const place = this.#sink.placeFor(message, dataBytes);
      if (place?.length !== dataBytes) throw new ProtocolError(`it sent ${dataBytes} bytes that were not asked for`);
      this.#message = message;
      this.#target = place;
    }
  }

  #deliver(message: Message, hasData: boolean): void {
    this.#message = undefined;
    this.#target = this.#head;
    this.#sink.take(message, hasData);
  }
}

function objectIn(text: string): Message {
  try {
    const value = JSON.parse(text);
    if (typeof value === "object" && value !== null && !Array.isArray(value)) return value;
  } catch {
    // The parser's own message would quote the peer.
  }
  throw new ProtocolError("it sent a frame that is not a JSON object");
}
