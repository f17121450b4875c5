/**
 * Coarse values carried along a coarse-fine boundary, to the line of each fine cell that touches it. The polynomial
 * is a full quadratic in the two directions along the face, fitted to coarse cells that the fine level leaves uncovered.
 */
import { IndexList } from "./storage.ts";
import type { Vector, Workspace } from "./workspace.ts";

/** What is known of a coarse cell. 0 means that there is none: it is outside the domain or the coarse level. */
export const UNCOVERED = 1;
export const COVERED = 2;

/** Along one direction the parabola goes through a face's cell and two more: these many cells from it. */
const STENCILS = [
  [-1, 1],
  [1, 2],
  [-1, -2],
  [1, 1],
  [-1, -1],
  [0, 0],
] as const;

/** For each stencil: the weights of its two differences from the face's cell in the slope, then in the curvature. */
const WEIGHTS = Float64Array.from(
  STENCILS.flatMap(([p, q]) =>
    p === q ? [p, 0, 0, 0] : [q / (p * (q - p)), p / (q * (p - q)), 1 / (p * (p - q)), 1 / (q * (q - p))],
  ),
);

/** Covered cells are means, which differ from central values at second order. They serve if nothing else will. */
function chooseStencil(cells: Uint8Array, at: number, stride: number): number {
  for (let usable = UNCOVERED; usable <= (UNCOVERED | COVERED); usable += COVERED) {
    for (let n = 0; n < STENCILS.length - 1; n++) {
      if (cells[at + STENCILS[n][0] * stride] & usable && cells[at + STENCILS[n][1] * stride] & usable) return n;
    }
  }
  return STENCILS.length - 1;
}

/** The mixed difference takes three cells that make a square with the face's own, in the first quadrant that has them. */
function chooseQuadrant(cells: Uint8Array, at: number, uStride: number, vStride: number): number {
  for (let quadrant = 0; quadrant < 4; quadrant++) {
    const u = quadrant & 1 ? -uStride : uStride;
    const v = quadrant & 2 ? -vStride : vStride;
    if (cells[at + u] & cells[at + v] & cells[at + u + v] & UNCOVERED) return quadrant;
  }
  return -1;
}

/** Per face: its cell; for each direction, the weights and two cells; and the mixed difference's two steps and sign. */
const FIELDS = 10;

/** Collects the stencils of the coarse faces that look one way. */
export class FaceStencils {
  readonly list = new IndexList();

  /** Adds the face of the uncovered coarse cell at an index. */
  add(cells: Uint8Array, at: number, uStride: number, vStride: number): void {
    const stencils = this.list;
    stencils.push(at);
    for (let direction = 0; direction < 2; direction++) {
      const stride = direction === 0 ? uStride : vStride;
      const stencil = chooseStencil(cells, at, stride);
      stencils.push(4 * stencil);
      stencils.push(at + STENCILS[stencil][0] * stride);
      stencils.push(at + STENCILS[stencil][1] * stride);
    }
    const quadrant = chooseQuadrant(cells, at, uStride, vStride);
    stencils.push(quadrant < 0 ? 0 : quadrant & 1 ? -uStride : uStride);
    stencils.push(quadrant < 0 ? 0 : quadrant & 2 ? -vStride : vStride);
    stencils.push(quadrant === 1 || quadrant === 2 ? -1 : 1);
  }
}

export class FaceInterpolation {
  /** The address of the fine faces' positions among the boundary values: by coarse face, and then by offset. */
  readonly slots: number;
  readonly faces: number;
  /** The fine faces on a coarse one. */
  readonly children: number;
  readonly #stencils: number;
  readonly #weights: number;
  readonly #offsets: number;

  /** `offsets` say where each fine face lies on a coarse one, in coarse cells from its centre: u, then v. */
  constructor(workspace: Workspace, { list }: FaceStencils, offsets: readonly number[], slots: Int32Array) {
    this.slots = workspace.copyIn(slots);
    this.faces = list.length / FIELDS;
    this.children = offsets.length / 2;
    this.#stencils = workspace.copyIn(list.values);
    this.#weights = workspace.copyIn(WEIGHTS);
    this.#offsets = workspace.copyIn(new Float64Array(offsets));
  }

  evaluate({ address, workspace }: Vector, values: Vector): void {
    const { faces, children, slots } = this;
    workspace.loops.interpolateFaces(
      address,
      this.#stencils,
      faces,
      this.#weights,
      this.#offsets,
      children,
      slots,
      values.address,
    );
  }
}
