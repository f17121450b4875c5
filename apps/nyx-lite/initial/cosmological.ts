/** Problems that start from particles. */
import { z } from "zod";
import { type Geometry, type ParticleContainer, perAxis } from "../../../src/amr/index.ts";
import { Communicator } from "../../../src/comm/index.ts";
import type { Deck, ParticleTotals } from "../../../src/io/index.ts";
import { sinPi } from "../../../src/kernel/index.ts";
import type { Cosmology } from "../../../src/physics/index.ts";
import { isPerturbed, type Settings } from "../settings.ts";
import { hdf5Matter } from "./hdf5-particles.ts";
import { requireConsistentParticles } from "./particle-checks.ts";
import {
  addParticlesFrom,
  openAsciiParticles,
  openBinaryParticles,
  type ParticleFile,
  scanParticles,
} from "./particle-files.ts";
import { perturbedMatter } from "./perturbations/source.ts";
import { flagThinAxis, type Matter, type Problem } from "./problem.ts";
import { addRandomParticles } from "./random-particles.ts";

/** What a lattice of particles in the growing mode needs: u = a H f times the comoving displacement. */
function growingMode(
  { expansion }: Settings,
  { cellVolume }: Geometry,
): { velocityFactor: number; particleMass: number } {
  const cosmology = expansion.cosmology as Cosmology;
  const a = expansion.initial;
  const { rate } = cosmology.growth(a);
  const particleMass = cosmology.parameters.omegaMatter * cosmology.criticalDensity * cellVolume;
  return { velocityFactor: a * cosmology.hubble(a) * rate, particleMass };
}

function particleSource(deck: Deck, geometry: Geometry, settings: Settings, comm: Communicator): Matter {
  switch (settings.keys.particle_init_type) {
    case "BinaryFile":
      return fromFile(deck, geometry, settings, "nyx.binary_particle_file", openBinaryParticles);
    case "AsciiFile":
      return fromFile(deck, geometry, settings, "nyx.ascii_particle_file", openAsciiParticles);
    case "HDF5File":
      return hdf5Matter(deck, geometry, settings, comm);
    case "Zeldovich":
    case "2LPT":
      return perturbedMatter(deck, geometry, settings);
    case "RandomPerCell":
      return randomPerCell(deck, geometry, settings);
    default:
      throw deck.error(
        "nyx.particle_init_type",
        "it is needed: BinaryFile, AsciiFile, HDF5File, Zeldovich, 2LPT or RandomPerCell",
      );
  }
}

function checkTotals(deck: Deck, geometry: Geometry, settings: Settings, key: string, totals: ParticleTotals): void {
  const { cosmology } = settings.expansion;
  if (cosmology && !settings.keys.allow_particle_mismatch)
    requireConsistentParticles(deck, key, totals, { geometry, cosmology });
}

function fromFile(
  deck: Deck,
  geometry: Geometry,
  settings: Settings,
  key: string,
  open: (path: string) => ParticleFile,
): Matter {
  const path = deck.fileIfPresent(key);
  // Only a dry run goes on without the file.
  if (path === undefined) return { addTo: () => undefined };
  const file = open(path);
  return {
    addTo: (particles) => checkTotals(deck, geometry, settings, key, addParticlesFrom(file, particles)),
    check: () => checkTotals(deck, geometry, settings, key, scanParticles(file, Communicator.solo())),
  };
}

function randomPerCell(deck: Deck, geometry: Geometry, settings: Settings): Matter {
  const { keys, expansion } = settings;
  const count = geometry.domain.numPoints;
  // As in Nyx, a mass of 0 or less is not given.
  const each = Math.max(keys.particle_initrandom_mass ?? 0, 0);
  const total = Math.max(keys.particle_initrandom_mass_total ?? 0, 0);
  const key = `nyx.particle_initrandom_mass${each > 0 ? "" : "_total"}`;
  if (each > 0 && total > 0 && Math.abs((each * count) / total - 1) > 1e-6)
    throw deck.error(key, `nyx.particle_initrandom_mass_total gives ${total / count}; keep one of the two`);
  const mass = each || total / count || (expansion.cosmology && growingMode(settings, geometry).particleMass);
  if (!mass) throw deck.error(key, "without a cosmology, the particles' mass must be given");
  const check = (): void =>
    checkTotals(deck, geometry, settings, key, { count, mass: count * mass, spans: geometry.lengths, fastest: 0 });
  return {
    check,
    addTo(particles) {
      check();
      addRandomParticles(particles, mass, keys.particle_initrandom_iseed);
    },
  };
}

/** The gas has cooled adiabatically since it left the microwave background: T = 0.021 (1 + z)^2 K. */
export function lymanAlpha(deck: Deck, geometry: Geometry, settings: Settings, comm: Communicator): Problem {
  const a = settings.expansion.initial;
  return { matter: { ...particleSource(deck, geometry, settings, comm), temperature: 0.021 / (a * a) } };
}

export function santaBarbara(deck: Deck, geometry: Geometry, settings: Settings, comm: Communicator): Problem {
  return { matter: { ...particleSource(deck, geometry, settings, comm), temperature: 1000 } };
}

/** Nyx's ParticleMeshTest and ParticleOnlyTest: particles in a box that does not expand, in uniform gas if in any. */
export function particleTest(deck: Deck, geometry: Geometry, settings: Settings, comm: Communicator): Problem {
  if (isPerturbed(settings.keys))
    throw deck.error(
      "nyx.particle_init_type",
      "these particles need a cosmology, and the particle-test problem has none",
    );
  const gas = { density: 1, xmom: 0, ymom: 0, zmom: 0, rho_E: 10, rho_e: 10 };
  return { gasAt: () => gas, matter: particleSource(deck, geometry, settings, comm) };
}

export const pancakeKeys = z.object({
  idir: z.literal([1, 2, 3]).default(1).describe("The axis of the wave"),
  amplitude: z
    .number()
    .gt(0)
    .lt(1)
    .default(0.02)
    .describe("The linear contrast at the start; shells cross when it has grown to 1"),
  temperature: z.number().positive().default(100).describe("Of the gas, in kelvin"),
});

/** Zel'dovich's plane wave, x = q + (amplitude / k) sin(k q), which collapses onto the middle of the box. */
export function pancake(deck: Deck, geometry: Geometry, settings: Settings): Problem {
  const { idir, amplitude, temperature } = deck.read("prob", pancakeKeys);
  const { velocityFactor, particleMass } = growingMode(settings, geometry);
  const { domain, lengths } = geometry;
  const axis = idir - 1;
  flagThinAxis(deck, geometry, axis);
  const addTo = (particles: ParticleContainer): void => {
    for (const { box } of particles.localTiles()) {
      box.forEachCell((...cell) => {
        const turns = (cell[axis] - domain.lo[axis]) / domain.size[axis];
        const shift = perAxis((a) =>
          a === axis ? ((amplitude * lengths[axis]) / (2 * Math.PI)) * sinPi(2 * turns) : 0,
        );
        const position = perAxis((a) => geometry.face(a, cell[a]) + shift[a]);
        particles.add([
          ...position,
          1 + domain.ordinal(...cell),
          particleMass,
          ...shift.map((x) => velocityFactor * x),
        ]);
      });
    }
    particles.redistributePending();
  };
  return { matter: { addTo, temperature } };
}
