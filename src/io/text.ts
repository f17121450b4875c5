/** Text files as people save and type them. */
import { closeSync, openSync, readSync } from "node:fs";
import { decode } from "whatwg-encoding";
import { InputError } from "../errors.ts";
import { reading } from "./system-error.ts";

const MEBIBYTE = 1 << 20;

/**
 * A text file in UTF-8, or in UTF-16 with a byte-order mark. The result has "\n" for every line ending, no invisible
 * characters, and U+FFFD for each byte that is not text. `what` completes "cannot read ...", as in "the deck".
 */
export function readText(path: string, what: string, mostMebibytes = 256): string {
  const refuse = (reason: string): InputError => new InputError(`${path}: cannot read ${what}: ${reason}`);
  const bytes = reading(path, what, () => readUpTo(path, mostMebibytes * MEBIBYTE));
  if (!bytes) throw refuse(`it is larger than the limit of ${mostMebibytes} MiB`);
  const text = decode(bytes, "UTF-8");
  if (text.includes("\0")) throw refuse("it is not a text file in UTF-8, or in UTF-16 with a byte-order mark");
  return normalizeText(text);
}

/** DOS editors end a file with Ctrl-Z, and text pasted from the web carries zero-width spaces. */
export function normalizeText(text: string): string {
  return text
    .replace(/\r\r?\n|[\r\u2028\u2029]/g, "\n")
    .replace(/[\ufeff\u200b\u200e\u200f\u2060]/g, "")
    .replaceAll("\x1a", "");
}

/** In pieces, because a pipe does not know its size. */
function readUpTo(path: string, limit: number): Buffer | undefined {
  const descriptor = openSync(path, "r");
  try {
    const pieces: Buffer[] = [];
    for (let size = 0; size <= limit; ) {
      const piece = Buffer.allocUnsafe(1 << 16);
      const length = readSync(descriptor, piece);
      if (length === 0) return Buffer.concat(pieces);
      pieces.push(length < piece.length ? Buffer.from(piece.subarray(0, length)) : piece);
      size += length;
    }
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}

/** Typeset minus signs and dashes, as pasted from a paper, become the ASCII one. */
export const withPlainMinus = (text: string): string => text.replace(/[\u2010-\u2014\u2212]/g, "-");

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** A number as C or Fortran spells it: `64.`, `.76`, `9.7E-002`, `1.d-2`, `inf`, `-nan`. Otherwise undefined. */
export function parseReal(token: string): number | undefined {
  if (DECIMAL.test(token)) return Number(token);
  const plain = withPlainMinus(token).replace(/d/i, "e");
  if (DECIMAL.test(plain)) return Number(plain);
  if (/^[+-]?inf(inity)?$/i.test(plain)) return plain.startsWith("-") ? -Infinity : Infinity;
  return /^[+-]?nan$/i.test(plain) ? Number.NaN : undefined;
}

/** The fewest digits that `parseReal`, and C, read back as the same double. */
export function formatReal(value: number): string {
  if (Number.isFinite(value)) return Object.is(value, -0) ? "-0" : String(value);
  return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
}

/** Text from a file, fit for a message: short, on one line, and with nothing that a terminal would act on. */
export function excerpt(text: string, longest = 80): string {
  const escaped = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return (text.length > longest ? `${text.slice(0, longest)}...` : text).replace(/\p{Cc}/gu, escaped);
}
