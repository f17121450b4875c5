// Copies between layouts that are described as plain data, and sums over them.
import { Box, BoxArray, DistributionMap, Geometry, MultiFab } from "#src/amr/index";

/** A whole number, so that sums are exact in any order, and different for each box, component and nearby index. */
export const label = (box, component, [i, j, k]) => 1 + i + 64 * (j + 64 * (k + 64 * (component + 2 * box)));

/** `boxes` lists [lo, hi, owner], and owners wrap round the ranks. */
export function layoutOf({ boxes }, type, ranks) {
  return {
    boxes: new BoxArray(boxes.map(([lo, hi]) => new Box(lo, hi).convert(type))),
    owners: new DistributionMap(boxes.map(([, , owner]) => owner % ranks)),
  };
}

export const geometryOf = ({ domain, periodic }) => new Geometry(new Box(...domain), { periodic });

function labelled(comm, side, type, sign) {
  const { boxes, owners } = layoutOf(side, type, comm.size);
  const data = new MultiFab(comm, boxes, owners, { components: 2, ghosts: side.ghosts });
  for (const fab of data.localFabs()) {
    for (const n of [0, 1]) {
      const array = fab.write(n);
      array.box.forEachCell((...cell) => array.set(...cell, sign * label(fab.index, n, cell)));
    }
  }
  return data;
}

/** Collective. By box and component, every value, ghosts included. */
function contents(data) {
  const mine = [...data.localFabs()].map((fab) => [fab.index, [0, 1].map((n) => `${fab.read(n).data}`)]);
  return data.comm
    .allGather(mine)
    .flat()
    .sort(([a], [b]) => a - b)
    .map(([, values]) => values);
}

export function copyAll(comm, { cases }) {
  return cases.map((spec) => {
    const geometry = geometryOf(spec);
    const [filled, summed, source] = [0, 1, 2].map(() => labelled(comm, spec.source, [0, 0, 0], 1));
    filled.fillBoundary(geometry);
    summed.sumBoundary(geometry);
    const copied = labelled(comm, spec.target, [0, 0, 0], -1);
    const added = labelled(comm, spec.target, spec.type, -1);
    copied.parallelCopy(source, { geometry, targetGhosts: copied.ghosts });
    added.parallelCopy(labelled(comm, spec.source, spec.type, 1), {
      geometry,
      sourceGhosts: source.ghosts,
      targetGhosts: added.ghosts,
      mode: "add",
    });
    // Boxes share their faces, so these hold the same periodic values in each.
    const faces = labelled(comm, spec.source, spec.type, 1);
    faces.fill(-1);
    for (const n of [0, 1]) faces.setEach((...cell) => label(0, n, wrapped(cell, spec)), n);
    faces.fillBoundary(geometry);
    return [filled, summed, copied, added, faces].map(contents);
  });
}

export function wrapped(cell, { domain: [lo, hi], periodic }) {
  const remainder = (n, period) => ((n % period) + period) % period;
  return cell.map((n, a) => (periodic[a] ? lo[a] + remainder(n - lo[a], hi[a] - lo[a] + 1) : n));
}

/** Terms of all sizes that cancel in pairs across the domain, on top of small whole numbers. */
export function cancelling(i, j, k) {
  if (j === 0) return i + k;
  return (j <= 3 ? 1 : -1) * Math.sqrt(2 + i + k) * 2 ** (30 * ((i + 3 * k + Math.min(j, 7 - j)) % 9) - 100);
}

export function sumAll(comm, { size, layouts }) {
  return layouts.map(({ maxGridSize, ghosts }) => {
    const boxes = BoxArray.chop(Box.ofSize(size), { maxGridSize });
    const data = new MultiFab(comm, boxes, DistributionMap.balanced(boxes, comm.size), { components: 2, ghosts });
    data.fill(1e300);
    data.setEach(cancelling, 1);
    return [data.sum(1), data.min(1), data.max(1)];
  });
}
