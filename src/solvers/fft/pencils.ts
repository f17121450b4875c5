import type { Box, Layout } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { blockRange, type IndexRange, pencilsAlong, transformGrid } from "./decomposition.ts";
import type { Direction, Plane } from "./plane.ts";
import { type Side, Transpose } from "./transpose.ts";

const EMPTY: IndexRange = { first: 0, count: 0 };

/** The pencil decomposition of a 3-D transform. It also copies data between the one plane that is being transformed
 * and the transposes' blocks. The ranks form a 2-D grid, and rank (a, b) has
 *
 *     to transform x:  the rows y in range a,      of the planes z in range b
 *     to transform y:  the modes of x in range a,  of the planes z in range b
 *     to transform z:  the modes of x in range a,  of the planes y in range b
 *
 * If there is only one range a, the pencils are slabs, and the first two stages need no transpose between them.
 */
export class Pencils {
  /** The boxes of the first stage: pencils along x. */
  readonly layout: Layout;
  readonly areSlabs: boolean;
  readonly rows: IndexRange;
  readonly modes: IndexRange;
  /** The doubles that its modes take in a row. */
  readonly width: number;
  readonly zPlanes: IndexRange;
  readonly yPlanes: IndexRange;
  readonly xToY: Transpose;
  readonly yToZ: Transpose;
  /** The ranges of the ranks with this rank's b, and of those with its a. */
  readonly #alongA: readonly { rank: number; rows: IndexRange; modes: IndexRange; width: number }[];
  readonly #alongB: readonly { rank: number; zPlanes: IndexRange; yPlanes: IndexRange }[];

  constructor(comm: Communicator, domain: Box, planeClass: typeof Plane) {
    const [nx, ny, nz] = domain.size;
    const modeCount = (nx >> 1) + 1;
    const groups = Math.ceil(modeCount / planeClass.group);
    const [inner, outer] = transformGrid(comm.size, domain.size, groups);
    const a = comm.rank % inner;
    const b = Math.floor(comm.rank / inner);
    const isIdle = b >= outer;
    this.layout = pencilsAlong(domain, 0, [inner, outer]);
    this.areSlabs = inner === 1;
    this.#alongA = Array.from({ length: isIdle ? 0 : inner }, (_, n) => {
      const modes = blockRange(modeCount, inner, n, planeClass.group);
      return { rank: n + inner * b, rows: blockRange(ny, inner, n), modes, width: planeClass.widthFor(modes.count) };
    });
    this.#alongB = Array.from({ length: isIdle ? 0 : outer }, (_, n) => ({
      rank: a + inner * n,
      zPlanes: blockRange(nz, outer, n),
      yPlanes: blockRange(ny, outer, n),
    }));
    const { rows, modes, width } = this.#alongA[a] ?? { rows: EMPTY, modes: EMPTY, width: 0 };
    const { zPlanes, yPlanes } = this.#alongB[b] ?? { zPlanes: EMPTY, yPlanes: EMPTY };
    this.rows = rows;
    this.modes = modes;
    this.width = width;
    this.zPlanes = zPlanes;
    this.yPlanes = modes.count > 0 ? yPlanes : EMPTY;
    this.xToY = new Transpose(
      comm,
      this.#alongA.map((other) => ({
        rank: other.rank,
        before: other.width * rows.count * zPlanes.count,
        after: width * other.rows.count * zPlanes.count,
      })),
    );
    this.yToZ = new Transpose(
      comm,
      this.#alongB.map((other) => ({
        rank: other.rank,
        before: width * other.yPlanes.count * zPlanes.count,
        after: width * yPlanes.count * other.zPlanes.count,
      })),
    );
  }

  /** This rank's rows of its nth z plane, with all their modes. */
  moveRows(direction: Direction, n: number, plane: Plane): void {
    const rows = this.rows.count;
    for (const [partner, { modes, width }] of this.#alongA.entries()) {
      plane.move(direction, 2 * modes.first, this.xToY.block("before", partner), n * rows * width, width, width, rows);
    }
  }

  /** All rows of its nth z plane, with its own modes: as they are after `xToY`, or before `yToZ`. */
  moveZPlane(direction: Direction, n: number, plane: Plane, side: Side): void {
    const { width } = this;
    const transpose = side === "after" ? this.xToY : this.yToZ;
    const ranges = side === "after" ? this.#alongA.map(({ rows }) => rows) : this.#alongB.map(({ yPlanes }) => yPlanes);
    for (const [partner, { first, count }] of ranges.entries()) {
      plane.move(
        direction,
        first * plane.stride,
        transpose.block(side, partner),
        n * count * width,
        width,
        width,
        count,
      );
    }
  }

  /** Its nth y plane, with a row for each z. */
  moveYPlane(direction: Direction, n: number, plane: Plane): void {
    const { width } = this;
    const step = this.yPlanes.count * width;
    for (const [partner, { zPlanes }] of this.#alongB.entries()) {
      const block = this.yToZ.block("after", partner);
      plane.move(direction, zPlanes.first * plane.stride, block, n * width, step, width, zPlanes.count);
    }
  }
}
