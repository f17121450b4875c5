/** The surface in one tile's dual cells: step 3 of Rogers et al. (2013). A dual cell is named by its corner 0. */
import { type Array3, type Box, type Geometry, perAxis } from "../../../src/amr/index.ts";
import { type Case, CORNERS, type Crossing, deriveCase, FACES, insideOf, outsideOf } from "./cases.ts";
import { ABSENT, COVERED, type GhostedTiles, MOST_CELLS, TILE_SIDE } from "./ghosted-tiles.ts";
import { PartialMesh, VERTEX } from "./partial-mesh.ts";

/** Arrays over a tile and one cell round it. */
export interface TileData {
  readonly tile: Box;
  readonly values: Array3;
  /** Only if not all cells are leaves of the tile's level. */
  readonly levels: Array3 | undefined;
  /** Gives the field that vertices carry. It is not read until there is a vertex. */
  carried(): Float64Array | undefined;
}

/** A row of cells is cut into words of 32 bits. The last cell of one is the first of the next. */
const CUBES_A_WORD = 31;
const WORDS_A_ROW = Math.ceil((TILE_SIDE + 1) / CUBES_A_WORD);

/** A vertex keeps this share of its line from either end, so that a value equal to the isovalue pinches nothing. */
const MARGIN = 2 ** -20;

const cubeCases: (Case | undefined)[] = Array(256).fill(undefined);
const coarseFineCases = new Map<number, Case>();

/** The directions from a leaf to a neighbour are numbered 0 to 26. */
const directionOf = (x: number, y: number, z: number): number => 13 + x + 3 * y + 9 * z;

export class Marcher {
  readonly partialMesh = new PartialMesh();
  readonly #isovalue: number;
  readonly #interpolates: boolean;
  readonly #bits = new Int32Array((TILE_SIDE + 2) * (TILE_SIDE + 2) * WORDS_A_ROW);
  /** By cell and axis, 1 more than the vertex towards the next cell. Earlier tiles' numbers are lower, and so ignored. */
  readonly #slots = new Int32Array(3 * MOST_CELLS);
  /** By corner of the dual cell at hand: its distance in the arrays from corner 0, and its leaf's centre. */
  readonly #offsets = new Int32Array(8);
  readonly #centers = new Float64Array(24);
  /** Likewise, at a coarse-fine boundary: its leaf's level, and that leaf's cell on its own level. */
  readonly #levels = new Int32Array(8);
  readonly #cells = new Int32Array(24);
  /** By vertex of the case at hand, its number in the partial mesh. */
  readonly #numbers = new Int32Array(32);
  #values: Float64Array = new Float64Array(0);
  #carried: Float64Array | undefined;
  #firstVertex = 0;

  /** A vertex carries either a value between its two leaves', or that of the one inside. */
  constructor(isovalue: number, interpolates: boolean) {
    this.#isovalue = isovalue;
    this.#interpolates = interpolates;
  }

  march(around: GhostedTiles, data: TileData): void {
    const { tile, values, levels } = data;
    const { box, jStride, kStride } = values;
    const { domain, periodic } = around.geometry;
    this.#values = values.data;
    this.#firstVertex = this.partialMesh.vertexEnd / VERTEX;
    for (const c of CORNERS) this.#offsets[c] = (c & 1) + ((c >> 1) & 1) * jStride + (c >> 2) * kStride;
    const bits = this.#classify(jStride, box.numPoints / jStride);
    // The dual cells below the tile are another tile's, unless a wall or another level lies there.
    const [firstI, firstJ, firstK] = perAxis((a) => (levels || (!periodic[a] && tile.lo[a] === domain.lo[a]) ? 0 : 1));
    const [nx, ny, nz] = box.size;
    const up = WORDS_A_ROW;
    const back = WORDS_A_ROW * ny;
    let isLoaded = false;
    for (let k = firstK; k < nz - 1; k++) {
      for (let j = firstJ; j < ny - 1; j++) {
        for (let word = WORDS_A_ROW * (j + ny * k), start = 0; start < nx - 1; word++, start += CUBES_A_WORD) {
          const a = bits[word];
          const b = bits[word + up];
          const c = bits[word + back];
          const d = bits[word + back + up];
          const some = a | b | c | d;
          const all = a & b & c & d;
          const count = Math.min(CUBES_A_WORD, nx - 1 - start);
          let cut = (some | (some >>> 1)) & ~(all & (all >>> 1)) & (-1 >>> (32 - count)) & (start ? -1 : ~firstI);
          if (cut !== 0 && !isLoaded) {
            this.#carried = data.carried();
            isLoaded = true;
          }
          for (; cut !== 0; cut &= cut - 1) {
            const n = 31 - Math.clz32(cut & -cut);
            const mask = ((a >>> n) & 3) | (((b >>> n) & 3) << 2) | (((c >>> n) & 3) << 4) | (((d >>> n) & 3) << 6);
            const at = start + n + j * jStride + k * kStride;
            this.#visit(around, data, mask, at, box.lo[0] + start + n, box.lo[1] + j, box.lo[2] + k);
          }
        }
      }
    }
  }

