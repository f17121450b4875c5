/** A Gadget or SWIFT file as a snapshot: a species for each type of particle, and their density on a grid. */
import {
  type Attributes,
  Box,
  BoxArray,
  DistributionMap,
  Geometry,
  leastRepeatedId,
  type MultiFab,
  ParticleContainer,
  perAxis,
  Snapshot,
} from "../../../amr/index.ts";
import type { Communicator } from "../../../comm/index.ts";
import { InputError } from "../../../errors.ts";
import { cbrt } from "../../../kernel/index.ts";
import { checkCellSize, type InputOptions, periodicAxes } from "../../input-options.ts";
import { requireRoom } from "../../memory-check.ts";
import { scanBatches } from "../../particle-totals.ts";
import { NYX_BASE_UNITS, NYX_UNITS } from "../../plotfile/index.ts";
import { DARK_MATTER, DARK_MATTER_DENSITY, depositDarkMatter } from "../../plotfile/particles/dark-matter.ts";
import { requireConsistent } from "./consistency.ts";
import { Hdf5Particles } from "./reader.ts";

const REALS = ["mass", "xvel", "yvel", "zvel"];
const BYTES_PER_PARTICLE = 64;
const BOX_SIDE = 64;

const speciesOf = (type: number): string => ["gas", DARK_MATTER][type] ?? `PartType${type}`;

/** Collective. `path` is any one of the snapshot's parts. */
export function openParticleSnapshot(comm: Communicator, path: string, options: InputOptions): Snapshot {
  if ((options.volumeFraction ?? "none") !== "none")
    throw new InputError(`${path}: only a plotfile can have a volume fraction; leave out --volume-fraction`);
  const file = new Hdf5Particles(comm, path);
  const geometry = geometryOf(file, options);
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize: BOX_SIDE, minBoxes: comm.size });
  const owners = DistributionMap.balanced(boxes, comm.size);

  const containers = new Map<number, ParticleContainer>();
  function particlesOf(type: number): ParticleContainer {
    const known = containers.get(type);
    if (known) return known;
    const particles = new ParticleContainer(comm, geometry, boxes, owners, REALS);
    comm.together((ranks) => {
      requireRoom(ranks, path, `its ${file.counts[type]} particles`, BYTES_PER_PARTICLE * file.counts[type]);
      const view = particles.on(ranks);
      view.reserveFor(file.batches(ranks, [type]));
      const totals = scanBatches(file.batches(ranks, [type]), ranks, view);
      if (!options.allowMismatch) requireConsistent(ranks, file, totals);
      requireDistinctIds(path, view);
    });
    containers.set(type, particles);
    return particles;
  }

  const field = (): MultiFab => depositDarkMatter(comm, file.types.map(particlesOf), 0);
  const header = {
    step: 0,
    time: 0,
    attributes: attributesOf(file),
    fields: [{ name: DARK_MATTER_DENSITY, unit: NYX_UNITS.particle_mass_density }],
    species: file.types.map((type) => ({ name: speciesOf(type), reals: REALS })),
  };
  const particles = (name: string): ParticleContainer =>
    particlesOf(file.types.find((type) => speciesOf(type) === name) as number);
  return new Snapshot(comm, header, [{ geometry, boxes, owners, step: 0 }], { field, particles });
}

/** Collective. Ties are broken by id, so results would depend on the ranks if two particles shared one. */
export function requireDistinctIds(path: string, particles: ParticleContainer): void {
  const repeated = leastRepeatedId([particles]);
  if (repeated < Infinity)
    throw new InputError(`${path}: two particles have the id ${repeated}; is one part a copy of another?`);
}

/** The grid has about one cell for each particle of the commonest type. */
function geometryOf({ path, boxSize, counts }: Hdf5Particles, options: InputOptions): Geometry {
  const spacing = cbrt((boxSize[0] * boxSize[1] * boxSize[2]) / Math.max(...counts));
  const cells = perAxis((axis) => Math.max(1, Math.round(boxSize[axis] / spacing)));
  const periodic = periodicAxes(path, cells, [true, true, true], options);
  const geometry = new Geometry(Box.ofSize(cells), { hi: boxSize, periodic });
  checkCellSize(path, cells, geometry.cellSize, options);
  return geometry;
}

function attributesOf({ redshift, cosmology: { omegaMatter, omegaBaryon, h, darkEnergy } }: Hdf5Particles): Attributes {
  const attributes = {
    units: NYX_BASE_UNITS,
    scaleFactor: 1 / (1 + redshift),
    matterField: DARK_MATTER_DENSITY,
    meshless: true,
    ...(darkEnergy && { darkEnergy }),
  };
  if (omegaMatter === undefined || h === undefined) return attributes;
  const cosmology = { omegaMatter, omegaBaryon: omegaBaryon ?? 0, omegaRadiation: 0, h };
  return { ...attributes, cosmology, ...(omegaBaryon === undefined && { baryonsUnknown: true }) };
}
