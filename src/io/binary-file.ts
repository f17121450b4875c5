/** Reads and writes at given offsets, which may pass 32 bits. Like WebAssembly, this takes the host to be little-endian. */
import { closeSync, constants, openSync, readSync, statSync, writeSync } from "node:fs";
import { InputError } from "../errors.ts";
import { powerOfTwo } from "../kernel/index.ts";
import { reading, writing } from "./system-error.ts";

/** The length of one call to the system is a 32-bit integer. */
const MOST_BYTES_A_CALL = 1 << 30;

/** Floating-point, signed or unsigned, and the width in bytes: as numpy names them. */
export type NumberKind = `f${2 | 4 | 8 | 12 | 16}` | `${"i" | "u"}${1 | 2 | 4 | 8}`;

export interface NumberType {
  readonly kind: NumberKind;
  readonly bigEndian: boolean;
}

export const widthOf = ({ kind }: NumberType): number => Number(kind.slice(1));

const PLAIN_ARRAYS = {
  f4: Float32Array,
  f8: Float64Array,
  i1: Int8Array,
  i2: Int16Array,
  i4: Int32Array,
  u1: Uint8Array,
  u2: Uint16Array,
  u4: Uint32Array,
};

/** IEEE 754 binary16: a sign, 5 bits of exponent biased by 15, and 10 bits of fraction. */
function fromHalf(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  const finite = (exponent === 0 ? 2 * fraction : (1024 + fraction) * (1 << exponent)) / 2 ** 25;
  const size = exponent < 31 ? finite : fraction === 0 ? Infinity : Number.NaN;
  return bits >> 15 ? -size : size;
}

/**
 * x87's long double: 64 bits of significand with its leading one spelt out, then 15 of exponent biased by 16383, a sign
 * and padding. Any other layout breaks the rule of the leading one, and gives NaN, as it does in the processor.
 */
function fromExtended(low: number, high: number, top: number): number {
  const exponent = top & 0x7fff;
  const significand = (high * 2 ** 32 + low) / 2 ** 63;
  if (exponent > 0 && (significand < 1 || (exponent === 0x7fff && (low > 0 || high > 2 ** 31)))) return Number.NaN;
  const power = Math.max(-2000, Math.min(2000, exponent - 16383));
  const size = significand * powerOfTwo(power >> 1) * powerOfTwo(power - (power >> 1));
  return top & 0x8000 ? -size : size;
}

/** Fills `target` from values in the host's byte order. */
export function widen(kind: NumberKind, buffer: ArrayBuffer, target: Float64Array): void {
  if (kind === "f12" || kind === "f16") {
    const each = kind === "f12" ? 3 : 4;
    const words = new Uint32Array(buffer, 0, each * target.length);
    for (let n = 0, at = 0; n < target.length; n++, at += each)
      target[n] = fromExtended(words[at], words[at + 1], words[at + 2]);
  } else if (kind === "f2") {
    const halves = new Uint16Array(buffer, 0, target.length);
    for (let n = 0; n < target.length; n++) target[n] = fromHalf(halves[n]);
  } else if (kind === "i8" || kind === "u8") {
    const low = new Uint32Array(buffer, 0, 2 * target.length);
    const high = kind === "i8" ? new Int32Array(buffer, 0, low.length) : low;
    for (let n = 0; n < target.length; n++) target[n] = high[2 * n + 1] * 2 ** 32 + low[2 * n];
  } else target.set(new PLAIN_ARRAYS[kind](buffer, 0, target.length));
}

function swapBytes(bytes: Buffer, width: number): void {
  if (width === 8) bytes.swap64();
  else if (width === 4) bytes.swap32();
  else if (width === 2) bytes.swap16();
}

/** The end of every message about a short file. */
export const CUT_SHORT = "was it cut short, or is it still being written?";

/** An open file. Every failure is an `InputError` that names it. */
export class InputFile {
  readonly path: string;
  readonly size: number;
  readonly #what: string;
  readonly #descriptor: number;
  #scratch = new ArrayBuffer(0);

