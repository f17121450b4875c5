/** The 7-point Laplacian L on one grid, with room for the two sides of L x = b. */
import { Geometry, perAxis, type RealVect } from "../../amr/index.ts";
import { BoundaryFaces, type GridBoundary } from "./boundary-faces.ts";
import { Field } from "./field.ts";
import { GhostExchange } from "./ghost-exchange.ts";
import { type MultigridLevel, Storage } from "./storage.ts";
import type { Vector, Workspace } from "./workspace.ts";

export class Grid {
  readonly level: MultigridLevel;
  readonly boundary: GridBoundary;
  readonly storage: Storage;
  readonly ghostExchange: GhostExchange;
  readonly faces: BoundaryFaces;
  /** 1 / dx^2 per axis. */
  readonly coupling: RealVect;
  /** Whether constants are in L's null space: the grid fills the domain, and no face holds a value. */
  readonly singular: boolean;
  /** A correction, and the residual that it is to remove. */
  readonly x: Field;
  readonly b: Field;

  constructor(workspace: Workspace, level: MultigridLevel, boundary: GridBoundary) {
    const { domain, periodic, cellSize } = level.geometry;
    this.level = level;
    this.boundary = boundary;
    this.storage = new Storage(workspace, level, 1);
    this.coupling = perAxis((axis) => (boundary.thin[axis] ? 0 : 1 / (cellSize[axis] * cellSize[axis])));
    this.singular =
      level.boxes.numPoints === domain.numPoints &&
      boundary.conditions.every((condition) => condition === undefined || condition === "neumann");
    // A cell that is its own periodic image is mirrored instead, so that the smoother knows its true diagonal.
    const wrapping = new Geometry(domain, { periodic: perAxis((axis) => periodic[axis] && domain.size[axis] > 1) });
    this.ghostExchange = new GhostExchange(this.storage, wrapping);
    this.faces = new BoundaryFaces(this.storage, level.geometry, boundary, this.ghostExchange.filled);
    this.x = new Field(this.storage);
    this.b = new Field(this.storage);
  }

  /** Collective. Sets the ghost cells that the stencil reads. `values` are on the boundary faces; default zero. */
  fillGhosts(field: Field, values?: Vector): void {
    this.ghostExchange.fill(field);
    this.faces.fill(field, values);
  }

  /** Sets `result` to b - L x. The ghost cells of x must be filled. */
  residual(x: Field, b: Field, result: Field): void {
    const { loops } = this.storage.workspace;
    const [cx, cy, cz] = this.coupling;
    for (const block of this.storage.blocks) {
      const { nx, ny, nz, jStride, kStride } = block;
      loops.residual(x.at(block), b.at(block), result.at(block), nx, ny, nz, 8 * jStride, 8 * kStride, cx, cy, cz);
    }
  }
}
