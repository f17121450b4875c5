/** Finds the words of a text file that may be too large to hold. */
import { InputFile, readText } from "../../../src/io/index.ts";

/** A file up to this size is decoded whole, and so may be in any encoding. A larger one was written by a program. */
const SMALL_BYTES = 1 << 24;
const PIECE_BYTES = 1 << 20;
/** The offset of every so many words is kept. */
const STRIDE = 1 << 12;

export interface WordIndex {
  readonly count: number;
  /** The words from `first` up to `end`. */
  slice(first: number, end: number): string[];
}

/** Words are parted by white space. `what` completes "cannot read ...". */
export function indexWords(path: string, what: string): WordIndex {
  const stored = InputFile.with(path, what, ({ size }) => size);
  const whole = stored <= SMALL_BYTES ? Buffer.from(readText(path, what).replace(/\s/g, " ")) : undefined;
  const size = whole?.length ?? stored;
  const bytesAt = (start: number, length: number): Buffer =>
    whole?.subarray(start, start + length) ?? InputFile.with(path, what, (file) => file.peek(start, length));

  const offsets: number[] = [];
  let count = 0;
  let inWord = false;
  for (let start = 0; start < size; start += PIECE_BYTES) {
    const bytes = bytesAt(start, PIECE_BYTES);
    for (let n = 0; n < bytes.length; n++) {
      const isSpace = bytes[n] <= 32;
      if (!isSpace && !inWord) {
        if (count % STRIDE === 0) offsets.push(start + n);
        count++;
      }
      inWord = !isSpace;
    }
  }
  return {
    count,
    slice(first, end) {
      const words: string[] = [];
      for (let block = Math.floor(first / STRIDE); block * STRIDE < end && block < offsets.length; block++) {
        const length = Math.min((offsets[block + 1] ?? size) - offsets[block], SMALL_BYTES);
        const found =
          bytesAt(offsets[block], length)
            .toString()
            .match(/[!-\uffff]+/g) ?? [];
        words.push(...found.slice(Math.max(0, first - block * STRIDE), end - block * STRIDE));
      }
      return words;
    },
  };
}
