/** For back ends that write the caller's arrays, and for sums and scatters: gathers the outputs into passes that come last, and that none reads. */
import { Expression, loadsIn } from "./expression.ts";
import { type KernelGraph, operandsOf, type TracedPass } from "./graph.ts";

/**
 * Such a pass covers just the tile, whatever else needs its values. All cell outputs share one pass, the very last, so
 * an output can overwrite an input: no later pass reads that.
 */
export function withOutputPasses(graph: KernelGraph): KernelGraph {
  const passes = [...graph.passes];
  const roots = passes.flatMap(({ results, effects }) => [...results.values(), ...operandsOf(effects)]);
  const isRead = new Set(loadsIn(roots).map(({ pass }) => pass));

  /** A pass that another reads is stored first, and copied from there. Any other is computed in the new pass. */
  const append = (sources: readonly number[]): number => {
    const results = new Map<string, Expression>();
    for (const pass of sources) {
      for (const [name, value] of passes[pass].results)
        results.set(name, isRead.has(pass) ? new Expression({ kind: "load", pass, name, offset: [0, 0, 0] }) : value);
    }
    const computed: TracedPass[] = sources.filter((pass) => !isRead.has(pass)).map((pass) => passes[pass]);
    const name = sources.map((pass) => passes[pass].name).join(", ");
    const interleave = computed.find((pass) => pass.interleave)?.interleave;
    return passes.push({ name, interleave, results, effects: computed.flatMap((pass) => pass.effects) }) - 1;
  };
  const faceOutputs = graph.faceOutputs.map((pass) => append([pass]));
  return { ...graph, passes, faceOutputs, outputs: [append(graph.outputs)] };
}
