import { buildTree, findHalos, persistencePairs } from "#analysis/reeber/index";
import { snapshotOf, uniform } from "../support/hierarchy.js";
import { FIELD_SIZE, rankedNoise } from "./inputs.js";

function noiseOn(comm) {
  const field = rankedNoise();
  return snapshotOf(
    comm,
    uniform(FIELD_SIZE, (i, j, k) => field.get(i, j, k), { hi: FIELD_SIZE }),
  );
}

export function catalogs(comm, options) {
  const snapshot = noiseOn(comm);
  return {
    periodic: findHalos(snapshot, { ...options, periodic: true }),
    open: findHalos(snapshot, { ...options, periodic: false }),
  };
}

export const pairs = (comm) => persistencePairs(buildTree(noiseOn(comm), { periodic: true }))?.pairs;
