/** Joins the ranks' partial meshes into one mesh, in the order of the tiles. */
import { type Geometry, type IntVect, perAxis } from "../../../src/amr/index.ts";
import { type Mesh, renumber } from "./mesh.ts";
import { KEY, type PackedPartialMesh, VERTEX } from "./partial-mesh.ts";

/** `vertex` is `image` moved by so many `periods` of the domain. */
export interface PeriodicImage {
  readonly vertex: number;
  readonly image: number;
  readonly periods: IntVect;
}

export interface Welded {
  /** It is still cut at periodic faces. */
  readonly mesh: Mesh;
  readonly images: readonly PeriodicImage[];
  /** Whether any vertex lies beyond the last cells before a wall. */
  readonly meetsWall: boolean;
}

/** From a key to its vertex, by open addressing. An entry is laid out as a key is, but with 1 more than the vertex. */
class KeyTable {
  readonly #entries: Int32Array;
  readonly #shift: number;

  constructor(keys: number) {
    this.#shift = Math.clz32(2 * keys + 1);
    this.#entries = new Int32Array(KEY << (32 - this.#shift));
  }

  /** The vertex that the key was first given with. */
  first(vertex: number, kind: number, i: number, j: number, k: number): number {
    const entries = this.#entries;
    const hash = Math.imul(Math.imul(Math.imul(Math.imul(kind, 8191) + i, 0x2c1b3c6d) + j, 0x297a2d39) + k, 0x9e3779b1);
    let at = KEY * (hash >>> this.#shift);
    for (; entries[at] !== 0; at = at + KEY < entries.length ? at + KEY : 0) {
      if (entries[at + 2] === i && entries[at + 3] === j && entries[at + 4] === k && entries[at + 1] === kind)
        return entries[at] - 1;
    }
    entries[at] = vertex + 1;
    entries[at + 1] = kind;
    entries[at + 2] = i;
    entries[at + 3] = j;
    entries[at + 4] = k;
    return vertex;
  }
}

export function weld(ranks: readonly PackedPartialMesh[], geometries: readonly Geometry[]): Welded {
  const total = (list: "vertices" | "triangles" | "keys"): number =>
    ranks.reduce((sum, partial) => sum + partial[list].length, 0);
  const points = new Float64Array((3 * total("vertices")) / VERTEX);
  const values = new Float64Array(total("vertices") / VERTEX);
  const triangles = new Int32Array(total("triangles"));
  const table = new KeyTable(total("keys") / KEY);
  /** The keys of the distinct vertices that lie beyond the domain. */
  const outside: number[][] = [];
  const inOrder = ranks.flatMap((partial) => partial.tiles.map((tile) => ({ ...tile, partial })));
  let count = 0;
  let corners = 0;
  let numbers = new Int32Array(0);
  for (const { from, to, partial } of inOrder.sort((a, b) => a.tile - b.tile)) {
    const { vertices, keys } = partial;
    const first = from[0] / VERTEX;
    const end = to[0] / VERTEX;
    if (numbers.length < end - first) numbers = new Int32Array(2 * (end - first));
    for (let vertex = first, key = from[2]; vertex < end; vertex++) {
      let number = count;
      if (key < to[2] && keys[key] === vertex) {
        number = table.first(count, keys[key + 1], keys[key + 2], keys[key + 3], keys[key + 4]);
        const { domain } = geometries[Math.floor(keys[key + 1] / 27)];
        if (number === count && !domain.containsPoint(keys[key + 2], keys[key + 3], keys[key + 4]))
          outside.push([count, keys[key + 1], keys[key + 2], keys[key + 3], keys[key + 4]]);
        key += KEY;
      }
      numbers[vertex - first] = number;
      if (number < count) continue;
      for (let axis = 0; axis < 3; axis++) points[3 * count + axis] = vertices[VERTEX * vertex + axis];
      values[count++] = vertices[VERTEX * vertex + 3];
    }
    renumber(partial.triangles.subarray(from[1], to[1]), first, numbers, triangles.subarray(corners));
    corners += to[1] - from[1];
  }
  const mesh = { points: points.subarray(0, 3 * count), triangles, values: values.subarray(0, count) };
  clampToWalls(mesh.points, geometries[0]);
  return { mesh, ...periodicImagesOf(outside, table, geometries) };
}

function clampToWalls(points: Float64Array, { lo, hi, periodic }: Geometry): void {
  for (let axis = 0; axis < 3; axis++) {
    for (let n = axis; !periodic[axis] && n < points.length; n += 3)
      points[n] = Math.min(Math.max(points[n], lo[axis]), hi[axis]);
  }
}

function periodicImagesOf(
  outside: readonly number[][],
  table: KeyTable,
  geometries: readonly Geometry[],
): Omit<Welded, "mesh"> {
  const images: PeriodicImage[] = [];
  /** If a vertex has no periodic image inside the domain, the first image outside it represents them all. */
  const representatives = new Map<number, IntVect>();
  let meetsWall = false;
  for (const [vertex, kind, ...cell] of outside) {
    const { domain, period } = geometries[Math.floor(kind / 27)];
    const periods = perAxis((axis) => (period[axis] ? Math.floor((cell[axis] - domain.lo[axis]) / period[axis]) : 0));
    const wrapped = perAxis((axis) => cell[axis] - periods[axis] * period[axis]);
    meetsWall ||= !domain.containsPoint(...wrapped);
    const image = table.first(vertex, kind, ...wrapped);
    const itsPeriods = representatives.get(image) ?? [0, 0, 0];
    if (image === vertex) representatives.set(vertex, periods);
    else images.push({ vertex, image, periods: perAxis((axis) => periods[axis] - itsPeriods[axis]) });
  }
  return { images, meetsWall };
}
