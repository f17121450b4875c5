/** Initial conditions from a Gadget or SWIFT file, whose header gives the keys that the deck leaves out. */
import { CloudInCell, type Geometry, ParticleContainer, perAxis } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import {
  type Deck,
  GAS_TYPE,
  Hdf5Particles,
  loadHdf5,
  requireDistinctIds,
  scanBatches,
} from "../../../src/io/index.ts";
import type { Cosmology } from "../../../src/physics/index.ts";
import type { Settings } from "../settings.ts";
import { depositGas } from "./gas.ts";
import { ALLOW_MISMATCH, requireConsistentParticles } from "./particle-checks.ts";
import type { Matter } from "./problem.ts";

const KEY = "nyx.hdf5_particle_file";

/** SWIFT's neutrinos, which move too fast for the time step. */
const NEUTRINO_TYPE = 6;

/** Relative. A number that is typed to four digits agrees with the header's. */
const TYPED_ROUNDING = 5e-4;
/** Codes count neutrinos with the dark matter or not, which moves the baryons' share by less than this. */
const GAS_TOLERANCE = 0.01;

const differ = (a: number, b: number, tolerance = TYPED_ROUNDING): boolean => Math.abs(a / b - 1) > tolerance;
const rounded = (value: number): number => Number(value.toPrecision(7));

function open(deck: Deck, comm: Communicator): Hdf5Particles | undefined {
  const path = deck.fileIfPresent(KEY);
  return path === undefined ? undefined : new Hdf5Particles(comm, path);
}

/** Collective, before the deck is read. */
export async function prepareHdf5Particles(deck: Deck, comm: Communicator): Promise<void> {
  if (deck.string("nyx.particle_init_type", "") !== "HDF5File") return;
  await loadHdf5();
  deck.supply("geometry.is_periodic", [1, 1, 1], KEY);
  // Even a dry run needs the file if the deck relies on its header.
  if (!deck.has("nyx.comoving_h")) deck.file(KEY);
  const file = open(deck, comm);
  if (!file) return;
  const { omegaMatter, omegaBaryon, h } = file.cosmology;
  const stated = { comoving_OmM: omegaMatter, comoving_OmB: omegaBaryon, comoving_h: h, initial_z: file.redshift };
  for (const [name, value] of Object.entries(stated)) if (value !== undefined) deck.supply(`nyx.${name}`, [value], KEY);
  const lo = deck.numbers("geometry.prob_lo", []);
  const hi = file.boxSize.map((side, axis) => (lo[axis] ?? 0) + side);
  if (!deck.has("geometry.prob_extent")) deck.supply("geometry.prob_hi", hi, KEY);
}

