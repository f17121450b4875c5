import { AXES, type Box } from "./box.ts";
import { BoxArray } from "./box-array.ts";
import { DistributionMap } from "./distribution-map.ts";
import { type Layout, memoize } from "./layout.ts";

interface OwnedBox {
  readonly box: Box;
  readonly owner: number;
}

/**
 * The same cells on the same ranks, in fewer boxes and so with fewer ghost cells. Boxes of one owner are joined where
 * they meet face to face with the same cross-section, into sides of up to `longest`.
 */
export function joinBoxes({ boxes, owners }: Layout, longest = Infinity): Layout {
  return memoize([boxes, owners], `joined ${longest}`, () => {
    const given = Array.from(boxes, (box, index) => ({ box, owner: owners.owner(index) }));
    const pieces = AXES.reduce((shorter, axis) => joinAlong(shorter, axis, longest), given);
    if (pieces.length === given.length) return { boxes, owners };
    return {
      boxes: new BoxArray(pieces.map(({ box }) => box)),
      owners: new DistributionMap(pieces.map(({ owner }) => owner)),
    };
  });
}

function joinAlong(pieces: readonly OwnedBox[], axis: number, longest: number): OwnedBox[] {
  const u = (axis + 1) % 3;
  const v = (axis + 2) % 3;
  const byLine = ({ box: a, owner: ownerA }: OwnedBox, { box: b, owner: ownerB }: OwnedBox): number =>
    ownerA - ownerB || a.lo[u] - b.lo[u] || a.hi[u] - b.hi[u] || a.lo[v] - b.lo[v] || a.hi[v] - b.hi[v];
  const longer: OwnedBox[] = [];
  for (const piece of pieces.toSorted((a, b) => byLine(a, b) || a.box.lo[axis] - b.box.lo[axis])) {
    const last = longer.at(-1);
    const { lo, hi } = piece.box;
    const follows = last && byLine(last, piece) === 0 && last.box.hi[axis] + 1 === lo[axis];
    if (follows && hi[axis] - last.box.lo[axis] < longest)
      longer[longer.length - 1] = { ...last, box: last.box.withRange(axis, last.box.lo[axis], hi[axis]) };
    else longer.push(piece);
  }
  return longer;
}
