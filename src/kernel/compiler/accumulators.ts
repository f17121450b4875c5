/**
 * Reductions within a kernel's code. An accumulator is a short row of the kernel's memory, and cell i updates its entry
 * i modulo the width, so that neighbouring vectors do not wait for each other. The caller combines the entries.
 */
import { Expression, literal, operator } from "./expression.ts";
import type { Effect, KernelGraph } from "./graph.ts";
import type { AccumulatedOutput, ReductionKind } from "./manifest.ts";

export const ACCUMULATOR_WIDTH = 32;

export const accumulator = (index: number): Expression => new Expression({ kind: "accumulator", index });

/** A NaN, once met, stays. */
function extreme(kind: "min" | "max", index: number, value: Expression): Expression[] {
  const before = accumulator(index);
  return [operator("select", operator("equal", before, before), operator(kind, value, before), before)];
}

/**
 * Two accumulators: the plain sum, and the sum of its rounding errors (Knuth's two-sum). Together they are exact until
 * the second has to round too, and then that becomes NaN.
 */
function sum(index: number, term: Expression): Expression[] {
  const minus = (a: Expression, b: Expression): Expression => operator("subtract", a, b);
  const high = accumulator(index);
  const low = accumulator(index + 1);
  const newHigh = operator("add", high, term);
  const fromTerm = minus(newHigh, high);
  const error = operator("add", minus(high, minus(newHigh, fromTerm)), minus(term, fromTerm));
  const newLow = operator("add", low, error);
  // Taking away the larger of the two is always exact, so it gives back the other only if their sum was.
  const givesBack = (a: Expression, b: Expression): Expression => operator("equal", minus(newLow, a), b);
  const isExact = operator("and", givesBack(low, error), givesBack(error, low));
  return [newHigh, operator("select", isExact, newLow, literal(Number.NaN))];
}

const updated = (kind: ReductionKind, index: number, value: Expression): Expression[] =>
  kind === "sum" ? sum(index, value) : extreme(kind, index, value);

/** Adds the reductions to the graph's one output pass, which `withOutputPasses` has made. */
export function withReductions(graph: KernelGraph): { graph: KernelGraph; reductions: AccumulatedOutput[] } {
  const [last] = graph.outputs;
  const reductions: AccumulatedOutput[] = [];
  const effects: Effect[] = [];
  let first = graph.accumulators;
  for (const [name, kind] of Object.entries(graph.reductions)) {
    const value = graph.passes[last].results.get(name);
    if (!value) throw new Error(`kernel ${graph.name} reduces "${name}", which is not among its outputs`);
    const operands = updated(kind, first, value);
    effects.push({ kind: "accumulate", first, operands, isIdempotent: kind !== "sum" });
    reductions.push({ name, kind, first });
    first += operands.length;
  }
  const passes = graph.passes.map((pass, n) =>
    n === last ? { ...pass, effects: [...pass.effects, ...effects] } : pass,
  );
  return { graph: { ...graph, passes, accumulators: first }, reductions };
}
