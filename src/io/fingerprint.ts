/** Short names for values and files, which are equal when their contents are. */
import { createHash } from "node:crypto";
import { closeSync, openSync, readdirSync, readFileSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Communicator } from "../comm/index.ts";
import { reading } from "./system-error.ts";

/** Ranks share a longer file in pieces of this size. */
const PIECE_BYTES = 2 ** 28;
const READ_BYTES = 2 ** 20;

const sha256 = (text: string): string => createHash("sha256").update(text).digest("hex");

/** Keys in order, and numbers that JSON would turn into null as text. */
function canonical(_key: string, value: unknown): unknown {
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Of plain data: the first 64 bits of a SHA-256. */
export const fingerprintOf = (value: unknown): string => sha256(JSON.stringify(value, canonical)).slice(0, 16);

/** The SHA-256 of some of a file's bytes, or of all. */
export function sha256OfFile(path: string, start = 0, end = Infinity): string {
  const hash = createHash("sha256");
  const chunk = Buffer.allocUnsafe(READ_BYTES);
  const descriptor = openSync(path, "r");
  try {
    for (let at = start; at < end; ) {
      const count = readSync(descriptor, chunk, 0, Math.min(chunk.length, end - at), at);
      if (count === 0) break;
      hash.update(chunk.subarray(0, count));
      at += count;
    }
  } finally {
    closeSync(descriptor);
  }
  return hash.digest("hex");
}

/** Collective. A file's SHA-256; for one of over 256 MiB, that of its pieces' SHA-256s, one after another in hex. */
export function fingerprintOfFile(ranks: Communicator, path: string): string {
  return ranks.together((comm) =>
    reading(path, "the file", () => {
      const count = comm.broadcast(Math.max(1, Math.ceil(statSync(path).size / PIECE_BYTES)));
      const own: string[] = [];
      for (let piece = comm.rank; piece < count; piece += comm.size)
        own.push(sha256OfFile(path, piece * PIECE_BYTES, (piece + 1) * PIECE_BYTES));
      const byRank = comm.allGather(own);
      const pieces = Array.from({ length: count }, (_, n) => byRank[n % comm.size][Math.floor(n / comm.size)]);
      return count === 1 ? pieces[0] : sha256(pieces.join(""));
    }),
  );
}

/**
 * The name, size and times of every file under a folder. A program can put back the time of a file's last write, as
 * `cp -p` does, but not the time of its last change. Renaming the folder moves neither.
 */
export function listingOf(folder: string): { name: string; size: number; mtimeMs: number; ctimeMs: number }[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .sort()
    .flatMap((name) => {
      const status = statSync(join(folder, name));
      const { size, mtimeMs, ctimeMs } = status;
      return status.isFile() ? { name, size, mtimeMs, ctimeMs } : [];
    });
}

/**
 * Reading all of a plotfile's data could cost more than its analysis. So this takes its listing and the text of its
 * headers. A plotfile that is written again counts as another, even with the same values.
 */
export function fingerprintOfPlotfile(folder: string): { fingerprint: string; modified: number } {
  const files = listingOf(folder);
  const headers = files.filter(({ name }) => /(^Header|_H)$/.test(name));
  return {
    fingerprint: fingerprintOf([files, headers.map(({ name }) => readFileSync(join(folder, name), "latin1"))]),
    modified: files.reduce((latest, { mtimeMs }) => Math.max(latest, mtimeMs), 0),
  };
}
