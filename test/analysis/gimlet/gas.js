// Snapshots of made-up gas, and the programs that ranks run on them.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { gimletTasks, opticalDepth } from "#analysis/gimlet/index";
import { Array3, Box, Snapshot } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { formatTable, NYX_BASE_UNITS } from "#src/io/index";
import { MEAN_DENSITY } from "../../physics/reference-chemistry.js";
import { snapshotOf } from "../../support/hierarchy.js";
import { randomStream } from "../../support/numbers.js";

export const AT_Z3 = {
  units: NYX_BASE_UNITS,
  scaleFactor: 0.25,
  cosmology: { omegaMatter: 0.27, omegaBaryon: 0.045, omegaRadiation: 0, h: 0.71 },
  gas: { gamma: 5 / 3, hydrogenFraction: 0.76 },
  uvRates: { ionization: [8e-13, 5e-13, 5e-15], heating: [5e-24, 6e-24, 1.6e-25] },
};

/** Gas on T = 12000 K (density / mean)^0.55, of which a tenth has been shocked. */
export function forestCell({ uniform, logUniform }) {
  const ratio = logUniform(0.1, 3) * (uniform() < 0.01 ? 30 : 1);
  const density = MEAN_DENSITY * ratio;
  const [xmom, ymom, zmom] = [0, 1, 2].map(() => density * uniform(-150, 150));
  const Temp = 12000 * ratio ** 0.55 * (uniform() < 0.1 ? logUniform(2, 1000) : 1);
  return { density, Temp, xmom, ymom, zmom, particle_mass_density: 5 * density * uniform(0.5, 1.5) };
}

/**
 * `cell(random, i, j, k, level)` gives a record of fields. `fine` is the pair of corners of a second level, twice as fine.
 * The boxes are those of `snapshotOf`: dealt out in turn, with huge values in their ghost cells.
 */
export function gasSnapshot({
  comm = Communicator.solo(),
  size = [8, 6, 10],
  cell = forestCell,
  fine,
  attributes = AT_Z3,
  ...rest
} = {}) {
  const random = randomStream(7);
  const coarse = Box.ofSize(size);
  const levels = [[coarse, coarse], ...(fine ? [[coarse.refine(2), new Box(...fine)]] : [])].map(
    ([domain, region], level) => {
      const cells = [];
      region.forEachCell((i, j, k) => cells.push(cell(random, i, j, k, level)));
      return { domain: [domain.lo, domain.hi], regions: [[region.lo, region.hi]], cells };
    },
  );
  const names = Object.keys(levels[0].cells[0]);
  const parts = names.map((name) =>
    snapshotOf(comm, {
      hi: size.map((cells) => cells / 4),
      ...rest,
      levels: levels.map((level) => ({ ...level, values: [Float64Array.from(level.cells, (values) => values[name])] })),
    }),
  );
  const header = { step: 0, time: 0, attributes, fields: names.map((name) => ({ name, unit: "" })), species: [] };
  return new Snapshot(comm, header, parts[0].levels, {
    field: (name, level) => parts[names.indexOf(name)].field("density", level).select([0], [name]),
  });
}

/** On one rank. */
export function whole(field) {
  const [first] = field.boxes;
  const hi = [0, 1, 2].map((axis) => Math.max(...[...field.boxes].map((box) => box.hi[axis])));
  const array = new Array3(new Box(first.lo, hi));
  for (const fab of field.localFabs()) array.copy(fab.read(), fab.box);
  return array;
}

/** The depth of a snapshot's fields n, T and v. */
export function depthOf(snapshot, sightlines) {
  const [neutralHydrogen, temperature, velocity] = ["n", "T", "v"].map((name) => snapshot.field(name));
  return whole(
    opticalDepth({ neutralHydrogen, temperature, velocity }, { geometry: snapshot.geometry, ...sightlines }),
  );
}

/** What a task returns, and the files that it writes, given only what it says it needs. */
export function runTask(type, snapshot, given = {}, folder = undefined) {
  const files = {};
  const out = {
    table: (name, table) => Object.assign(files, { [`${name}.ecsv`]: formatTable(table) }),
    file: (name, contents) => Object.assign(files, { [name]: contents }),
    folder() {
      snapshot.comm.fromRoot(() => mkdirSync(folder));
      return folder;
    },
  };
  const [task, { comm }] = [gimletTasks[type], snapshot];
  const options = task.options.parse(given);
  const view = snapshot.restrict(task.needs(options, snapshot))(comm);
  return { result: task.run({ snapshot: view, comm, options, out }), files };
}

/** The files of `gimlet` for each case, with its skewers in a numbered folder. */
export const gimletFiles = (comm, { cases, folder }) =>
  cases.map(
    ({ options, ...shape }, n) =>
      runTask("gimlet", gasSnapshot({ comm, ...shape }), options, join(folder, `${n}`)).files,
  );

/** The same for `p1d`. */
export const p1dFiles = (comm, { cases, folder }) =>
  cases.map(
    ({ options, ...shape }, n) => runTask("p1d", gasSnapshot({ comm, ...shape }), options, join(folder, `${n}`)).files,
  );
