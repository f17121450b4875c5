/** Reads one species' folder, of a plotfile or a checkpoint, as AMReX writes it. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { AXES, PARTICLE_BASICS, type ParticleContainer, perAxis } from "../../../amr/index.ts";
import type { Communicator } from "../../../comm/index.ts";
import { InputError } from "../../../errors.ts";
import { InputFile, type NumberType, widthOf } from "../../binary-file.ts";
import { requireRoom } from "../../memory-check.ts";
import { distinctNames, HeaderReader } from "../header-reader.ts";
import { groupByFile, numbered, type Placement } from "../n-files.ts";
import { joinId, joinPackedId } from "./particle-ids.ts";

const MOST_COLUMNS = 10_000;

interface StoredLevel extends Placement {
  readonly counts: Float64Array;
  /** Of the files that hold any particles, by number. */
  readonly paths: ReadonlyMap<number, string>;
}

/** What the header says, as plain data to broadcast. */
export interface StoredParticles {
  readonly folder: string;
  /** On all levels. */
  readonly count: number;
  readonly dimensions: number;
  readonly realType: NumberType;
  /** Per particle on disk, with the position and the (id, cpu) pair. */
  readonly realCount: number;
  readonly integerCount: number;
  readonly packedIds: boolean;
  /** The extra reals, then the extra integers, which are read as reals too. */
  readonly names: readonly string[];
  readonly levels: readonly StoredLevel[];
}

/** Whether a folder holds particles in a form that can be read. A header that was cut short counts, to be reported. */
export function holdsParticles(folder: string): boolean {
  const path = join(folder, "Header");
  const mark = "Version_Two";
  const start = (file: InputFile): string => file.peek(0, mark.length).toString("latin1");
  return existsSync(path) && mark.startsWith(InputFile.with(path, "the header", start));
}

const bytesEach = ({ integerCount, realCount, realType }: StoredParticles): number =>
  4 * integerCount + widthOf(realType) * realCount;

const filledBoxes = ({ counts }: Pick<StoredLevel, "counts">): number[] =>
  [...counts.keys()].filter((index) => counts[index] > 0);

/** Reads the header, and checks that the data files are there and long enough. For one rank to call. */
export function inspectParticles(folder: string): StoredParticles {
  const stored = HeaderReader.read(join(folder, "Header"), "the particles' header", (reader) =>
    readHeader(reader, folder),
  );
  for (const level of stored.levels) {
    const endOf = (index: number): number => level.offsets[index] + level.counts[index] * bytesEach(stored);
    for (const [number, boxes] of groupByFile(level, filledBoxes(level))) {
      InputFile.with(level.paths.get(number) as string, "the particles", (file) => {
        const last = boxes[boxes.length - 1];
        file.require(endOf(last), `some or all of the particles of box ${last}`);
        const overlapping = boxes.find((index, n) => endOf(index) > level.offsets[boxes[n + 1]]);
        if (overlapping === undefined) return;
        throw new InputError(`${file.path}: its header gives box ${overlapping} more particles than there is room for`);
      });
    }
  }
  return stored;
}

function readHeader(reader: HeaderReader, folder: string): StoredParticles {
  const [minor, precision] = reader.match("a known version", /^Version_Two_Dot_(Zero|One)_(single|double)$/);
  const dimensions = reader.count("the number of dimensions", 1, 3);
  const readNames = (kind: string): string[] =>
    reader.list(reader.count(`the number of extra ${kind}s`, 0, MOST_COLUMNS), () =>
      reader.line(`the name of an extra ${kind}`),
    );
  const reals = readNames("real");
  const integers = readNames("integer");
  reader.count("the flag that says that ids are stored", 1, 1);
  const total = reader.count("the number of particles");
  reader.line("the next free id");
  const boxCounts = reader.list(reader.count("the finest level") + 1, (level) =>
    reader.count(`the number of boxes of level ${level}`),
  );
  const levels = boxCounts.map((count, level) => readLevel(reader, count, join(folder, `Level_${level}`, "DATA_")));
  const listed = levels.reduce((sum, { counts }) => counts.reduce((a, b) => a + b, sum), 0);
  if (listed !== total) throw reader.error(`the boxes hold ${listed} particles in all, and not the ${total} stated`);
  return {
    folder,
    count: total,
    dimensions,
    realType: { kind: precision === "double" ? "f8" : "f4", bigEndian: false },
    realCount: dimensions + reals.length,
    integerCount: 2 + integers.length,
    packedIds: minor === "One",
    names: distinctNames([...reals, ...integers], PARTICLE_BASICS),
    levels,
  };
}

