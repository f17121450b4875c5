/** What a plotfile holds, from its headers. One rank reads and checks them, and broadcasts the result. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import {
  type Attributes,
  Box,
  type BoxArray,
  Geometry,
  type PackedGeometry,
  perAxis,
  type SnapshotHeader,
  storedMetricFields,
} from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { checkCellSize, type InputOptions, periodicAxes } from "../input-options.ts";
import { reading } from "../system-error.ts";
import { DESCRIPTION_FILE, type Description, readDescription } from "./description.ts";
import { type HeaderLevel, type PlotfileHeader, readHeader } from "./header.ts";
import { describeForeign } from "./job-info.ts";
import { findEmbeddedBoundary, highCornerOf, inspectNodeShifts } from "./metric.ts";
import { cellsOf, centeringOf } from "./multifab/centering.ts";
import { inspectMultiFab, type StoredMultiFab } from "./multifab/multifab-reader.ts";
import { DARK_MATTER, DARK_MATTER_DENSITY } from "./particles/dark-matter.ts";
import { holdsParticles, inspectParticles, type StoredParticles } from "./particles/particle-reader.ts";

export interface Contents {
  readonly header: SnapshotHeader;
  readonly dimensions: number;
  /** `corners` are those of boxes of cells, as `BoxArray.pack` gives them. */
  readonly levels: readonly { geometry: PackedGeometry; corners: Int32Array; step: number }[];
  /** The names of the components of `data`, which has a MultiFab a level unless there are none. */
  readonly components: readonly string[];
  readonly data: readonly StoredMultiFab[];
  readonly nodeShifts: readonly StoredMultiFab[] | undefined;
  readonly species: ReadonlyMap<string, StoredParticles>;
}

/** How many of the first axes cannot be periodic: the radius, and a sphere's polar angle. */
const BOUNDED_AXES = { cylindrical: 1, spherical: 2 };

export function inspectPlotfile(folder: string, options: InputOptions): Contents {
  const header = readHeader(join(folder, "Header"));
  const { fields: components, dimensions } = header;
  const isOurs = existsSync(join(folder, DESCRIPTION_FILE));
  const description = isOurs ? describeOwn(folder, components, options) : describeForeign(folder, components);
  const data = components.length === 0 ? [] : header.levels.map((level) => inspectData(folder, header, level));
  const nodeShifts = header.nodeShifts
    ?.slice(0, data.length)
    .map((path, level) => inspectNodeShifts(join(folder, path), data[level], dimensions));

  const { periodicityUnknown: _, ...stated } = description.attributes;
  const shape = gridShapeIn(folder, header, stated, data, options.volumeFraction ?? (isOurs ? "none" : undefined));
  const domain = new Box(...header.levels[0].domain);
  const bounded = shape.coordinates ? BOUNDED_AXES[shape.coordinates] : 0;
  const withWalls = (flags: readonly boolean[] | undefined): boolean[] | undefined =>
    flags?.map((flag, axis) => flag && axis >= bounded);
  const mayWrap = bounded === 0 || domain.size.some((cells, axis) => axis >= bounded && cells > 1);
  const attributes: Attributes = {
    ...stated,
    ...shape,
    ...(mayWrap && !description.periodic && !options.periodic && { periodicityUnknown: true }),
  };
  const periodic = periodicAxes(folder, domain.size, withWalls(description.periodic), {
    periodic: withWalls(options.periodic),
  });
  const coarsest = new Geometry(domain, {
    lo: header.lo,
    hi: highCornerOf(folder, header, attributes.coordinates),
    periodic: perAxis((axis) => periodic[axis] && axis >= bounded),
  });
  checkCellSize(folder, domain.size, coarsest.cellSize, options);
  const levels = header.levels.map((level, number) => {
    const boxes = cellsOf(data[number] ?? { corners: level.corners, indexType: [0, 0, 0] });
    const problem = layoutProblemOf(boxes, data[number]?.ghosts ?? 0, level, number === 0 && !attributes.partial);
    if (problem) throw new InputError(`${join(folder, data[number] ? `${level.path}_H` : "Header")}: ${problem}`);
    return { geometry: { ...coarsest.pack(), domain: level.domain }, corners: boxes.pack(), step: level.step };
  });

  const speciesNames = description.species ?? speciesIn(folder);
  const species = new Map(speciesNames.map((name) => [name, inspectParticles(join(folder, name))]));
  const deposits = description.lacksDarkMatter && species.get(DARK_MATTER)?.names.includes("mass");
  const known = new Map(description.fields.map((field) => [field.name, field]));
  const names = deposits ? [...components, DARK_MATTER_DENSITY] : components;
  return {
    header: {
      step: description.step ?? levels[0].step,
      time: header.time,
      attributes,
      fields: names.map((name) => known.get(name) ?? { name, unit: "" }),
      species: [...species].map(([name, { names }]) => ({ name, reals: names })),
    },
    dimensions,
    levels,
    components,
    data,
    nodeShifts,
    species,
  };
}

