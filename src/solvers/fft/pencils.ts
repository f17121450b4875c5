import type { Box, Layout } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { pencilsAlong, type Share, shareOf, transformGrid } from "./decomposition.ts";
import type { Plane, Way } from "./plane.ts";
import { type Side, Transpose } from "./transpose.ts";

const NOTHING: Share = { first: 0, count: 0 };

/**
 * Who holds what in a 3-D transform, and its motion between a plane and the transposes. Rank (a, b) of the grid has
 *
 *     to transform x:  the rows y in share a,      of the planes z in share b
 *     to transform y:  the modes of x in share a,  of the planes z in share b
 *     to transform z:  the modes of x in share a,  of the planes y in share b
 *
 * With one share a these are slabs, and the first two stages need no transpose between them.
 */
export class Pencils {
  /** Of the first stage. */
  readonly layout: Layout;
  readonly areSlabs: boolean;
  readonly rows: Share;
  readonly modes: Share;
  /** The doubles that its modes take in a row. */
  readonly width: number;
  readonly zPlanes: Share;
  readonly yPlanes: Share;
  readonly xToY: Transpose;
  readonly yToZ: Transpose;
  /** The shares of the ranks with this rank's b, and of those with its a. */
  readonly #alongA: readonly { rank: number; rows: Share; modes: Share; width: number }[];
  readonly #alongB: readonly { rank: number; zPlanes: Share; yPlanes: Share }[];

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
      const modes = shareOf(modeCount, inner, n, planeClass.group);
      return { rank: n + inner * b, rows: shareOf(ny, inner, n), modes, width: planeClass.widthFor(modes.count) };
    });
    this.#alongB = Array.from({ length: isIdle ? 0 : outer }, (_, n) => ({
      rank: a + inner * n,
      zPlanes: shareOf(nz, outer, n),
      yPlanes: shareOf(ny, outer, n),
    }));
    const { rows, modes, width } = this.#alongA[a] ?? { rows: NOTHING, modes: NOTHING, width: 0 };
    const { zPlanes, yPlanes } = this.#alongB[b] ?? { zPlanes: NOTHING, yPlanes: NOTHING };
    this.rows = rows;
    this.modes = modes;
    this.width = width;
    this.zPlanes = zPlanes;
    this.yPlanes = modes.count > 0 ? yPlanes : NOTHING;
    this.xToY = new Transpose(
      comm,
      this.#alongA.map((other) => ({
        rank: other.rank,
        near: other.width * rows.count * zPlanes.count,
        far: width * other.rows.count * zPlanes.count,
      })),
    );
    this.yToZ = new Transpose(
      comm,
      this.#alongB.map((other) => ({
        rank: other.rank,
        near: width * other.yPlanes.count * zPlanes.count,
        far: width * yPlanes.count * other.zPlanes.count,
      })),
    );
  }

  /** This rank's rows of its nth z plane, with all their modes. */
  moveRows(way: Way, n: number, plane: Plane): void {
    const rows = this.rows.count;
    for (const [partner, { modes, width }] of this.#alongA.entries()) {
      plane.move(way, 2 * modes.first, this.xToY.block("near", partner), n * rows * width, width, width, rows);
    }
  }

  /** All rows of its nth z plane, with its own modes: on the far side of `xToY`, or the near side of `yToZ`. */
  moveZPlane(way: Way, n: number, plane: Plane, side: Side): void {
    const { width } = this;
    const [transpose, shares] =
      side === "far"
        ? [this.xToY, this.#alongA.map(({ rows }) => rows)]
        : [this.yToZ, this.#alongB.map(({ yPlanes }) => yPlanes)];
    for (const [partner, { first, count }] of shares.entries()) {
      plane.move(way, first * plane.stride, transpose.block(side, partner), n * count * width, width, width, count);
    }
  }

  /** Its nth y plane, with a row for each z. */
  moveYPlane(way: Way, n: number, plane: Plane): void {
    const { width } = this;
    const step = this.yPlanes.count * width;
    for (const [partner, { zPlanes }] of this.#alongB.entries()) {
      const block = this.yToZ.block("far", partner);
      plane.move(way, zPlanes.first * plane.stride, block, n * width, step, width, zPlanes.count);
    }
  }
}