  private constructor(path: string, what: string) {
    const status = statSync(path);
    if (!status.isFile()) throw new InputError(`${path}: cannot read ${what}: it is not a plain file`);
    this.path = path;
    this.size = status.size;
    this.#what = what;
    this.#descriptor = openSync(path, "r");
  }

  /** Opens a file for as long as `work` takes. `what` completes "cannot read ...". */
  static with<Result>(path: string, what: string, work: (file: InputFile) => Result): Result {
    const file = reading(path, what, () => new InputFile(path, what));
    try {
      return work(file);
    } finally {
      closeSync(file.#descriptor);
    }
  }

  /** Checks that the file goes on as far as `end`, and so holds `what`. */
  require(end: number, what: string): void {
    if (end > this.size) throw this.lacks(what);
  }

  lacks(what: string): InputError {
    return new InputError(`${this.path}: the file ends after ${this.size} bytes, and lacks ${what}; ${CUT_SHORT}`);
  }

  /** Fewer than `most` bytes if the file ends first. */
  peek(position: number, most: number): Buffer {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(most, this.size - position)));
    this.read(position, bytes);
    return bytes;
  }

  read(position: number, { buffer, byteOffset, byteLength }: ArrayBufferView): void {
    for (let done = 0; done < byteLength; ) {
      const part = new Uint8Array(buffer, byteOffset + done, Math.min(byteLength - done, MOST_BYTES_A_CALL));
      const length = reading(this.path, this.#what, () =>
        readSync(this.#descriptor, part, 0, part.length, position + done),
      );
      if (length === 0) throw new InputError(`${this.path}: the file has shrunk, and lacks part of ${this.#what}`);
      done += length;
    }
  }

  /** Fills `target`. Doubles go straight into it; other types are widened a cache-sized piece at a time. */
  readNumbers(position: number, type: NumberType, target: Float64Array): void {
    const { kind, bigEndian } = type;
    const width = widthOf(type);
    const step = kind === "f8" && !bigEndian ? MOST_BYTES_A_CALL / 8 : 1 << 15;
    if (kind !== "f8" && this.#scratch.byteLength === 0) this.#scratch = new ArrayBuffer(16 * step);
    for (let start = 0; start < target.length; start += step) {
      const part = target.subarray(start, start + step);
      const bytes =
        kind === "f8"
          ? Buffer.from(part.buffer, part.byteOffset, part.byteLength)
          : Buffer.from(this.#scratch, 0, part.length * width);
      this.read(position + start * width, bytes);
      if (bigEndian) swapBytes(bytes, width);
      if (kind !== "f8") widen(kind, this.#scratch, part);
    }
  }
}

/** Writes the bytes at an offset, and gives the offset of their end. */
export type WriteAt = (position: number, data: ArrayBufferView) => number;

/** Opens a file, keeping what other ranks have written to it, for as long as `work` takes. */
export function writeFile(path: string, work: (write: WriteAt) => void): void {
  writing(path, () => {
    const descriptor = openSync(path, constants.O_WRONLY | constants.O_CREAT);
    try {
      work((position, { buffer, byteOffset, byteLength }) => {
        for (let done = 0; done < byteLength; ) {
          const part = new Uint8Array(buffer, byteOffset + done, Math.min(byteLength - done, MOST_BYTES_A_CALL));
          done += writeSync(descriptor, part, 0, part.length, position + done);
        }
        return position + byteLength;
      });
    } finally {
      closeSync(descriptor);
    }
  });
}

/** Writes a new text file in pieces: the header of millions of boxes is longer than a string may be. */
export function writeLines(path: string, lines: Iterable<string | number>): void {
  writeFile(path, (write) => {
    let position = 0;
    let pending = "";
    for (const line of lines) {
      pending += `${line}\n`;
      if (pending.length > 1 << 16) {
        position = write(position, Buffer.from(pending));
        pending = "";
      }
    }
    write(position, Buffer.from(pending));
  });
}
