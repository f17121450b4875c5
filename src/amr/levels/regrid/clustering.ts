/**
 * Berger & Rigoutsos 1991: covers tagged blocks with boxes. Only signatures, the counts of tags in each plane, travel
 * between ranks. They are whole numbers, so the boxes are those that one rank would find, and no rank sees all tags.
 */
import type { Communicator } from "../../../comm/index.ts";
import { AXES, Box, type IntVect, perAxis } from "../../grid/box.ts";

interface Cluster {
  readonly box: Box;
  /** This rank's tags inside it. */
  readonly tags: readonly IntVect[];
}

/** The upper part starts at plane `at`, counted from the box's low side. */
interface Cut {
  readonly axis: number;
  readonly at: number;
  readonly score: number;
}

/** Collective. Disjoint boxes inside `bounds` that hold every tag, each at least `efficiency` full. */
export function cluster(comm: Communicator, tags: readonly IntVect[], bounds: Box, efficiency: number): Box[] {
  const accepted: Box[] = [];
  for (let pending: Cluster[] = [{ box: bounds, tags }]; pending.length > 0; ) {
    const signatures = signaturesOf(comm, pending);
    pending = pending.flatMap(({ box, tags: inside }, n) => {
      const planes = signatures[n];
      const first = perAxis((axis) => planes[axis].findIndex((count) => count > 0));
      const last = perAxis((axis) => planes[axis].findLastIndex((count) => count > 0));
      if (first[0] < 0) return [];
      const tight = new Box(first, last).shift(box.lo);
      if (planes[0].reduce((sum, count) => sum + count) >= efficiency * tight.numPoints) {
        accepted.push(tight);
        return [];
      }
      const { axis, at } = bestCut(AXES.map((a) => planes[a].subarray(first[a], last[a] + 1)));
      const split = tight.lo[axis] + at;
      return [
        { box: tight.withRange(axis, tight.lo[axis], split - 1), tags: inside.filter((tag) => tag[axis] < split) },
        { box: tight.withRange(axis, split, tight.hi[axis]), tags: inside.filter((tag) => tag[axis] >= split) },
      ];
    });
  }
  return accepted;
}

/** By cluster and axis, in one reduction. */
function signaturesOf(comm: Communicator, clusters: readonly Cluster[]): Float64Array[][] {
  let length = 0;
  const starts = clusters.map(({ box }) =>
    box.size.map((planes) => {
      length += planes;
      return length - planes;
    }),
  );
  const counts = new Float64Array(length);
  for (const [n, { box, tags }] of clusters.entries()) {
    for (const tag of tags) for (const axis of AXES) counts[starts[n][axis] + tag[axis] - box.lo[axis]]++;
  }
  const totals = comm.allReduce(counts, (a, b) => a.map((count, n) => count + b[n]));
  return clusters.map(({ box }, n) => starts[n].map((start, axis) => totals.subarray(start, start + box.size[axis])));
}

/** An empty plane if there is one; else the sharpest edge, where the signature's curvature changes sign; else halves. */
function bestCut(signatures: readonly Float64Array[]): Cut {
  const holes: Cut[] = [];
  const edges: Cut[] = [];
  const halves: Cut[] = [];
  signatures.forEach((counts, axis) => {
    const curvature = (at: number): number => counts[at - 1] - 2 * counts[at] + counts[at + 1];
    for (let at = 1; at < counts.length; at++) {
      // Under 1, so that it only breaks ties, in favour of the middle.
      const centrality = Math.min(at, counts.length - at) / counts.length;
      if (counts[at] === 0) holes.push({ axis, at, score: centrality });
      if (curvature(at - 1) * curvature(at) < 0)
        edges.push({ axis, at, score: Math.abs(curvature(at) - curvature(at - 1)) + centrality });
    }
    halves.push({ axis, at: counts.length >> 1, score: counts.length });
  });
  const cuts = [holes, edges, halves].find((kind) => kind.length > 0) as Cut[];
  return cuts.reduce((best, cut) => (cut.score >= best.score ? cut : best));
}
