// A figure beside its target. `npm run bench` gathers these from the scripts that it runs.
import { appendFileSync } from "node:fs";

const digits = (value) => (value < 100 ? value.toPrecision(3) : value.toFixed(0));

export function middle(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Round by round, how many times as fast the first runs are as the second. */
export const speedUps = (ours, theirs) => ours.map((run, round) => theirs[round].seconds / run.seconds);

/**
 * Prints the median and range of `values`, one from each round, beside the target. `measure` says what they are, such as
 * "times as fast as Nyx". A figure against a stand-in for the peer has neither `atLeast` nor `atMost`.
 */
export function reportTarget({ work, measure, values, atLeast, atMost }) {
  const [sorted, figure] = [values.toSorted((a, b) => a - b), middle(values)];
  const hasTarget = atLeast !== undefined || atMost !== undefined;
  const row = {
    Work: work,
    Measure: measure,
    Figure: digits(figure),
    Range: sorted.length > 1 ? `${digits(sorted[0])} to ${digits(sorted.at(-1))} in ${sorted.length}` : "one run",
    Target: !hasTarget ? "" : atLeast === undefined ? `at most ${atMost}` : `at least ${atLeast}`,
    Met: !hasTarget ? "" : figure >= (atLeast ?? -Infinity) && figure <= (atMost ?? Infinity) ? "yes" : "no",
  };
  console.log(`${work}: ${row.Figure} (${row.Range}) ${measure}${hasTarget ? `; the target is ${row.Target}` : ""}`);
  if (process.env.BOXCAR_TARGETS) appendFileSync(process.env.BOXCAR_TARGETS, `${JSON.stringify(row)}\n`);
}
