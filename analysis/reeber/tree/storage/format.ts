/** A saved tree: a description in JSON, and a binary file of blocks that each end in a checksum. See docs/merge-tree.md. */
import zlib from "node:zlib";
import type { Attributes, Box, PackedGeometry } from "../../../../src/amr/index.ts";
import type { TreeConventions } from "../merge-tree.ts";
import { ROW } from "../nodes.ts";

export const TREE_FORMAT = 1;
export const DESCRIPTION_FILE = "tree.json";
export const DATA_FILE = "tree.bin";

export interface Description extends TreeConventions {
  readonly format: number;
  readonly unit: string;
  readonly step: number;
  readonly time: number;
  readonly attributes: Attributes;
  readonly levels: readonly { readonly geometry: PackedGeometry; readonly step: number; readonly tiles: number }[];
}

/** The index has, for each tile, its two corners and its counts of own maxima and of rows, in 32 bits. */
export const INDEX_WORDS = 8;
export const INDEX_MAXIMA = 6;
export const INDEX_ROWS = 7;

export const CHECKSUM_BYTES = 4;

/** A tile's blocks, in the order of the file. */
export const BLOCKS = ["nodes", "labels", "values"] as const;
export type Block = (typeof BLOCKS)[number];

/** Where each block of each tile starts, in the order of the file; and then where the file ends. */
export function blockStarts(index: Int32Array, tiles: readonly Box[]): Float64Array {
  const starts = new Float64Array(BLOCKS.length * tiles.length + 1).fill(index.byteLength + CHECKSUM_BYTES, 0, 1);
  let block = 0;
  tiles.forEach(({ numPoints }, tile) => {
    for (const bytes of [8 * ROW * index[INDEX_WORDS * tile + INDEX_ROWS], 2 * numPoints, 8 * numPoints]) {
      starts[block + 1] = starts[block] + bytes + CHECKSUM_BYTES;
      block++;
    }
  });
  return starts;
}

/** `context` is the description for the index, and a block's position for a block, so that none passes for another. */
export const checksumOf = (context: string | number, data: NodeJS.ArrayBufferView): Uint32Array =>
  Uint32Array.of(zlib.crc32(String(context)) ^ zlib.crc32(data));
