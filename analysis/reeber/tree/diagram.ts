import { type ImagePlot, withUnit } from "../../../src/io/index.ts";
import { exp10, log10 } from "../../../src/kernel/index.ts";
import { atRedshift } from "../picture.ts";
import type { MergeTree } from "./merge-tree.ts";
import { PEAK, SADDLE } from "./nodes.ts";
import { RECORD } from "./queries/persistence.ts";

const PIXELS = 128;

/** A part of the range that is left clear at each end. */
const MARGIN = 0.03;

/**
 * Collective. Rank 0 gets the persistence diagram of every rank's records, as counts in pixels, so that none need be
 * gathered. Axes are logarithmic if all values are positive and span a decade.
 */
export function diagramOf({ snapshot, conventions }: MergeTree, records: Float64Array): ImagePlot | undefined {
  const { comm } = snapshot;
  let least = Infinity;
  let greatest = -Infinity;
  for (let at = 0; at < records.length; at += RECORD) {
    least = Math.min(least, records[records[at + SADDLE] > -Infinity ? at + SADDLE : at + PEAK]);
    greatest = Math.max(greatest, records[at + PEAK]);
  }
  least = comm.min(least);
  greatest = comm.max(greatest);
  const log = least > 0 && greatest >= 10 * least;
  const transformed = (value: number): number => (log ? log10(value) : value);
  const span = transformed(greatest) - transformed(least) || Math.abs(least) || 1;
  const middle = (transformed(least) + transformed(greatest)) / 2;
  const start = middle - (0.5 + MARGIN) * span;
  const end = middle + (0.5 + MARGIN) * span;
  const pixelOf = (value: number): number => Math.floor((PIXELS * (transformed(value) - start)) / (end - start));

  const own = new Float64Array(PIXELS * PIXELS);
  for (let at = 0; at < records.length; at += RECORD) {
    if (records[at + SADDLE] > -Infinity) own[pixelOf(records[at + PEAK]) + PIXELS * pixelOf(records[at + SADDLE])]++;
  }
  const count = comm.sum(records.length / RECORD);
  const values = comm.reduce(own, (lower, higher) => lower.map((pairs, pixel) => pairs + higher[pixel]));
  const range = log ? ([exp10(start), exp10(end)] as const) : ([start, end] as const);
  const { field } = conventions;
  const axis = (label: string): ImagePlot["x"] => ({ label: withUnit(label, snapshot.unitOf(field)), range, log });
  return (
    values && {
      title: `${count} ${count === 1 ? "maximum" : "maxima"}${atRedshift(snapshot.redshift)}; the ringed one never dies`,
      x: axis(`birth: ${field} at the peak`),
      y: axis(`death: ${field} at the saddle`),
      colour: { label: "pairs in a pixel", log: true },
      width: PIXELS,
      height: PIXELS,
      values,
      rings: [{ x: greatest, y: least, radius: 0 }],
    }
  );
}
