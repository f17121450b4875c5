/** What one rank has found of a surface, tile after tile. */

/** A vertex is x, y, z and the value that it carries. */
export const VERTEX = 4;

/**
 * A key names a vertex that other tiles may have too: the vertex, 27 times the level of one of its two leaves plus the
 * direction of the other, and the first leaf's cell, which may lie beyond the domain.
 */
export const KEY = 5;

/** Where a tile's vertices, triangles and keys start or end, counted in numbers. */
export type Offsets = readonly [number, number, number];

export interface TileRange {
  /** Its place among all tiles, level after level. */
  readonly tile: number;
  readonly from: Offsets;
  readonly to: Offsets;
}

export interface PackedPartialMesh {
  readonly vertices: Float64Array;
  readonly triangles: Int32Array;
  readonly keys: Int32Array;
  /** Those that have any of the surface. */
  readonly tiles: readonly TileRange[];
}

function grown<List extends Float64Array | Int32Array>(list: List, make: new (length: number) => List): List {
  const copy = new make(4 * list.length);
  copy.set(list);
  return copy;
}

/** No dual cell adds more numbers than this to any list. */
const MOST_PER_DUAL_CELL = 256;

export class PartialMesh {
  vertices = new Float64Array(16 * MOST_PER_DUAL_CELL);
  triangles = new Int32Array(16 * MOST_PER_DUAL_CELL);
  keys = new Int32Array(16 * MOST_PER_DUAL_CELL);
  vertexEnd = 0;
  triangleEnd = 0;
  keyEnd = 0;
  readonly #tiles: TileRange[] = [];

  /** Makes room for one dual cell. */
  reserve(): void {
    if (this.vertexEnd + MOST_PER_DUAL_CELL > this.vertices.length) this.vertices = grown(this.vertices, Float64Array);
    if (this.triangleEnd + MOST_PER_DUAL_CELL > this.triangles.length)
      this.triangles = grown(this.triangles, Int32Array);
    if (this.keyEnd + MOST_PER_DUAL_CELL > this.keys.length) this.keys = grown(this.keys, Int32Array);
  }

  /** Gives the new vertex's number. It starts as zeros. */
  addVertex(): number {
    this.vertexEnd += VERTEX;
    return (this.vertexEnd / VERTEX - 1) | 0;
  }

  addKey(vertex: number, kind: number, i: number, j: number, k: number): void {
    const { keys, keyEnd } = this;
    keys[keyEnd] = vertex;
    keys[keyEnd + 1] = kind;
    keys[keyEnd + 2] = i;
    keys[keyEnd + 3] = j;
    keys[keyEnd + 4] = k;
    this.keyEnd += KEY;
  }

  endTile(tile: number): void {
    const from = this.#tiles.at(-1)?.to ?? [0, 0, 0];
    if (this.vertexEnd > from[0]) this.#tiles.push({ tile, from, to: [this.vertexEnd, this.triangleEnd, this.keyEnd] });
  }

  pack(): PackedPartialMesh {
    return {
      vertices: this.vertices.subarray(0, this.vertexEnd),
      triangles: this.triangles.subarray(0, this.triangleEnd),
      keys: this.keys.subarray(0, this.keyEnd),
      tiles: this.#tiles,
    };
  }
}

/** Splits a partial mesh among ranks. `rankOf` is given a vertex's value, and must agree on each triangle's three. */
export function splitByRank(
  { vertices, triangles, keys, tiles }: PackedPartialMesh,
  rankOf: (value: number) => number,
): Map<number, PackedPartialMesh> {
  const parts = new Map<number, PartialMesh>();
  const partOf = (vertex: number): PartialMesh => {
    const rank = rankOf(vertices[VERTEX * vertex + 3]);
    const part = parts.get(rank) ?? new PartialMesh();
    parts.set(rank, part);
    part.reserve();
    return part;
  };
  const numbers = new Int32Array(vertices.length / VERTEX);
  for (const { tile, from, to } of tiles) {
    for (let vertex = from[0] / VERTEX; vertex < to[0] / VERTEX; vertex++) {
      const part = partOf(vertex);
      numbers[vertex] = part.addVertex();
      for (let n = 0; n < VERTEX; n++) part.vertices[VERTEX * numbers[vertex] + n] = vertices[VERTEX * vertex + n];
    }
    for (let at = from[1]; at < to[1]; at += 3) {
      const part = partOf(triangles[at]);
      for (let n = 0; n < 3; n++) part.triangles[part.triangleEnd++] = numbers[triangles[at + n]];
    }
    for (let at = from[2]; at < to[2]; at += KEY)
      partOf(keys[at]).addKey(numbers[keys[at]], keys[at + 1], keys[at + 2], keys[at + 3], keys[at + 4]);
    for (const part of parts.values()) part.endTile(tile);
  }
  return new Map([...parts].map(([rank, part]) => [rank, part.pack()]));
}
