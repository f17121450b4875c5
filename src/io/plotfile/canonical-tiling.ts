/** Boxes for a region that depend on the region alone, and not on the boxes in which it is given. */
import { Box, BoxArray, type IntVect, perAxis } from "../../amr/index.ts";

/** The longest side of a tile. Stored products depend on it. */
const TILE_SIDE = 64;

/**
 * Cuts the region along a fixed lattice from the domain's corner, and each piece that is not a box along its own faces.
 * A region made of whole cells of a level that is coarser by `ratio` gets tiles that are too.
 */
export function canonicalTiling(boxes: BoxArray, domain: Box, ratio: IntVect, longest = TILE_SIDE): BoxArray {
  const side = perAxis((axis) => ratio[axis] * Math.max(1, Math.floor(longest / ratio[axis])));
  const back = perAxis((axis) => -domain.lo[axis]);
  const pieces = new Map<string, Box[]>();
  for (const box of boxes) {
    box
      .shift(back)
      .coarsen(side)
      .forEachCell((...site) => {
        const key = site.join();
        const piece = new Box(site, site).refine(side).shift(domain.lo).intersect(box);
        if (!pieces.get(key)?.push(piece)) pieces.set(key, [piece]);
      });
  }
  const tiles = [...pieces.values()].flatMap((parts) => bands(parts, 2));
  return new BoxArray(tiles.sort((a, b) => a.lo[2] - b.lo[2] || a.lo[1] - b.lo[1] || a.lo[0] - b.lo[0]));
}

const POINT = Box.ofSize(1);

/** The union of some boxes, seen on the axes up to `axis`. It is cut across that axis only where its section changes. */
function bands(boxes: readonly Box[], axis: number): Box[] {
  if (axis < 0) return boxes.length > 0 ? [POINT] : [];
  const cuts = [...new Set(boxes.flatMap(({ lo, hi }) => [lo[axis], hi[axis] + 1]))].sort((a, b) => a - b);
  const found: Box[] = [];
  let start: number = 0;
  let section: Box[] = [];
  for (const cut of cuts) {
    const crossing = boxes.filter(({ lo, hi }) => lo[axis] <= cut && cut <= hi[axis]);
    const next = bands(crossing, axis - 1);
    if (next.length === section.length && next.every((box, n) => box.equals(section[n]))) continue;
    found.push(...section.map((box) => box.withRange(axis, start, cut - 1)));
    start = cut;
    section = next;
  }
  return found;
}
