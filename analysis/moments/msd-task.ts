import { join } from "node:path";
import { AXES, perAxis, type Snapshot } from "../../src/amr/index.ts";
import { InputError } from "../../src/errors.ts";
import { type Column, linePlot, readTable, type Table, withUnit } from "../../src/io/index.ts";
import { defineAnalysis } from "../../src/task/index.ts";
import {
  type Displacement,
  type DisplacementOptions,
  displacementOptions,
  speciesOf,
  trackParticles,
} from "./displacement.ts";
import { readRows, writeRows } from "./rows.ts";

/** Of msd.ecsv and tracks.npy together, which the next step reads. */
const STATE_FORMAT = 1;

/** Writes msd.ecsv and msd.svg, which have every step so far, and tracks.npy. */
export const msdTask = defineAnalysis({
  options: displacementOptions,
  keepsState: true,
  needs: (options, available) => ({ particles: [speciesOf(options, available)] }),
  run({ snapshot, comm, options, out, previous }) {
    const species = speciesOf(options, snapshot);
    const history = previous === undefined ? [] : comm.fromRoot(() => readHistory(join(previous, "msd.ecsv"), species));
    const last = history.at(-1);
    const before = previous && last ? { time: last.time, rows: readRows(comm, previous, last.particles) } : undefined;
    const { rows, ...latest } = trackParticles(snapshot, before, options);
    writeRows(comm, out.folder(), rows);
    if (comm.rank !== 0) return undefined;
    history.push(latest);
    const table = displacementTable(history, snapshot, options);
    out.table("msd", table);
    out.file("msd.svg", plotOf(history, snapshot));
    return { conventions: table.meta, history };
  },
});

export function displacementTable(
  history: readonly Displacement[],
  snapshot: Snapshot,
  options: DisplacementOptions,
): Table {
  const { length, time } = snapshot.attributes.units ?? {};
  const area = length && `${length}2`;
  const column = (value: (row: Displacement) => number, rest: Partial<Column>): Column => ({
    values: history.map(value),
    ...rest,
  });
  const vector = (name: string, of: "byAxis" | "drift", rest: Partial<Column>) =>
    Object.fromEntries(AXES.map((axis) => [`${name}_${"xyz"[axis]}`, column((row) => row[of][axis], rest)]));
  return {
    columns: {
      step: column((row) => row.step, { integer: true }),
      time: column((row) => row.time, { unit: time }),
      particles: column((row) => row.particles, { integer: true, description: "those that have been at every step" }),
      msd: column((row) => row.msd, { unit: area, description: "mean squared displacement since the first row" }),
      ...vector("msd", "byAxis", { unit: area }),
      ...vector("drift", "drift", { unit: length, description: "mean displacement" }),
      msd_less_drift: column((row) => row.msdLessDrift, { unit: area }),
      farthest: column((row) => row.farthest, {
        description: "from where a particle was expected, in periods; near 0.5, steps are too far apart to unwrap",
      }),
    },
    meta: { state_format: STATE_FORMAT, species: speciesOf(options, snapshot), velocity: options.velocity ?? null },
  };
}

function readHistory(path: string, species: string): Displacement[] {
  const table = readTable(path);
  if (table.meta.state_format !== STATE_FORMAT)
    throw new InputError(`${path}: expected state_format ${STATE_FORMAT}, not ${table.meta.state_format}`);
  if (table.meta.species !== species)
    throw new InputError(`${path}: this follows ${table.meta.species} and not ${species}; give the task another name`);
  const [step, time, particles, msd, less, farthest] = [
    "step",
    "time",
    "particles",
    "msd",
    "msd_less_drift",
    "farthest",
  ].map((name) => table.numbers(name));
  const [byAxis, drift] = ["msd", "drift"].map((name) => AXES.map((axis) => table.numbers(`${name}_${"xyz"[axis]}`)));
  return Array.from(step, (_, n) => ({
    step: step[n],
    time: time[n],
    particles: particles[n],
    msd: msd[n],
    byAxis: perAxis((axis) => byAxis[axis][n]),
    drift: perAxis((axis) => drift[axis][n]),
    msdLessDrift: less[n],
    farthest: farthest[n],
  }));
}

function plotOf(history: readonly Displacement[], { attributes: { units } }: Snapshot): string {
  const x = history.map(({ time }) => time);
  return linePlot({
    title: `Mean squared displacement since step ${history[0].step}`,
    x: { label: withUnit("time", units?.time) },
    y: { label: withUnit("mean squared displacement", units && `${units.length}2`) },
    series: [
      { label: "total", x, y: history.map(({ msd }) => msd) },
      ...AXES.map((axis) => ({ label: `along ${"xyz"[axis]}`, x, y: history.map(({ byAxis }) => byAxis[axis]) })),
    ],
  });
}