function readLevel(reader: HeaderReader, boxCount: number, prefix: string): StoredLevel {
  const rows = reader.list(boxCount, (index) => reader.counts(`the file, count and offset of box ${index}`, 3));
  const files = Int32Array.from(rows, (row) => row[0]);
  const [counts, offsets] = [1, 2].map((column) => Float64Array.from(rows, (row) => row[column]));
  // Older versions of AMReX number the files with four digits.
  const pathOf = (file: number): string => numbered(prefix, file, existsSync(numbered(prefix, file, 4)) ? 4 : 5);
  const used = new Set(filledBoxes({ counts }).map((index) => files[index]));
  return { files, counts, offsets, paths: new Map([...used].map((file) => [file, pathOf(file)])) };
}

/**
 * Collective. Fills an empty container, whose `reals` are the stored `names`, from some of the stored levels. Where the
 * file has the container's boxes each rank reads just its own; otherwise the particles are sent on to their owners.
 */
export function readParticles(
  outer: Communicator,
  stored: StoredParticles,
  levels: readonly number[],
  target: ParticleContainer,
): void {
  outer.together((comm) => {
    const container = target.on(comm);
    requireRoom(comm, stored.folder, `its ${stored.count} particles`, 8 * container.columns.length * stored.count);
    let expected = 0;
    let misplaced = 0;
    for (const level of levels.flatMap((number) => stored.levels[number] ?? [])) {
      const matching = level.counts.length === container.boxes.length;
      const ownerOf = (index: number): number => (matching ? container.owners.owner(index) : index % comm.size);
      const own = filledBoxes(level).filter((index) => ownerOf(index) === comm.rank);
      expected = level.counts.reduce((sum, count) => sum + count, expected);
      for (const [number, boxes] of groupByFile(level, own)) {
        InputFile.with(level.paths.get(number) as string, "the particles", (file) => {
          for (const index of boxes) {
            const rows = readRows(stored, file, level.offsets[index], level.counts[index]);
            misplaced += addToTile(rows, container, matching ? index : undefined);
          }
        });
      }
    }
    if (comm.max(misplaced) === 0) return;
    container.redistribute();
    const lost = expected - container.count();
    if (lost > 0)
      throw new InputError(`${stored.folder}: ${lost} of the particles lie outside the boxes of their level`);
  });
}

/** A box's particles, each as x, y, z, id and the rest. */
function readRows(stored: StoredParticles, file: InputFile, offset: number, count: number): Float64Array {
  const { dimensions, realCount, integerCount, packedIds } = stored;
  const integers = new Int32Array(count * integerCount);
  const reals = new Float64Array(count * realCount);
  file.read(offset, integers);
  file.readNumbers(offset + integers.byteLength, stored.realType, reals);
  const rows = new Float64Array(count * (PARTICLE_BASICS.length + stored.names.length));
  for (let n = 0, at = 0; n < count; n++) {
    const real = n * realCount;
    const integer = n * integerCount;
    for (let axis = 0; axis < 3; axis++) {
      const position = axis < dimensions ? reals[real + axis] : 0.5;
      if (!Number.isFinite(position)) throw new InputError(`${file.path}: a particle's position is ${position}`);
      rows[at++] = position;
    }
    rows[at++] = (packedIds ? joinPackedId : joinId)(integers[integer], integers[integer + 1]);
    for (let extra = dimensions; extra < realCount; extra++) rows[at++] = reals[real + extra];
    for (let extra = 2; extra < integerCount; extra++) rows[at++] = integers[integer + extra];
  }
  return rows;
}

/**
 * Puts particles in the tile of box `index`, and gives the number that must be sent on instead. Rounding to float32
 * can put a particle on its box's face or just beyond; it stays where the file has it, with its position unchanged.
 */
function addToTile(rows: Float64Array, container: ParticleContainer, index: number | undefined): number {
  const { geometry, columns } = container;
  const tile = index === undefined ? undefined : container.tile(index);
  const lo = perAxis((axis) => (tile ? geometry.face(axis, tile.box.lo[axis] - 0.25) : 0));
  const hi = perAxis((axis) => (tile ? geometry.face(axis, tile.box.hi[axis] + 1.25) : 0));
  tile?.reserve(rows.length / columns.length);
  let misplaced = 0;
  for (let at = 0; at < rows.length; at += columns.length) {
    let inside = true;
    for (const axis of AXES) inside &&= rows[at + axis] > lo[axis] && rows[at + axis] < hi[axis];
    if (tile && inside) tile.push(rows, at);
    else {
      container.add([...rows.subarray(at, at + columns.length)]);
      misplaced++;
    }
  }
  return misplaced;
}
