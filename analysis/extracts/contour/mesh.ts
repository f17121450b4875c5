/** Triangle meshes, and what can be measured on them. */

export interface Mesh {
  /** x, y and z of each vertex. */
  readonly points: Float64Array;
  /** Three vertices for each triangle, anticlockwise as seen from the side of the lower values. */
  readonly triangles: Int32Array;
  /** By vertex, the field that it carries. */
  readonly values: Float64Array;
  /**
   * Only if a surface winds round a periodic domain, and so is cut at its faces. By vertex, the first that is the same
   * point but for whole periods. Under these numbers the cut is closed.
   */
  readonly original?: Int32Array;
}

/** 0, 1, 2 and so on. */
export function countTo(length: number): Int32Array {
  const numbers = new Int32Array(length);
  for (let n = 0; n < length; n++) numbers[n] = n;
  return numbers;
}

/** `numbers` has the new number of each vertex from `first` on. */
export function renumber(source: Int32Array, first: number, numbers: Int32Array, target: Int32Array): void {
  for (let n = 0; n < source.length; n++) target[n] = numbers[source[n] - first];
}

/** By vertex, the first vertex that triangles connect it to. */
export function componentsOf({ triangles, values }: Mesh): Int32Array {
  const parents = countTo(values.length);
  const rootOf = (start: number): number => {
    let vertex = start;
    while (parents[vertex] !== vertex) {
      parents[vertex] = parents[parents[vertex]];
      vertex = parents[vertex];
    }
    return vertex;
  };
  for (let n = 0; n < triangles.length; n += 3) {
    const a = rootOf(triangles[n]);
    const b = rootOf(triangles[n + 1]);
    const c = rootOf(triangles[n + 2]);
    const root = Math.min(a, b, c);
    parents[a] = root;
    parents[b] = root;
    parents[c] = root;
  }
  for (let vertex = 0; vertex < parents.length; vertex++) parents[vertex] = parents[parents[vertex]];
  return parents;
}

/** The area, and the volume that the mesh encloses if it is closed, by the divergence theorem. */
export function measureMesh({ points, triangles }: Mesh): { area: number; volume: number } {
  // Measured from a vertex, since the origin may be far away.
  const [x, y, z] = points;
  let area = 0;
  let volume = 0;
  for (let n = 0; n < triangles.length; n += 3) {
    const a = 3 * triangles[n];
    const b = 3 * triangles[n + 1];
    const c = 3 * triangles[n + 2];
    const ax = points[a];
    const ay = points[a + 1];
    const az = points[a + 2];
    const ux = points[b] - ax;
    const uy = points[b + 1] - ay;
    const uz = points[b + 2] - az;
    const vx = points[c] - ax;
    const vy = points[c + 1] - ay;
    const vz = points[c + 2] - az;
    const nx = uy * vz - uz * vy;
    const ny = uz * vx - ux * vz;
    const nz = ux * vy - uy * vx;
    area += Math.sqrt(nx * nx + ny * ny + nz * nz);
    volume += nx * (ax - x) + ny * (ay - y) + nz * (az - z);
  }
  return { area: area / 2, volume: volume / 6 };
}

/** One after another. */
export function joinMeshes(meshes: readonly Mesh[]): Mesh {
  if (meshes.length === 1) return meshes[0];
  const vertices = meshes.reduce((sum, { values }) => sum + values.length, 0);
  const joined = {
    points: new Float64Array(3 * vertices),
    triangles: new Int32Array(meshes.reduce((sum, { triangles }) => sum + triangles.length, 0)),
    values: new Float64Array(vertices),
    original: meshes.some(({ original }) => original) ? new Int32Array(vertices) : undefined,
  };
  let first = 0;
  let at = 0;
  for (const { points, triangles, values, original } of meshes) {
    joined.points.set(points, 3 * first);
    joined.values.set(values, first);
    for (let n = 0; n < triangles.length; n++) joined.triangles[at++] = first + triangles[n];
    for (let n = 0; joined.original && n < values.length; n++)
      joined.original[first + n] = first + (original?.[n] ?? n);
    first += values.length;
  }
  return joined;
}
