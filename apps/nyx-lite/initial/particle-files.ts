/** Nyx's particle files. Each particle is x, y, z, mass and three velocities; ids count from 1 in the file's order. */
import type { ParticleContainer } from "../../../src/amr/index.ts";
import type { Communicator } from "../../../src/comm/index.ts";
import { InputError } from "../../../src/errors.ts";
import { InputFile, type ParticleTotals, parseReal, scanBatches } from "../../../src/io/index.ts";
import { indexWords } from "./word-index.ts";

const WHAT = "the particle file";
const REALS = 7;
const MASS = 3;
const HEADER_BYTES = 16;
/** Particles that a rank reads between redistributions, which bounds the memory that reading takes. */
const BATCH = 1 << 14;
/** Without a count beforehand, every batch may make every tile grow. */
const TEXT_BATCH = 1 << 17;

export interface ParticleFile {
  readonly path: string;
  readonly count: number;
  /** Whether reading it twice costs less than letting the tiles grow. */
  readonly isQuickToRead: boolean;
  /** Fills `reals` with seven numbers for each particle from `first` on. */
  read(first: number, reals: Float64Array): void;
}

/** Little-endian: an int64 count, int32 3 and 4, then the reals. Only the file's size tells their precision. */
export function openBinaryParticles(path: string): ParticleFile {
  const { header, size } = InputFile.with(path, WHAT, (file) => ({
    header: file.peek(0, HEADER_BYTES),
    size: file.size,
  }));
  const hasValidHeader = size >= HEADER_BYTES && header.readInt32LE(8) === 3 && header.readInt32LE(12) === 4;
  const count = hasValidHeader ? Number(header.readBigInt64LE(0)) : 0;
  if (count < 1) {
    throw new InputError(
      `${path} is not a binary particle file: it should start with a count, 3 dimensions and 4 extra reals`,
    );
  }
  const sizeOf = (particles: number, width: number): number => HEADER_BYTES + particles * REALS * width;
  const width = [8, 4].find((bytes) => size === sizeOf(count, bytes));
  if (!width) {
    throw new InputError(
      `${path} has ${size} bytes, but its ${count} particles take ${sizeOf(count, 8)} in double precision or ${sizeOf(count, 4)} in single; was it cut short?`,
    );
  }
  return {
    path,
    count,
    isQuickToRead: true,
    read(first, reals) {
      const type = { kind: width === 8 ? "f8" : "f4", bigEndian: false } as const;
      InputFile.with(path, WHAT, (file) => file.readNumbers(sizeOf(first, width), type, reals));
    },
  };
}

export function openAsciiParticles(path: string): ParticleFile {
  const words = indexWords(path, WHAT);
  const count = Number(words.slice(0, 1)[0]);
  const values = words.count - 1;
  if (!Number.isInteger(count) || count < 1) throw new InputError(`${path} should start with the number of particles`);
  if (values < count * REALS) {
    throw new InputError(
      `${path} should hold ${count} particles, but ends after ${Math.floor(values / REALS)}; was it cut short?`,
    );
  }
  // Columns of some other layout would be read as nonsense, with no sign of it.
  if (values > count * REALS) {
    throw new InputError(
      `${path} has ${values} values, but its ${count} particles take ${REALS} each: x, y, z, mass and three velocities`,
    );
  }
  return {
    path,
    count,
    isQuickToRead: false,
    read(first, reals) {
      const found = words.slice(1 + first * REALS, 1 + first * REALS + reals.length);
      for (let n = 0; n < reals.length; n++) reals[n] = parseReal(found[n] ?? "") ?? Number.NaN;
    },
  };
}

/** Collective. The container's reals are mass and the three velocities. */
export function addParticlesFrom(file: ParticleFile, particles: ParticleContainer): ParticleTotals {
  const { comm } = particles;
  if (file.isQuickToRead && file.count > BATCH * comm.size) particles.reserveFor(batchesOf(file, comm));
  return scanBatches(batchesOf(file, comm), comm, particles);
}

/** Collective. Reads the whole file, and keeps nothing. */
export const scanParticles = (file: ParticleFile, comm: Communicator): ParticleTotals =>
  scanBatches(batchesOf(file, comm), comm);

/** The ranks take turns at batches of the file, and all get as many. Each batch overwrites the one before. */
function* batchesOf(file: ParticleFile, { rank, size }: Communicator): Generator<Float64Array[]> {
  const most = Math.min(file.isQuickToRead ? BATCH : TEXT_BATCH, Math.ceil(file.count / size));
  const reals = new Float64Array(most * REALS);
  const [ids, ...others] = Array.from({ length: 1 + REALS }, () => new Float64Array(most));
  for (let round = 0; round < file.count; round += most * size) {
    const first = Math.min(round + rank * most, file.count);
    const count = Math.min(most, file.count - first);
    file.read(first, reals.subarray(0, count * REALS));
    const invalid = firstInvalid(reals, count);
    if (invalid >= 0) {
      throw new InputError(
        `${file.path}: particle ${first + invalid + 1} has a negative mass, or a value that is not a finite number`,
      );
    }
    for (let n = 0; n < count; n++) ids[n] = first + n + 1;
    for (const [real, column] of others.entries()) copyEvery(REALS, reals, real, column, count);
    yield others.toSpliced(3, 0, ids).map((column) => column.subarray(0, count));
  }
}

function firstInvalid(reals: Float64Array, count: number): number {
  for (let n = 0; n < count; n++) {
    if (reals[n * REALS + MASS] < 0) return n;
    for (let real = 0; real < REALS; real++) if (!Number.isFinite(reals[n * REALS + real])) return n;
  }
  return -1;
}

function copyEvery(stride: number, source: Float64Array, from: number, target: Float64Array, count: number): void {
  for (let n = 0; n < count; n++) target[n] = source[from + n * stride];
}