/** Our plotfiles store the volumes of cells that differ, and so nothing is inferred from the names of their fields. */
function describeOwn(folder: string, components: readonly string[], { volumeFraction }: InputOptions): Description {
  const description = readDescription(join(folder, DESCRIPTION_FILE));
  const metric = storedMetricFields(description.attributes);
  const missing = metric.find((name) => !components.includes(name));
  if (missing) throw new InputError(`${folder}: its cells differ in volume, but it lacks the field ${missing}`);
  const stated = description.attributes.embeddedBoundary ?? "none";
  if (metric.length > 0 && (volumeFraction ?? stated) !== stated)
    throw new InputError(`${folder}: it stores the volumes of its cells; leave out --volume-fraction`);
  return description;
}

/** The attributes that AMReX's own files give. `stated` are those from the plotfile's description or job information. */
function gridShapeIn(
  folder: string,
  header: PlotfileHeader,
  stated: Attributes,
  data: readonly StoredMultiFab[],
  volumeFraction: string | undefined,
): Attributes {
  const coordinates = header.coordinates ?? stated.coordinates;
  const movedNodes = data.length > 0 && header.nodeShifts !== undefined;
  if (coordinates && movedNodes)
    throw new InputError(
      `${folder}: it is ${coordinates} and its nodes are moved, and the two cannot be read together`,
    );
  const embeddedBoundary = findEmbeddedBoundary(folder, header, volumeFraction);
  const averagedFrom = data.length > 0 ? centeringOf(data[0].indexType, header.dimensions) : undefined;
  return {
    ...(coordinates && { coordinates }),
    ...(embeddedBoundary && { embeddedBoundary }),
    ...(movedNodes && { movedNodes }),
    ...(averagedFrom && { averagedFrom }),
  };
}

function inspectData(folder: string, { fields }: PlotfileHeader, { path, boxCount }: HeaderLevel): StoredMultiFab {
  const prefix = join(folder, path);
  const stored = inspectMultiFab(prefix);
  const { components, files } = stored;
  if (components !== fields.length)
    throw new InputError(`${prefix}_H: it has ${components} components, but Header names ${fields.length} fields`);
  if (files.length !== boxCount)
    throw new InputError(`${prefix}_H: it has ${files.length} boxes, but Header lists ${boxCount}`);
  return stored;
}

function speciesIn(folder: string): string[] {
  const entries = reading(folder, "the plotfile", () => readdirSync(folder));
  return entries.filter((name) => holdsParticles(join(folder, name))).sort();
}

/** Analyses count each cell once, and a hole in level 0 that nobody meant would go unnoticed. */
function layoutProblemOf(
  boxes: BoxArray,
  ghosts: StoredMultiFab["ghosts"] | 0,
  level: HeaderLevel,
  mustCover: boolean,
): string | undefined {
  const domain = new Box(...level.domain);
  for (const box of boxes) {
    if (box.isEmpty || !domain.contains(box)) return `the box ${box} is not inside the domain ${domain}`;
    if (box.grow(ghosts).numPoints >= 2 ** 31) return `the box ${box} has more cells than the limit of 2^31`;
    const [first, second] = boxes.intersecting(box);
    if (second !== undefined) return `the box ${box} overlaps ${boxes.get(boxes.get(first) === box ? second : first)}`;
  }
  const missing = domain.numPoints - boxes.numPoints;
  return mustCover && missing > 0 ? `the boxes leave out ${missing} cells of the domain ${domain}` : undefined;
}
