/** A plotfile's `Header`. */
import {
  type Attributes,
  AXES,
  Box,
  BoxArray,
  Geometry,
  type PackedGeometry,
  perAxis,
  type RealVect,
  type Snapshot,
} from "../../amr/index.ts";
import { formatReal } from "../text.ts";
import { distinctNames, HeaderReader } from "./header-reader.ts";

const MOST_FIELDS = 100_000;
const MOST_LEVELS = 32;

/** By AMReX's number. */
const COORDINATES = [undefined, "cylindrical", "spherical"] as const;

export interface HeaderLevel {
  readonly domain: PackedGeometry["domain"];
  readonly step: number;
  readonly boxCount: number;
  /** Of the level's MultiFab, from the plotfile's folder: `Level_0/Cell`. */
  readonly path: string;
  /** As `BoxArray.pack` gives them. Only a plotfile without fields has them, for it has no MultiFab to list them. */
  readonly corners?: Int32Array;
}

export interface PlotfileHeader {
  readonly fields: readonly string[];
  readonly dimensions: number;
  readonly time: number;
  readonly lo: RealVect;
  readonly hi: RealVect;
  readonly coordinates: Attributes["coordinates"];
  readonly levels: readonly HeaderLevel[];
  /** By level, the path of the MultiFab that moves the nodes, if the plotfile has one. */
  readonly nodeShifts: readonly string[] | undefined;
}

type Preamble = Omit<PlotfileHeader, "coordinates" | "levels" | "nodeShifts"> & {
  readonly domains: readonly Box[];
  readonly steps: readonly number[];
};

function readPreamble(reader: HeaderReader): Preamble {
  reader.line("the version");
  const fieldCount = reader.count("the number of fields", 0, MOST_FIELDS);
  const fields = distinctNames(
    reader.list(fieldCount, (n) => reader.line(`the name of field ${n + 1} of ${fieldCount}`)),
  );
  const dimensions = reader.count("the number of dimensions", 1, 3);
  const [time] = reader.reals("the time", 1);
  const levels = reader.count("the finest level", 0, MOST_LEVELS - 1) + 1;
  // An axis that the file lacks runs from 0 to 1, so that a cell's volume is its area or its length.
  const low = reader.reals("the low corner of the domain", dimensions);
  const high = reader.reals("the high corner of the domain", dimensions);
  const lo = perAxis((axis) => low[axis] ?? 0);
  const hi = perAxis((axis) => high[axis] ?? 1);
  if (!AXES.every((axis) => lo[axis] < hi[axis] && Number.isFinite(hi[axis] - lo[axis]))) {
    throw reader.unexpected("a finite corner above the low one");
  }
  // This line has one ratio a level. The domains also show those that differ between axes.
  reader.line("the refinement ratios");
  const domains = reader.boxes("the index domain of every level", levels);
  if (!domains.every((domain, level) => level === 0 || refines(domain, domains[level - 1]))) {
    throw reader.unexpected("domains that each refine the one before");
  }
  return { fields, dimensions, time, lo, hi, domains, steps: reader.counts("the step of every level", levels) };
}

function refines(fine: Box, coarse: Box): boolean {
  const ratio = perAxis((axis) => Math.floor(fine.size[axis] / coarse.size[axis]));
  return coarse.refine(ratio).equals(fine);
}

export const readStep = (path: string): number =>
  HeaderReader.read(path, "the plotfile's header", readPreamble).steps[0];

export function readHeader(path: string): PlotfileHeader {
  return HeaderReader.read(path, "the plotfile's header", (reader) => {
    const preamble = readPreamble(reader);
    const { domains, steps: _, ...header } = preamble;
    for (const level of domains.keys()) reader.reals(`the cell size of level ${level}`, header.dimensions);
    const coordinates = COORDINATES[reader.count("the coordinate system", 0, COORDINATES.length - 1)];
    reader.count("the width of the boundary");
    const levels = domains.map((_, level) => readLevel(reader, preamble, level));
    return { ...header, coordinates, levels, nodeShifts: readNodeShifts(reader, levels.length) };
  });
}

function readLevel(reader: HeaderReader, preamble: Preamble, level: number): HeaderLevel {
  const { fields, dimensions, domains, steps } = preamble;
  const geometry = new Geometry(domains[level], preamble);
  const [, boxCount] = reader.counts(`the number of boxes of level ${level}`, 2);
  reader.count(`the step of level ${level}`);
  const readBounds = (): number[][] =>
    reader.list(dimensions, () => reader.reals(`the bounds of a box of level ${level}`, 2));
  const readPath = (): string => reader.localPath(reader.line(`the path of the data of level ${level}`).trim());
  const common = { domain: geometry.pack().domain, step: steps[level], boxCount };
  if (fields.length > 0) {
    for (let n = 0; n < boxCount; n++) readBounds();
    return { ...common, path: readPath() };
  }
  const boxes = reader.list(boxCount, () => boxBetween(readBounds(), geometry));
  // With no fields, AMReX's Amr class writes no path, and its plotfile functions do.
  const path = reader.peek()?.includes("/") ? readPath() : levelPath(level);
  return { ...common, path, corners: new BoxArray(boxes).pack() };
}

/** `bounds` has the low and the high face along each axis of the file. */
function boxBetween(bounds: readonly number[][], { domain, lo, cellSize }: Geometry): Box {
  const faceIndex = (axis: number, end: number): number =>
    domain.lo[axis] + (bounds[axis] ? Math.round((bounds[axis][end] - lo[axis]) / cellSize[axis]) : end);
  return new Box(
    perAxis((axis) => faceIndex(axis, 0)),
    perAxis((axis) => faceIndex(axis, 1) - 1),
  );
}

/** After the levels, ERF and REMORA name the components `amrexvec_nu_x` and so on, and then a MultiFab a level. */
function readNodeShifts(reader: HeaderReader, levels: number): string[] | undefined {
  const isComponent = (): boolean => reader.peek()?.startsWith("amrexvec_nu_") === true;
  while (reader.peek() !== undefined && !isComponent()) reader.line("more");
  if (!isComponent()) return undefined;
  while (isComponent()) reader.line("the name of a component");
  return reader.list(levels, (level) =>
    reader.localPath(reader.line(`the path of the nodes of level ${level}`).trim()),
  );
}

export const levelPath = (level: number): string => `Level_${level}/Cell`;

export function* headerLines(snapshot: Snapshot, fields: readonly string[]): Iterable<string | number> {
  const { levels } = snapshot;
  const reals = (values: readonly number[]): string => values.map(formatReal).join(" ");
  const time = formatReal(snapshot.time);
  yield* ["HyperCLaw-V1.1", fields.length, ...fields, 3, time, levels.length - 1];
  yield* [reals(snapshot.geometry.lo), reals(snapshot.geometry.hi)];
  yield reals(levels.slice(1).map((_, coarse) => Math.max(...snapshot.ratio(coarse + 1))));
  yield levels.map(({ geometry }) => geometry.domain).join(" ");
  yield reals(levels.map(({ step }) => step));
  yield* levels.map(({ geometry }) => reals(geometry.cellSize));
  yield* [COORDINATES.indexOf(snapshot.attributes.coordinates), 0];
  for (const [level, { geometry, boxes, step }] of levels.entries()) {
    yield* [`${level} ${boxes.length} ${time}`, step];
    for (const { lo, hi } of boxes) {
      yield* AXES.map((axis) => reals([geometry.face(axis, lo[axis]), geometry.face(axis, hi[axis] + 1)]));
    }
    yield levelPath(level);
  }
}
