/** Each fragment's own part of the contour. */
import type { Geometry, RealVect } from "../../src/amr/index.ts";
import { componentsOf, type Mesh } from "../extracts/index.ts";

/** `mesh` carries labels, and no triangle joins two of them. Gives the mesh of each label that is wanted, in order. */
export function splitByLabel(mesh: Mesh, wanted: readonly number[]): Mesh[] {
  const { points, triangles, values, original } = mesh;
  const rows = new Map(wanted.map((label, row) => [label, row]));
  const rowOf = new Int32Array(values.length).map((_, vertex) => rows.get(values[vertex]) ?? wanted.length);
  const vertices = new Int32Array(wanted.length + 1);
  const corners = new Int32Array(wanted.length + 1);
  const numbers = rowOf.map((row) => vertices[row]++);
  for (const vertex of triangles) corners[rowOf[vertex]]++;
  const isCut = new Set(original ? rowOf.filter((_, vertex) => original[vertex] !== vertex) : []);
  const parts = Array.from(vertices, (count, row) => ({
    points: new Float64Array(3 * count),
    triangles: new Int32Array(corners[row]),
    values: new Float64Array(count),
    original: isCut.has(row) ? new Int32Array(count) : undefined,
  }));
  rowOf.forEach((row, vertex) => {
    const part = parts[row];
    for (let axis = 0; axis < 3; axis++) part.points[3 * numbers[vertex] + axis] = points[3 * vertex + axis];
    if (original && part.original) part.original[numbers[vertex]] = numbers[original[vertex]];
  });
  corners.fill(0);
  for (const vertex of triangles) parts[rowOf[vertex]].triangles[corners[rowOf[vertex]]++] = numbers[vertex];
  return parts.slice(0, -1);
}

/** Moves each connected surface by whole periods to where it is nearest a point, so that hollows lie in their fragment. */
export function moveNearCenter(mesh: Mesh, center: RealVect, { lengths, periodic }: Geometry): void {
  const { points } = mesh;
  const pieces = componentsOf(mesh);
  for (let axis = 0; axis < 3; axis++) {
    if (!periodic[axis]) continue;
    const [low, high] = [Infinity, -Infinity].map((start) => new Float64Array(pieces.length).fill(start));
    pieces.forEach((piece, vertex) => {
      low[piece] = Math.min(low[piece], points[3 * vertex + axis]);
      high[piece] = Math.max(high[piece], points[3 * vertex + axis]);
    });
    pieces.forEach((piece, vertex) => {
      points[3 * vertex + axis] +=
        lengths[axis] * Math.round((center[axis] - (low[piece] + high[piece]) / 2) / lengths[axis]);
    });
  }
}

/** Vertices less edges plus triangles, with a cut taken as closed: each edge has two triangles. */
export function eulerCharacteristic({ values, triangles, original }: Mesh): number {
  return (
    (original ? original.filter((first, vertex) => first === vertex).length : values.length) - triangles.length / 6
  );
}
