import { existsSync } from "node:fs";
import { join } from "node:path";
import { Box, BoxArray, DistributionMap, Geometry, MultiFab, perAxis, Snapshot } from "../../../../src/amr/index.ts";
import type { Communicator } from "../../../../src/comm/index.ts";
import { InputError } from "../../../../src/errors.ts";
import { InputFile, readText } from "../../../../src/io/index.ts";
import type { MergeTree } from "../merge-tree.ts";
import { ROW } from "../nodes.ts";
import { firstTile } from "../tiles.ts";
import {
  BLOCKS,
  type Block,
  blockStarts,
  CHECKSUM_BYTES,
  checksumOf,
  DATA_FILE,
  DESCRIPTION_FILE,
  type Description,
  INDEX_MAXIMA,
  INDEX_ROWS,
  INDEX_WORDS,
  TREE_FORMAT,
} from "./format.ts";

const WHAT = "the tree's data";
const CURE = "the tree is damaged, so copy or build it again";

/** Whether a path is a folder with a saved tree in it, or part of one. */
export const holdsTree = (folder: string): boolean =>
  !existsSync(join(folder, "Header")) && [DESCRIPTION_FILE, DATA_FILE].some((file) => existsSync(join(folder, file)));

/** Collective, on any number of ranks. Each reads only its own tiles, when a query needs them, and checks what it reads. */
export function openTree(comm: Communicator, folder: string): MergeTree {
  const path = join(folder, DATA_FILE);
  const { description, index } = comm.fromRoot(() => readHead(folder));
  const { field, mean, min, periodic, connectivity, unit, step, time, attributes } = description;
  const tiles = Array.from({ length: index.length / INDEX_WORDS }, (_, tile) => {
    const [lo, hi] = [0, 3].map((corner) => perAxis((axis) => index[INDEX_WORDS * tile + corner + axis]));
    return new Box(lo, hi);
  });
  const starts = blockStarts(index, tiles);
  comm.fromRoot(() => InputFile.with(path, WHAT, (file) => file.require(starts[starts.length - 1], "some tiles")));
  const levels = description.levels.map(({ geometry, step, tiles: count }) => {
    const boxes = new BoxArray(tiles.splice(0, count));
    return { geometry: Geometry.unpack(geometry), step, boxes, owners: DistributionMap.balanced(boxes, comm.size) };
  });

  const read = <Data extends NodeJS.ArrayBufferView>(level: number, box: number, block: Block, data: Data): Data => {
    const start = starts[BLOCKS.length * (firstTile(snapshot, level) + box) + BLOCKS.indexOf(block)];
    if (InputFile.with(path, WHAT, (file) => readChecked(file, start, start, data))) return data;
    const tile = `${levels[level].boxes.get(box)} of level ${level}`;
    throw new InputError(`${path}: the ${block} of the tile ${tile} do not match their checksum; ${CURE}`);
  };
  const header = { step, time, attributes, fields: [{ name: field, unit }], species: [] };
  const snapshot = new Snapshot(comm, header, levels, {
    field: (_, level) =>
      comm.together(() => {
        const values = new MultiFab(comm, levels[level].boxes, levels[level].owners, { components: [field] });
        for (const fab of values.localFabs()) read(level, fab.index, "values", fab.write().data);
        return values;
      }),
    particles() {
      throw new InputError(`${folder}: a tree has no particles`);
    },
  });
  return {
    conventions: { field, mean, ...(min !== undefined && { min }), periodic, connectivity },
    snapshot,
    nodes(level, box) {
      const entry = INDEX_WORDS * (firstTile(snapshot, level) + box);
      const rows = read(level, box, "nodes", new Float64Array(ROW * index[entry + INDEX_ROWS]));
      return { rows, maxima: index[entry + INDEX_MAXIMA] };
    },
    labels: (level, box) => read(level, box, "labels", new Uint16Array(levels[level].boxes.get(box).numPoints)),
  };
}

function readChecked(file: InputFile, start: number, context: string | number, data: NodeJS.ArrayBufferView): boolean {
  file.read(start, data);
  return file.peek(start + data.byteLength, CHECKSUM_BYTES).readUInt32LE() === checksumOf(context, data)[0];
}

/** The index's checksum covers the description too, so nothing else in that needs checking. */
function readHead(folder: string): { description: Description; index: Int32Array } {
  const path = join(folder, DESCRIPTION_FILE);
  const description = parse(path);
  const counts = Array.isArray(description.levels) ? description.levels.map((level) => level?.tiles) : [];
  if (counts.length === 0 || !counts.every((count) => Number.isSafeInteger(count) && count >= 0)) {
    throw new InputError(`${path}: this does not list the levels and their tiles; ${CURE}`);
  }
  const words = INDEX_WORDS * counts.reduce((sum, count) => sum + count);
  return InputFile.with(join(folder, DATA_FILE), WHAT, (file) => {
    file.require(4 * words + CHECKSUM_BYTES, "its index");
    const index = new Int32Array(words);
    if (readChecked(file, 0, JSON.stringify(description), index)) return { description, index };
    throw new InputError(`${path} and the index of ${DATA_FILE} do not match their checksum; ${CURE}`);
  });
}

function parse(path: string): Description {
  const text = readText(path, "the tree's description");
  let json: Description | null;
  try {
    json = JSON.parse(text);
  } catch {
    throw new InputError(`${path}: this is not valid JSON; ${CURE}`);
  }
  if (json?.format === TREE_FORMAT) return json;
  if (typeof json?.format === "number" && json.format > TREE_FORMAT) {
    throw new InputError(
      `${path}: this is format ${json.format}, and the newest known is ${TREE_FORMAT}; update Boxcar`,
    );
  }
  throw new InputError(`${path}: expected "format": ${TREE_FORMAT}; is this a tree that Boxcar saved?`);
}
