import { join } from "node:path";
import type { Column } from "../../../src/io/index.ts";
import { defineAnalysis } from "../../../src/task/index.ts";
import { type Contour, contour, contourFields, contourOptions, type Isosurface } from "./contour.ts";
import { joinMeshes } from "./mesh.ts";
import { seriesOf, writePolyData } from "./vtk.ts";

/** Writes contour.vtp and contour.ecsv, and keeps contour.pvd beside the steps' folders. */
export const contourTask = defineAnalysis({
  options: contourOptions,
  needs: (options, available) => ({ fields: contourFields(options, available) }),
  series: seriesOf("contour"),
  run({ snapshot, options, out }) {
    const folder = out.folder();
    const found = contour(snapshot, options);
    if (!found) return undefined;
    writeSurfaces(join(folder, "contour.vtp"), found);
    const { field, color } = found.conventions;
    const length = snapshot.attributes.units?.length;
    const conventions = {
      ...found.conventions,
      colorUnit: color && snapshot.unitOf(color),
      lengthUnit: length,
      domain: { lo: snapshot.geometry.lo, hi: snapshot.geometry.hi },
    };
    const surfaces = found.surfaces.map(summaryOf);
    const column = (name: keyof (typeof surfaces)[number], rest: Partial<Column>): Column => ({
      values: surfaces.map((surface) => surface[name] ?? Number.NaN),
      ...rest,
    });
    const columns = {
      isovalue: column("isovalue", { unit: snapshot.unitOf(field), description: "cells at or above it are inside" }),
      points: column("points", { integer: true }),
      triangles: column("triangles", { integer: true }),
      area: column("area", { unit: length && `${length}2` }),
      volume: column("volume", {
        unit: length && `${length}3`,
        description: "enclosed, less hollows; nan if the surface is open at a wall or winds round the domain",
      }),
    };
    out.table("contour", { columns, meta: conventions });
    return { conventions, surfaces };
  },
});

const summaryOf = ({ isovalue, values, triangles, area, volume }: Isosurface) => ({
  isovalue,
  points: values.length,
  triangles: triangles.length / 3,
  area,
  volume,
});

function writeSurfaces(path: string, { conventions: { color }, surfaces }: Contour): void {
  const mesh = joinMeshes(surfaces);
  const pointData: [string, Float64Array][] = color === null ? [] : [[color, mesh.values]];
  if (surfaces.length > 1) {
    const isovalues = new Float64Array(mesh.values.length);
    let first = 0;
    for (const { isovalue, values } of surfaces) {
      isovalues.fill(isovalue, first);
      first += values.length;
    }
    pointData.push(["isovalue", isovalues]);
  }
  writePolyData(path, mesh, pointData);
}
