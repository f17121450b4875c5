import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { formatArrayHeader } from "#src/io/index";

export const SIDE = 16;

/** Writes a cube as .npy, with a value for each cell (i, j, k). */
export function writeCube(path, valueAt) {
  const values = Float64Array.from({ length: SIDE ** 3 }, (_, n) =>
    valueAt(Math.floor(n / SIDE ** 2), Math.floor(n / SIDE) % SIDE, n % SIDE),
  );
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, Buffer.concat([formatArrayHeader("f8", [SIDE, SIDE, SIDE]), new Uint8Array(values.buffer)]));
}
