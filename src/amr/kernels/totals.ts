import type { Communicator } from "../../comm/index.ts";
import { ExactSum, type Maximum, Minimum, REDUCTIONS, type Reduction } from "../../kernel/index.ts";
import type { Reducer } from "./types.ts";

export const reducedName = (name: string): string => `reduce.${name}`;

/** The results that one run reduces. */
export class Totals {
  readonly byName = new Map<string, ExactSum | Minimum | Maximum>();
  /** These two are by the name of the kernel's output. */
  readonly outputs: Record<string, Reduction> = {};
  readonly kinds: Record<string, Reducer> = {};

  constructor(reduce: Readonly<Record<string, Reducer>>) {
    const entries = typeof reduce === "object" ? Object.entries(reduce) : [];
    if (typeof reduce !== "object" || entries.some(([, reducer]) => !Object.hasOwn(REDUCTIONS, reducer)))
      throw new TypeError('a kernel\'s `reduce` gives "sum", "min" or "max" for some results, as in { speed: "max" }');
    for (const [name, reducer] of entries) {
      const total = new REDUCTIONS[reducer]();
      this.byName.set(name, total);
      this.outputs[reducedName(name)] = total;
      this.kinds[reducedName(name)] = reducer;
    }
  }

  get hasSum(): boolean {
    return [...this.byName.values()].some((total) => total instanceof ExactSum);
  }

  /** Collective, unless there are none. */
  overRanks(comm: Communicator): Record<string, number> {
    const values = [...this.byName].map(([name, total]) => {
      if (total instanceof ExactSum) return [name, comm.sum(total)];
      return [name, comm.allReduce(total.value, total instanceof Minimum ? Math.min : Math.max)];
    });
    return Object.fromEntries(values);
  }
}
