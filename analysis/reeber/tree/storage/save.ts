import { join } from "node:path";
import { requireUniformCells } from "../../../../src/amr/index.ts";
import type { Communicator } from "../../../../src/comm/index.ts";
import { writeFile, writeWholeFolder } from "../../../../src/io/index.ts";
import { forEachTile, type MergeTree } from "../merge-tree.ts";
import { ROW } from "../nodes.ts";
import { firstTile } from "../tiles.ts";
import {
  BLOCKS,
  blockStarts,
  checksumOf,
  DATA_FILE,
  DESCRIPTION_FILE,
  type Description,
  INDEX_MAXIMA,
  INDEX_WORDS,
  TREE_FORMAT,
} from "./format.ts";

/** Collective. The folder appears whole, and anything that had its name is kept under another. */
export function saveTree(tree: MergeTree, folder: string): void {
  writeWholeFolder(tree.snapshot.comm, folder, (comm, temporary) => writeTree(comm, tree, temporary));
}

/** Collective. Each rank writes its own tiles into a folder that exists. No byte depends on the ranks or the boxes. */
export function writeTree(ranks: Communicator, tree: MergeTree, folder: string): void {
  const { snapshot, conventions } = tree;
  requireUniformCells(snapshot.attributes, "a saved tree");
  const fields = snapshot.levels.map((_, level) => snapshot.field(conventions.field, level));
  const tiles = snapshot.levels.flatMap(({ boxes }) => [...boxes]);
  const index = indexOf(tree);
  const starts = blockStarts(index, tiles);
  ranks.together((comm) =>
    writeFile(join(folder, DATA_FILE), (write) => {
      if (comm.rank === 0) {
        const description = descriptionOf(tree);
        const text = Buffer.from(`${JSON.stringify(description, null, 2)}\n`);
        writeFile(join(folder, DESCRIPTION_FILE), (writeText) => writeText(0, text));
        write(write(0, index), checksumOf(JSON.stringify(description), index));
      }
      fields.forEach((field, level) => {
        for (const fab of field.localFabs()) {
          const blocks = [tree.nodes(level, fab.index).rows, tree.labels(level, fab.index), fab.read().data];
          blocks.forEach((data, block) => {
            const start = starts[BLOCKS.length * (firstTile(snapshot, level) + fab.index) + block];
            write(write(start, data), checksumOf(start, data));
          });
        }
      });
    }),
  );
}

/** Collective. */
function indexOf(tree: MergeTree): Int32Array {
  const { comm, levels } = tree.snapshot;
  const own: number[] = [];
  forEachTile(tree, (level, index) => {
    const { rows, maxima } = tree.nodes(level, index);
    own.push(firstTile(tree.snapshot, level) + index, maxima, rows.length / ROW);
  });
  const index = Int32Array.from(
    levels.flatMap(({ boxes }) => [...boxes].flatMap(({ lo, hi }) => [...lo, ...hi, 0, 0])),
  );
  for (const counts of comm.allGather(Int32Array.from(own))) {
    for (let at = 0; at < counts.length; at += 3) {
      index.set(counts.subarray(at + 1, at + 3), INDEX_WORDS * counts[at] + INDEX_MAXIMA);
    }
  }
  return index;
}

function descriptionOf({ conventions, snapshot }: MergeTree): Description {
  const { step, time, attributes } = snapshot;
  const levels = snapshot.levels.map(({ geometry, step, boxes }) => ({
    geometry: geometry.pack(),
    step,
    tiles: boxes.length,
  }));
  const unit = snapshot.unitOf(conventions.field);
  return { format: TREE_FORMAT, ...conventions, unit, step, time, attributes, levels };
}
