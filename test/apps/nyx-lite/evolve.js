// Runs nyx-lite in the calling thread, as `boxcar run` does, but writes no files.
import nyxLite from "#apps/nyx-lite/index";
import { Amr } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { Deck } from "#src/io/index";
import { withGasFields } from "#src/physics/index";
import { readAmrParameters } from "#src/run/simulation/amr-keys";
import { wholeField } from "../../../validation/agreement.js";

/** A deck from its keys. A list is an array, and an undefined key is left out. */
export const deckOf = (keys) =>
  Deck.parse(
    Object.entries(keys)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => `${key} = ${[value].flat().join(" ")}`)
      .join("\n"),
  );

/** The simulation at step 0. `log` gathers the text of its run log. */
export function start(keys, { comm = Communicator.solo(), log = [] } = {}) {
  const deck = keys instanceof Deck ? keys : deckOf(keys);
  const parameters = readAmrParameters(deck);
  const logFile = (_, header) => log.push(header) && { append: (text) => log.push(text) };
  const simulation = nyxLite.setUp({ deck, comm, geometry: parameters.geometry, log: () => {}, logFile });
  const amr = new Amr(comm, parameters, simulation);
  deck.check({ prefixes: [] });
  amr.init();
  return amr;
}

export function finish(amr, afterStep = () => {}) {
  while (!amr.isFinished) {
    amr.coarseTimeStep();
    afterStep(amr);
  }
  return amr;
}

export const evolve = (keys, options) => finish(start(keys, options));

/** A copy of a stored or derived field, x fastest. */
export const valuesOf = (amr, name) => [...wholeField(withGasFields(amr.snapshot()), name).data];

/** This rank's particles as records, in order of id. */
export function particlesOf(amr) {
  const container = amr.snapshot().particles("DM");
  const particles = [...container.localTiles()].flatMap((tile) =>
    Array.from({ length: tile.count }, (_, n) =>
      Object.fromEntries(container.columns.map((name) => [name, tile.column(name)[n]])),
    ),
  );
  return particles.sort((a, b) => a.id - b.id);
}

/** A rank program: each deck's final time, and this rank's share of every stored field and of the particles. */
export const finalStates = (comm, { decks }) =>
  decks.map((keys) => {
    const amr = evolve(keys, { comm });
    const snapshot = amr.snapshot();
    const cells = {};
    for (const { name } of snapshot.fields) {
      for (const fab of snapshot.field(name).localFabs()) {
        fab.box.forEachCell((...at) => {
          cells[at] = `${cells[at] ?? snapshot.time} ${fab.read().get(...at)}`;
        });
      }
    }
    const particles = snapshot.species.length > 0 ? particlesOf(amr) : [];
    return { ...cells, ...Object.fromEntries(particles.map((particle) => [particle.id, JSON.stringify(particle)])) };
  });

/** A row of cells along an axis, of unit length unless told. */
export const row = (cells, axis = 0, length = 1) => ({
  "amr.n_cell": [1, 1, 1].with(axis, cells),
  "geometry.prob_hi": Array(3)
    .fill(length / cells)
    .with(axis, length),
});

export const cube = (cells, length = 1) => ({
  "amr.n_cell": Array(3).fill(cells),
  "geometry.prob_hi": Array(3).fill(length),
});

export const PERIODIC = { "geometry.is_periodic": [1, 1, 1] };

export const LCDM = {
  ...PERIODIC,
  "nyx.comoving_OmM": 0.3,
  "nyx.comoving_OmB": 0.05,
  "nyx.comoving_h": 0.7,
  "nyx.initial_z": 0,
};

/** A small box with all of the physics, which needs no file. */
export const SMALL_BOX = {
  ...LCDM,
  ...cube(8, 2),
  "nyx.problem": "lya",
  "nyx.initial_z": 20,
  "nyx.particle_init_type": "Zeldovich",
  "ic.sigma_8": 0.8,
  "ic.n_s": 0.96,
};