  /** A bit for each cell, set if it is inside. */
  #classify(length: number, rows: number): Int32Array {
    const bits = this.#bits;
    const values = this.#values;
    const isovalue = this.#isovalue;
    for (let row = 0; row < rows; row++) {
      for (let word = WORDS_A_ROW * row, start = 0; start < length - 1; word++, start += CUBES_A_WORD) {
        const first = row * length + start;
        let inside = 0;
        for (let n = first + Math.min(CUBES_A_WORD, length - 1 - start); n >= first; n--)
          inside = (inside << 1) | +(values[n] >= isovalue);
        bits[word] = inside;
      }
    }
    return bits;
  }

  #visit(
    around: GhostedTiles,
    { tile, levels }: TileData,
    mask: number,
    at: number,
    i: number,
    j: number,
    k: number,
  ): void {
    this.partialMesh.reserve();
    if (levels) {
      if (!this.#ownsDualCell(around, tile, levels.data, at, i, j, k)) return;
      if (!this.#isCube(levels.data, at, around.level)) {
        this.#coarseFineCase(around, levels.data, mask, at, i, j, k);
        return;
      }
    }
    cubeCases[mask] ??= deriveCase(mask);
    const found = cubeCases[mask];
    const { shared, inner } = found;
    const slots = this.#slots;
    for (let n = 0; n < shared.length; n++) {
      const crossing = shared[n];
      const low = insideOf(crossing) & outsideOf(crossing);
      const step = insideOf(crossing) ^ outsideOf(crossing);
      const slot = 3 * (at + this.#offsets[low]) + (step >> 1);
      if (slots[slot] <= this.#firstVertex) {
        const x = i + (low & 1);
        const y = j + ((low >> 1) & 1);
        const z = k + (low >> 2);
        const vertex = this.#addOnEdge(around.geometry, crossing, at, x, y, z);
        slots[slot] = vertex + 1;
        const { lo, hi } = tile;
        if (levels || x <= lo[0] || y <= lo[1] || z <= lo[2] || x > hi[0] || y > hi[1] || z > hi[2])
          this.partialMesh.addKey(
            vertex,
            27 * around.level + directionOf(step & 1, (step >> 1) & 1, step >> 2),
            x,
            y,
            z,
          );
      }
      this.#numbers[n] = slots[slot] - 1;
    }
    for (let n = 0; inner.length > 0 && n < this.#centers.length; n++) {
      const corner = Math.floor(n / 3);
      const axis = n % 3;
      this.#centers[n] = around.geometry.center(axis, (axis === 0 ? i : axis === 1 ? j : k) + ((corner >> axis) & 1));
    }
    this.#finish(found, at);
  }

  /** Nearly all vertices are of this kind: between cell (i, j, k) and the next along an axis. */
  #addOnEdge(geometry: Geometry, crossing: Crossing, at: number, i: number, j: number, k: number): number {
    const vertex = this.partialMesh.addVertex();
    const { vertices } = this.partialMesh;
    const step = insideOf(crossing) ^ outsideOf(crossing);
    const t = this.#cross(vertex, crossing, at, 1);
    const along = insideOf(crossing) < outsideOf(crossing) ? t : 1 - t;
    vertices[VERTEX * vertex] = geometry.center(0, i + (step & 1) * along);
    vertices[VERTEX * vertex + 1] = geometry.center(1, j + ((step >> 1) & 1) * along);
    vertices[VERTEX * vertex + 2] = geometry.center(2, k + (step >> 2) * along);
    return vertex;
  }

  /** A dual cell belongs to the finest level among its corners, and there to the tile with the first real leaf. */
  #ownsDualCell(
    around: GhostedTiles,
    tile: Box,
    levels: Float64Array,
    at: number,
    i: number,
    j: number,
    k: number,
  ): boolean {
    const { domain, periodic } = around.geometry;
    const isReal = (axis: number, index: number): boolean =>
      periodic[axis] || (index >= domain.lo[axis] && index <= domain.hi[axis]);
    let isOwned: boolean | undefined;
    for (let corner = 0; corner < 8; corner++) {
      const level = levels[at + this.#offsets[corner]];
      if (level === COVERED) return false;
      if (level !== around.level || isOwned !== undefined) continue;
      const x = i + (corner & 1);
      const y = j + ((corner >> 1) & 1);
      const z = k + (corner >> 2);
      if (isReal(0, x) && isReal(1, y) && isReal(2, z)) isOwned = tile.containsPoint(x, y, z);
    }
    return isOwned ?? false;
  }

  #isCube(levels: Float64Array, at: number, level: number): boolean {
    for (let corner = 0; corner < 8; corner++) if (levels[at + this.#offsets[corner]] !== level) return false;
    return true;
  }

  /** A dual cell with leaves of coarser levels. Where no level has a cell, there is one of level 0 that is outside. */
  #coarseFineCase(
    { geometry, ratios }: GhostedTiles,
    grid: Float64Array,
    mask: number,
    at: number,
    i: number,
    j: number,
    k: number,
  ): void {
    const levels = this.#levels;
    const cells = this.#cells;
    const leaves: number[] = [];
    const isSame = (a: number, b: number): boolean =>
      levels[a] === levels[b] &&
      cells[3 * a] === cells[3 * b] &&
      cells[3 * a + 1] === cells[3 * b + 1] &&
      cells[3 * a + 2] === cells[3 * b + 2];
    for (let corner = 0; corner < 8; corner++) {
      const level = grid[at + this.#offsets[corner]];
      levels[corner] = level === ABSENT ? 0 : level;
      for (let axis = 0; axis < 3; axis++) {
        const ratio = ratios[levels[corner]][axis];
        const cell = Math.floor(((axis === 0 ? i : axis === 1 ? j : k) + ((corner >> axis) & 1)) / ratio);
        cells[3 * corner + axis] = cell;
        this.#centers[3 * corner + axis] = geometry.face(axis, (cell + 0.5) * ratio);
      }
      let first = 0;
      while (!isSame(first, corner)) first++;
      leaves.push(first);
    }
    const isSquare = ([a, b, c, d]: readonly number[]): boolean =>
      levels[a] === levels[b] && levels[a] === levels[c] && levels[a] === levels[d] && !isSame(a, b) && !isSame(a, c);
    const squares = FACES.reduce((flags, face, n) => flags | (Number(isSquare(face)) << n), 0);
    const pattern = leaves.reduce((code, leaf) => 8 * code + leaf, 64 * mask + squares);
    if (!coarseFineCases.has(pattern)) coarseFineCases.set(pattern, deriveCase(mask, leaves, squares));
    const found = coarseFineCases.get(pattern) as Case;
    found.shared.forEach((crossing, n) => {
      this.#numbers[n] = this.partialMesh.addVertex();
      this.#addCrossing(this.#numbers[n], crossing, at, 1);
      this.#addCoarseFineKey(this.#numbers[n], insideOf(crossing), outsideOf(crossing), ratios);
    });
    this.#finish(found, at);
  }

  /** Keyed by the finer of its two leaves, or by the lower if they are of one level. */
  #addCoarseFineKey(vertex: number, a: number, b: number, ratios: GhostedTiles["ratios"]): void {
    const levels = this.#levels;
    const cells = this.#cells;
    const way = (from: number, to: number, axis: number): number =>
      cells[3 * to + axis] -
      Math.floor((cells[3 * from + axis] * ratios[levels[from]][axis]) / ratios[levels[to]][axis]);
    const direction = (from: number, to: number): number =>
      directionOf(way(from, to, 0), way(from, to, 1), way(from, to, 2));
    const isFirst = levels[a] === levels[b] ? direction(a, b) > directionOf(0, 0, 0) : levels[a] > levels[b];
    const [from, to] = isFirst ? [a, b] : [b, a];
    const kind = 27 * levels[from] + direction(from, to);
    this.partialMesh.addKey(vertex, kind, cells[3 * from], cells[3 * from + 1], cells[3 * from + 2]);
  }

  /** Adds the case's inner vertices and its triangles. */
  #finish({ shared, inner, triangles }: Case, at: number): void {
    const { partialMesh } = this;
    for (let n = 0; n < inner.length; n++) {
      const vertex = partialMesh.addVertex();
      for (const crossing of inner[n]) this.#addCrossing(vertex, crossing, at, 1 / inner[n].length);
      this.#numbers[shared.length + n] = vertex;
    }
    const { triangles: list, triangleEnd: end } = partialMesh;
    for (let n = 0; n < triangles.length; n++) list[end + n] = this.#numbers[triangles[n]];
    partialMesh.triangleEnd += triangles.length;
  }

  /** Adds a crossing's position and value, times a weight, to a vertex. */
  #addCrossing(vertex: number, crossing: Crossing, at: number, weight: number): void {
    const t = this.#cross(vertex, crossing, at, weight);
    for (let axis = 0; axis < 3; axis++) {
      const from = this.#centers[3 * insideOf(crossing) + axis];
      const to = this.#centers[3 * outsideOf(crossing) + axis];
      this.partialMesh.vertices[VERTEX * vertex + axis] += weight * (from + t * (to - from));
    }
  }

  /**
   * Adds a crossing's weighted value to a vertex, and gives how far along its line it is from the inside.
   * Towards a cell that is not there, that is halfway.
   */
  #cross(vertex: number, crossing: Crossing, at: number, weight: number): number {
    const carried = this.#carried;
    const inside = at + this.#offsets[insideOf(crossing)];
    const outside = at + this.#offsets[outsideOf(crossing)];
    const high = this.#values[inside];
    const low = this.#values[outside];
    const t = low === -Infinity ? 0.5 : Math.min(Math.max((high - this.#isovalue) / (high - low), MARGIN), 1 - MARGIN);
    if (!carried) return t;
    const { vertices } = this.partialMesh;
    const change = low === -Infinity ? 0 : t * (carried[outside] - carried[inside]);
    if (this.#interpolates) vertices[VERTEX * vertex + 3] += weight * (carried[inside] + change);
    else vertices[VERTEX * vertex + 3] = carried[inside];
    return t;
  }
}
