/** Keeps a user's analysis from changing the simulation, or what another task sees. */
import { copyHeader, copySnapshot, type Snapshot } from "../amr/index.ts";
import { withGasFields } from "../physics/index.ts";
import type { Analysis } from "./analysis.ts";

const privateCopyOf = (snapshot: Snapshot): Snapshot => withGasFields(copySnapshot(snapshot));

const originals = new WeakMap<Analysis, Analysis>();

/** Undefined unless `isolated` has made it. */
export const originalOf = (analysis: Analysis): Analysis | undefined => originals.get(analysis);

/** The same analysis on a private copy of its data, unless it has asked for `zeroCopy`. */
export function isolated(analysis: Analysis): Analysis {
  if (analysis.zeroCopy) return analysis;
  // The analysis is the prototype, so that one which is an instance of a class keeps its other methods.
  const copying = Object.assign(Object.create(analysis) as Analysis, {
    needs: (options, available) => analysis.needs(options, copyHeader(available)),
    run: (context) => analysis.run({ ...context, snapshot: privateCopyOf(context.snapshot) }),
  } satisfies Pick<Analysis, "needs" | "run">);
  originals.set(copying, analysis);
  return copying;
}