export function hdf5Matter(deck: Deck, geometry: Geometry, settings: Settings, comm: Communicator): Matter {
  const { keys, expansion, hasGas } = settings;
  if (!expansion.cosmology)
    throw deck.error(KEY, "these particles need a cosmology; set nyx.comoving_h and nyx.comoving_OmM");
  const file = open(deck, comm);
  // Only a dry run goes on without the file.
  if (!file) return { addTo: () => undefined };
  deck.noteParts(KEY, file.files);
  if (file.types.includes(NEUTRINO_TYPE))
    throw deck.error(KEY, "nyx-lite has no neutrino particles, and this file has some");
  const isChecked = !keys.allow_particle_mismatch;
  const setsGas = hasGas && file.types.includes(GAS_TYPE);
  if (isChecked) requireSameUniverse(deck, file, geometry, settings);
  if (isChecked && setsGas) requireAllGas(deck, file, expansion.cosmology);

  // A box that is typed with fewer digits must still be periodic for the particles.
  const stretch = perAxis((axis) =>
    differ(geometry.lengths[axis], file.boxSize[axis]) ? 1 : geometry.lengths[axis] / file.boxSize[axis],
  );
  function* batchesOf(types: readonly number[]): Generator<Float64Array[]> {
    for (const batch of (file as Hdf5Particles).batches(comm, types))
      yield batch.map((column, n) => (n < 3 && stretch[n] !== 1 ? column.map((x) => stretch[n] * x) : column));
  }
  const read = (types: readonly number[], particles?: ParticleContainer): void => {
    particles?.reserveFor(batchesOf(types));
    const totals = scanBatches(batchesOf(types), comm, particles);
    if (particles) requireDistinctIds(file.path, particles);
    const mass = file.masses.reduce((sum, each) => sum + each);
    if (isChecked)
      requireConsistentParticles(
        deck,
        KEY,
        { ...totals, mass },
        { geometry, cosmology: expansion.cosmology as Cosmology },
      );
  };
  const collisionless = file.types.filter((type) => !setsGas || type !== GAS_TYPE);
  if (collisionless.length === 0) throw deck.error(KEY, "this file has only gas, and the run needs dark matter too");
  return {
    setsGas,
    particlesPerCell: collisionless.reduce((sum, type) => sum + file.counts[type], 0) / geometry.domain.numPoints,
    check: () => read(file.types),
    addTo(particles, gas) {
      if (gas) {
        const parcels = new ParticleContainer(comm, geometry, particles.boxes, particles.owners, particles.reals);
        read([GAS_TYPE], parcels);
        depositGas(gas, new CloudInCell(parcels), 1, keys.init_sb_vels);
      }
      read(collisionless, particles);
    },
  };
}

function requireSameUniverse(deck: Deck, file: Hdf5Particles, { lengths }: Geometry, { keys }: Settings): void {
  const refuse = (key: string, fact: string): never => {
    throw deck.error(key, `${file.path} has ${fact}; leave this key out, and the file's is taken. ${ALLOW_MISMATCH}`);
  };
  const { omegaMatter, omegaBaryon, h, darkEnergy } = file.cosmology;
  if (darkEnergy)
    throw deck.error(
      KEY,
      `it has w_0 = ${darkEnergy.w0} and w_a = ${darkEnergy.wa}, and nyx-lite knows only a cosmological constant. ${ALLOW_MISMATCH}`,
    );
  if (h && differ(keys.comoving_h, h)) refuse("nyx.comoving_h", `h = ${rounded(h)}`);
  if (omegaMatter && differ(keys.comoving_OmM, omegaMatter))
    refuse("nyx.comoving_OmM", `Omega_m = ${rounded(omegaMatter)}`);
  if (omegaBaryon && keys.do_hydro && differ(keys.comoving_OmB, omegaBaryon, GAS_TOLERANCE))
    refuse("nyx.comoving_OmB", `Omega_b = ${rounded(omegaBaryon)}`);
  if (differ(1 + keys.initial_z, 1 + file.redshift)) refuse("nyx.initial_z", `z = ${rounded(file.redshift)}`);
  if (lengths.some((length, axis) => differ(length, file.boxSize[axis]))) {
    const key = deck.has("geometry.prob_extent") ? "geometry.prob_extent" : "geometry.prob_hi";
    refuse(key, `a box of ${file.boxSize.map(rounded).join(" x ")} Mpc, with no factor of h`);
  }
}

/** A zoom has gas only in its finest region. */
function requireAllGas(deck: Deck, { masses }: Hdf5Particles, { parameters }: Cosmology): void {
  const share = masses[GAS_TYPE] / masses.reduce((sum, each) => sum + each);
  const expected = parameters.omegaBaryon / parameters.omegaMatter;
  if (!differ(share, expected, GAS_TOLERANCE)) return;
  throw deck.error(
    KEY,
    `its gas particles have ${Number(share.toPrecision(3))} of the mass, and nyx.comoving_OmB is ` +
      `${Number(expected.toPrecision(3))} of nyx.comoving_OmM. ${ALLOW_MISMATCH}`,
  );
}
