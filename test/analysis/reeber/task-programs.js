// Runs the tasks on snapshots with more fields and with particles, and leaves their products in folders.
import { traceHalos } from "#analysis/reeber/index";
import { ParticleContainer, Snapshot } from "#src/amr/index";
import { snapshotOf } from "../../support/hierarchy.js";
import { runningTasksOn } from "../task-runs.js";

/** Functions of the density. The last is not a number where that is 0. */
export const FIELDS = { square: (v) => v * v, gas: (v) => v - 2, inverse: (v) => v / (v * v) };

/** A case may also have a `step`, and `particles` as rows of x, y, z and id. They are all kept on level 0. */
function richSnapshotOf(comm, given) {
  const plain = snapshotOf(comm, given);
  const containers = plain.levels.map(
    ({ geometry, boxes, owners }) => new ParticleContainer(comm, geometry, boxes, owners, []),
  );
  if (comm.rank === 0) for (const particle of given.particles ?? []) containers[0].add(particle);
  containers[0].redistribute();
  const header = { ...plain, step: given.step ?? 0, species: given.particles ? [{ name: "DM", reals: [] }] : [] };
  const source = { field: (name, level) => plain.field(name, level), particles: (_, level) => containers[level] };
  const derived = Object.entries(FIELDS).map(([name, value]) => ({
    name,
    unit: "",
    needs: ["density"],
    value: ([v]) => value(v),
  }));
  return new Snapshot(comm, header, plain.levels, source, derived);
}

export const runTasks = runningTasksOn(richSnapshotOf);

/** The library's way: each case is linked to the one before it, in memory. */
export function traces(comm, { cases, options }) {
  let trace;
  return cases.map((given) => {
    trace = traceHalos(richSnapshotOf(comm, given), trace, options);
    return trace;
  });
}
