/** The particles of a Gadget or SWIFT snapshot, in Nyx's units. */
import type * as H5 from "h5wasm/node";
import { AXES, perAxis, type RealVect } from "../../../amr/index.ts";
import { type Communicator, ExactSum } from "../../../comm/index.ts";
import { InputError } from "../../../errors.ts";
import { readRows } from "../hdf5-dataset.ts";
import { withFile } from "../hdf5-file.ts";
import { CRITICAL_DENSITY_OVER_H2 } from "../nyx-hdf5.ts";
import type { ParticleUnits, StatedCosmology } from "./header.ts";
import { type Block, type Parts, readParts } from "./parts.ts";

export const GAS_TYPE = 0;

/** Rows that a rank reads at a time, unless a chunk has more. */
const BATCH_ROWS = 1 << 17;

/** A file may leave out its baryons or neutrinos. A wrong unit of length would be off by 1e9, or by a power of h. */
const MASS_LEEWAY = 1.3;

interface Rows {
  readonly block: Block;
  readonly first: number;
  readonly count: number;
}

/** The constructor and the methods are collective. Lists are by particle type. */
export class Hdf5Particles {
  readonly path: string;
  /** Every file that is read. */
  readonly files: readonly string[];
  readonly counts: readonly number[];
  /** Of all the particles of each type. */
  readonly masses: readonly number[];
  readonly boxSize: RealVect;
  readonly redshift: number;
  /** If the header has no Omega_b, that is from the share of the mass in gas, if there is any. */
  readonly cosmology: StatedCosmology;
  readonly #parts: Parts;
  readonly #units: ParticleUnits;
  #greatestId: number | undefined;

