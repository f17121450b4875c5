/** Data on nodes, edges or faces, read as cell-centred. */
import {
  type Attributes,
  AXES,
  Box,
  BoxArray,
  type IntVect,
  type Layout,
  MultiFab,
  perAxis,
} from "../../../amr/index.ts";
import type { Communicator } from "../../../comm/index.ts";
import { readMultiFab, type StoredMultiFab } from "./multifab-reader.ts";

export function centeringOf(indexType: IntVect, dimensions: number): Attributes["averagedFrom"] {
  const nodal = AXES.filter((axis) => indexType[axis]).length;
  return nodal === dimensions ? "nodes" : ([undefined, "faces", "edges"] as const)[nodal];
}

/** The cells that the stored points surround. */
export function cellsOf({ corners, indexType }: Pick<StoredMultiFab, "corners" | "indexType">): BoxArray {
  const boxes = BoxArray.unpack(corners);
  if (!indexType.some(Boolean)) return boxes;
  return boxes.map(
    ({ lo, hi }) =>
      new Box(
        lo,
        perAxis((axis) => hi[axis] - indexType[axis]),
      ),
  );
}

/** Some components as they are stored. Boxes of nodes overlap where they meet. It sends nothing. */
export function readPoints(
  comm: Communicator,
  stored: StoredMultiFab,
  { owners }: Layout,
  components: readonly number[],
): MultiFab {
  const points = new MultiFab(comm, BoxArray.unpack(stored.corners), owners, { components: components.length });
  readMultiFab(stored, points, components);
  return points;
}

/**
 * One component, in cells. A cell has the mean of the stored points on its surface, so its integral is that of the
 * trapezoidal rule. It sends nothing.
 */
export function readCells(
  comm: Communicator,
  stored: StoredMultiFab,
  layout: Layout,
  component: number,
  name: string,
): MultiFab {
  const cells = new MultiFab(comm, layout.boxes, layout.owners, { components: [name] });
  if (!stored.indexType.some(Boolean)) {
    readMultiFab(stored, cells, [component]);
    return cells;
  }
  const points = readPoints(comm, stored, layout, [component]);
  const corners = new Box([0, 0, 0], stored.indexType);
  for (const fab of cells.localFabs()) {
    const source = points.fab(fab.index).read();
    corners.forEachCell((i, j, k) => fab.write().add(source, fab.box, [-i, -j, -k], 1 / corners.numPoints));
  }
  return cells;
}
