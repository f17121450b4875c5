/** `boxcar info`. */
import {
  type Attributes,
  AXES,
  axisOf,
  type IntVect,
  type RealVect,
  type Snapshot,
  summarize,
  totalVolume,
} from "../../amr/index.ts";
import { namedAxes } from "../../io/index.ts";
import { aligned, short } from "../columns.ts";
import { printable } from "../printable.ts";

interface FieldFacts {
  readonly unit: string;
  readonly min?: number;
  readonly max?: number;
  readonly integral?: number;
  readonly nonFinite?: number;
}

export interface Info {
  readonly step: number;
  readonly time: number;
  readonly redshift: number | undefined;
  readonly lo: RealVect;
  readonly hi: RealVect;
  /** Null if the input does not say. */
  readonly periodic: readonly boolean[] | null;
  /** Of all leaf cells, with the statistics. */
  readonly volume?: number;
  readonly attributes: Attributes;
  readonly levels: readonly {
    domain: { lo: IntVect; hi: IntVect };
    boxes: number;
    cells: number;
    cellSize: RealVect;
  }[];
  readonly fields: Readonly<Record<string, FieldFacts>>;
  readonly particles: Readonly<Record<string, { reals: readonly string[]; count?: number }>>;
}

/** Collective. Statistics are over the finite cells that no finer level covers; only they need the data read. */
export function infoOf(snapshot: Snapshot, stats: boolean): Info {
  const { step, time, redshift, geometry, attributes } = snapshot;
  const measure = (name: string): Omit<FieldFacts, "unit"> => {
    const { min, max, integral, nonFinite } = summarize(snapshot, name);
    snapshot.release();
    return { min, max, integral, nonFinite };
  };
  const count = (species: string): number =>
    snapshot.levels.reduce((sum, _, level) => sum + snapshot.particles(species, level).count(), 0);
  return {
    step,
    time,
    redshift,
    lo: geometry.lo,
    hi: geometry.hi,
    periodic: attributes.periodicityUnknown ? null : geometry.periodic,
    volume: stats ? totalVolume(snapshot) : undefined,
    attributes,
    levels: snapshot.levels.map(({ geometry: { domain, cellSize }, boxes }) => ({
      domain: { lo: domain.lo, hi: domain.hi },
      boxes: boxes.length,
      cells: boxes.numPoints,
      cellSize,
    })),
    fields: Object.fromEntries(snapshot.fields.map(({ name, unit }) => [name, { unit, ...(stats && measure(name)) }])),
    particles: Object.fromEntries(
      snapshot.species.map(({ name, reals }) => [name, { reals, count: stats ? count(name) : undefined }]),
    ),
  };
}

function gridLines(attributes: Attributes): string[] {
  const { coordinates, embeddedBoundary, movedNodes, averagedFrom, cellSizeUnknown } = attributes;
  const axes = AXES.map((axis) => axisOf(attributes, axis).name).join(", ");
  return [
    coordinates && `${coordinates}: the axes x, y, z are ${axes}`,
    embeddedBoundary && `an embedded boundary cuts cells, by the field ${embeddedBoundary}`,
    movedNodes && "the nodes are moved, so cells differ in shape",
    averagedFrom && `values are averaged to cells from ${averagedFrom}`,
    cellSizeUnknown && "the cell size is not stated, and is taken as 1",
  ].filter((line) => typeof line === "string");
}

export function formatInfo({
  step,
  time,
  redshift,
  lo,
  hi,
  periodic,
  volume,
  attributes,
  levels,
  fields,
  particles,
}: Info): string {
  const { cosmology, units } = attributes;
  const [{ domain }] = levels;
  const stats = Object.values(fields).some(({ integral }) => integral !== undefined);
  const lines = [
    `step ${step}, time ${short(time)}${redshift === undefined ? "" : `, redshift ${short(redshift)}`}`,
    `from (${lo.map(short).join(", ")}) to (${hi.map(short).join(", ")})${units ? ` ${units.length}` : ""}, ${periodic ? `periodic in ${namedAxes(AXES.map((axis) => periodic[axis] && domain.hi[axis] > domain.lo[axis]))}` : "periodicity not stated"}`,
    ...gridLines(attributes),
    ...(volume === undefined ? [] : [`volume ${short(volume)}`]),
    ...(cosmology
      ? [
          `Omega_m ${cosmology.omegaMatter}, Omega_b ${attributes.baryonsUnknown ? "not stated" : cosmology.omegaBaryon}, h ${cosmology.h}`,
        ]
      : []),
    "",
    ...aligned([
      ["level", "domain", "boxes", "cells"],
      ...levels.map(({ domain, boxes, cells }, level) => [
        `${level}`,
        `(${domain.lo}) to (${domain.hi})`,
        `${boxes}`,
        `${cells}`,
      ]),
    ]),
    "",
    ...aligned([
      ["field", "unit", ...(stats ? ["min", "max", "integral", "not finite"] : [])],
      ...Object.entries(fields).map(([name, { unit, min, max, integral, nonFinite }]) => [
        name,
        unit,
        ...(stats ? [min, max, integral, nonFinite].map(short) : []),
      ]),
    ]),
    ...Object.entries(particles).flatMap(([name, { reals, count }]) => [
      "",
      `${count ?? "has"} particles ${name}: ${reals.join(", ")}`,
    ]),
  ];
  return `${lines.map(printable).join("\n")}\n`;
}