  /** `path` is any one of the snapshot's parts. The HDF5 library must have been loaded. */
  constructor(comm: Communicator, path: string) {
    this.#parts = comm.fromRoot(() => readParts(path));
    const { header, files } = this.#parts;
    const { units, cosmology } = header;
    this.path = path;
    this.files = files;
    this.counts = header.totals;
    this.redshift = header.redshift;
    this.masses = comm.together((ranks) => this.counts.map((_, type) => units.mass * this.#storedMass(ranks, type)));
    const mass = this.masses.reduce((sum, each) => sum + each);
    this.#units = header.isLengthUnitStated ? units : { ...units, length: this.#lengthUnitFor(mass) };
    this.boxSize = perAxis((axis) => header.storedBoxSize[axis] * this.#units.length);
    const { omegaMatter = 0, omegaBaryon = (omegaMatter * this.masses[GAS_TYPE]) / mass || undefined } = cosmology;
    this.cosmology = { ...cosmology, omegaBaryon };
  }

  /** The types that there are particles of. */
  get types(): number[] {
    return [...this.counts.keys()].filter((type) => this.counts[type] > 0);
  }

  /** The columns x, y, z, id, mass and three velocities. The ranks take turns, and all get as many batches. */
  *batches(comm: Communicator, types: readonly number[]): Generator<Float64Array[]> {
    this.#greatestId ??= this.#findGreatestId(comm);
    for (const rows of this.#turns(comm, types))
      yield rows ? this.#read(rows) : Array.from({ length: 8 }, () => new Float64Array(0));
  }

  /** This rank's rows in each round. The last round may leave it none. */
  #turns({ rank, size }: Communicator, types: readonly number[]): (Rows | undefined)[] {
    const all: Rows[] = [];
    for (const block of this.#parts.blocks.filter(({ type }) => types.includes(type))) {
      const most = block.chunkRows * Math.max(1, Math.floor(BATCH_ROWS / block.chunkRows));
      for (let first = 0; first < block.count; first += most)
        all.push({ block, first, count: Math.min(most, block.count - first) });
    }
    return Array.from({ length: Math.ceil(all.length / size) }, (_, round) => all[round * size + rank]);
  }

  #storedMass(comm: Communicator, type: number): number {
    const sum = new ExactSum();
    for (const rows of this.#turns(comm, [type])) if (rows) sum.addAll(this.#storedMasses(rows));
    return comm.sum(sum);
  }

  #storedMasses(rows: Rows): Float64Array {
    const { masses, type } = rows.block;
    const values = masses
      ? valuesOf(rows, masses)
      : new Float64Array(rows.count).fill(this.#parts.header.massTable[type]);
    requireValid(
      rows,
      values,
      (mass) => mass >= 0 && mass < Infinity,
      "has a mass that is negative, or not a finite number",
    );
    return values;
  }

  /** MUSIC writes kpc/h and monofonIC Mpc/h, and neither says so. Only one gives the density that the header states. */
  #lengthUnitFor(mass: number): number {
    const { cosmology, storedBoxSize, units } = this.#parts.header;
    const { omegaMatter = 0, h = 0 } = cosmology;
    const omegaWith = (unit: number): number =>
      mass / storedBoxSize.reduce((product, side) => product * side * unit, CRITICAL_DENSITY_OVER_H2 * h * h);
    const candidates = [units.length, units.length / 1000];
    const unit = candidates.find(
      (each) => Math.max(omegaWith(each) / omegaMatter, omegaMatter / omegaWith(each)) < MASS_LEEWAY,
    );
    if (unit !== undefined) return unit;
    const [inMpc, inKpc] = candidates.map((each) => Number(omegaWith(each).toPrecision(3)));
    throw new InputError(
      `${this.path}: it does not state its units, and they cannot be told from its density: Omega_m would be ${inMpc} in ` +
        `Mpc/h or ${inKpc} in kpc/h, and its header has ${cosmology.omegaMatter ?? "no Omega0"}. ` +
        "Add the attributes UnitLength_in_cm, UnitMass_in_g and UnitVelocity_in_cm_per_s to its /Header",
    );
  }

  #findGreatestId(comm: Communicator): number {
    let greatest = 0;
    for (const rows of this.#turns(comm, this.types))
      if (rows?.block.ids) greatest = storedIds(rows).reduce((most, id) => Math.max(most, id), greatest);
    return comm.max(greatest);
  }

  #read(rows: Rows): Float64Array[] {
    const { length, mass, velocity } = this.#units;
    const vectors = (path: string, unit: number): Float64Array[] => {
      const values = valuesOf(rows, path);
      const columns = AXES.map((axis) => columnOf(values, axis, unit));
      for (const column of columns)
        requireValid(rows, column, Number.isFinite, `has a value in ${path} that is not a finite number`);
      return columns;
    };
    // Our ids count from 1, and monofonIC's from 0. Moving that one to the end leaves all others as they are.
    const idOfZero = (this.#greatestId as number) + 1;
    return [
      ...vectors(rows.block.positions, length),
      storedIds(rows).map((id) => id || idOfZero),
      this.#storedMasses(rows).map((stored) => stored * mass),
      ...vectors(rows.block.velocities, velocity),
    ];
  }
}

const valuesOf = ({ block, first, count }: Rows, path: string): Float64Array =>
  withFile(block.file, (root) => readRows(root.get(path) as H5.Dataset, first, count));

/** Without ids of their own, particles are numbered in the order of type, part and row. */
function storedIds(rows: Rows): Float64Array {
  const { block, first, count } = rows;
  if (!block.ids) return Float64Array.from({ length: count }, (_, n) => block.start + first + n + 1);
  const ids = valuesOf(rows, block.ids);
  requireValid(
    rows,
    ids,
    (id) => Number.isSafeInteger(id) && id >= 0,
    "has an id that is not a whole number from 0 to 2^53",
  );
  return ids;
}

function columnOf(triples: Float64Array, axis: number, factor: number): Float64Array {
  const column = new Float64Array(triples.length / 3);
  for (let n = 0; n < column.length; n++) column[n] = factor * triples[3 * n + axis];
  return column;
}

function requireValid(
  { block, first }: Rows,
  values: Float64Array,
  isValid: (value: number) => boolean,
  problem: string,
): void {
  for (let n = 0; n < values.length; n++)
    if (!isValid(values[n]))
      throw new InputError(`${block.file}: row ${first + n} of /PartType${block.type} ${problem}`);
}
