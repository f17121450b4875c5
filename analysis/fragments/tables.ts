import { type Attributes, AXES, axisOf, type RealVect, type Snapshot } from "../../src/amr/index.ts";
import type { Column, Table } from "../../src/io/index.ts";
import { integralUnit } from "../reeber/index.ts";
import type { Fragment, FragmentCatalog } from "./catalog.ts";
import type { Histogram } from "./histograms.ts";

export const DEFINITIONS = {
  fragment: "leaf cells with field >= thresholdValue, connected by 14 neighbours, kept if cells >= minCells",
  surface: "the contour at thresholdValue on the dual mesh, closed along walls",
  ellipsoid: "the uniform one with the same second moments of volume",
  order: "heaviest first, then by id",
};

type Units = Readonly<Record<"length" | "area" | "volume" | "mass" | "speed", string>>;

export function unitsOf({ conventions: { density, velocity } }: FragmentCatalog, snapshot: Snapshot): Units {
  const length = snapshot.attributes.units?.length ?? "";
  return {
    length,
    area: length && `${length}2`,
    volume: length && `${length}3`,
    mass: integralUnit(density, snapshot),
    speed: velocity.length > 0 ? snapshot.unitOf(velocity[0]) : "",
  };
}

export function fragmentColumns(
  fragments: readonly Fragment[],
  units: Units,
  attributes: Attributes,
): Table["columns"] {
  const column = (value: (fragment: Fragment) => number, description: string, unit?: string): Column => ({
    values: fragments.map(value),
    description,
    unit,
  });
  const vector = (
    name: string,
    value: (fragment: Fragment) => RealVect,
    description: string,
    unit?: string | readonly (string | undefined)[],
    ends = "xyz",
  ) =>
    Object.fromEntries(
      AXES.map((n) => [
        `${name}_${ends[n]}`,
        column((fragment) => value(fragment)[n], description, typeof unit === "object" ? unit[n] : unit),
      ]),
    );
  return {
    id: { ...column((f) => f.id, "that of the halo with the same cells"), integer: true },
    cells: { ...column((f) => f.cells, "number of leaf cells"), integer: true },
    volume: column((f) => f.volume, "sum of cell volumes", units.volume),
    mass: column((f) => f.mass, "sum of density times cell volume", units.mass),
    ...vector(
      "center",
      (f) => f.center,
      "centre of mass; nan if it winds round the axis",
      AXES.map((axis) => axisOf(attributes, axis).unit),
    ),
    ...vector("velocity", (f) => f.velocity, "weighted by mass", units.speed),
    speed: column((f) => f.speed, "of the centre of mass", units.speed),
    area: column((f) => f.area, "of the surface", units.area),
    enclosed_volume: column((f) => f.enclosedVolume, "within the surface", units.volume),
    sphericity: column((f) => f.sphericity, "area of a sphere of enclosed_volume, over area"),
    ...vector("semi_axis", (f) => f.semiAxes, "of the ellipsoid, the longest first", units.length, "abc"),
    ...vector("long_axis", (f) => f.longAxis, "a unit vector along semi_axis_a"),
    fill: column((f) => f.fill, "volume over the ellipsoid's"),
    euler: { ...column((f) => f.euler, "2, less 2 for each handle, plus 2 for each hollow"), integer: true },
    winds: { values: fragments.map((f) => f.winds), boolean: true, description: "meets its own periodic image" },
  };
}

export function histogramTable(histograms: Readonly<Record<string, Histogram>>, units: Units): Table {
  const rows = Object.entries(histograms).flatMap(([quantity, { edges, counts }]) =>
    counts.map((count, n) => ({ quantity, low: edges[n], high: edges[n + 1], count })),
  );
  return {
    columns: {
      quantity: rows.map((row) => row.quantity),
      low: { values: rows.map((row) => row.low), description: "the bin's lower edge, which it includes" },
      high: rows.map((row) => row.high),
      count: { values: rows.map((row) => row.count), integer: true },
    },
    meta: { units },
  };
}
