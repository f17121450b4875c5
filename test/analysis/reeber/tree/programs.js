import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { findSubhalos, openTree, persistencePairs, queryHalos, saveTree } from "#analysis/reeber/index";
import { buildTreeWith, treeConventionsOf } from "#analysis/reeber/tree/merge-tree";
import { snapshotOf } from "../../../support/hierarchy.js";

/** On tiles of the case's `tileSide`, so that a small domain has many. */
export function treeOf(comm, given, floor) {
  const [snapshot, { periodic, connectivity }] = [snapshotOf(comm, given), given.options];
  return buildTreeWith(snapshot, treeConventionsOf(snapshot, { periodic, connectivity }), {
    tileSide: given.tileSide,
    floor,
  });
}

function answersOf(tree, { options: { boundary, peak, absolute, minCells }, boundaries, prominence }) {
  return {
    pairs: persistencePairs(tree)?.pairs,
    catalogs: queryHalos(tree, { boundary: boundaries, peak, absolute, minCells })?.map(({ halos }) => halos),
    subhalos: findSubhalos(tree, { boundary, peak, absolute, minCells, ...prominence })?.halos,
  };
}

/** Each case's answers, and a digest of its tree, which is saved under its number. */
export const built = (comm, { cases, folder }) =>
  cases.map((given, n) => {
    const tree = treeOf(comm, given);
    saveTree(tree, join(folder, `${n}`));
    const hash = createHash("sha256");
    for (const file of ["tree.json", "tree.bin"]) hash.update(readFileSync(join(folder, `${n}`, file)));
    return { answers: answersOf(tree, given), digest: hash.digest("hex") };
  });

export const reopened = (comm, { cases, folder }) =>
  cases.map((given, n) => answersOf(openTree(comm, join(folder, `${n}`)), given));

export const both = (comm, { cases, folder, saved }) => ({
  built: built(comm, { cases, folder }),
  reopened: reopened(comm, { cases, folder: saved }),
});

/** The message with which each case, or each saved tree, is refused. */
export const refusals = (comm, { inputs }) =>
  inputs.map((input) => {
    try {
      queryHalos(typeof input === "string" ? openTree(comm, input) : treeOf(comm, input), { boundary: 1 });
    } catch (error) {
      if (error.name !== "InputError") throw error;
      return error.message;
    }
    return "accepted";
  });
