import { Array3, type MultiFab, type ReadonlyArray3, Scratch, type StateData } from "../../src/amr/index.ts";
import { recordOf } from "../../src/kernel/index.ts";

/**
 * The gas at the start of a step. A run of one level updates its state in place, which halves its memory. It then copies
 * each box just before it is overwritten, and of the whole level keeps only the density, which gravity's corrector needs.
 */
export class OldGas {
  readonly #state: StateData;
  readonly #keptDensity: MultiFab | undefined;
  readonly #scratch = new Scratch(Float64Array);

  constructor(state: StateData, keepsDensity: boolean) {
    this.#state = state;
    this.#keptDensity =
      keepsDensity && state.old === state.new ? state.new.like({ components: ["density"] }) : undefined;
  }

  get density(): MultiFab {
    return this.#keptDensity ?? this.#state.old.select(["density"]);
  }

  /** A box with its ghost cells, before its update. It is good until the next call. */
  box(index: number): Record<string, ReadonlyArray3> {
    const { old, new: next } = this.#state;
    const fab = old.fab(index);
    if (old !== next) return fab.readAll();
    this.#keptDensity?.fab(index).write().copy(fab.read("density"), fab.box);
    const { length } = fab.read().data;
    const scratch = this.#scratch.atLeast(old.components.length * length);
    return recordOf(old.components, (name, n) => {
      const { box, data } = fab.read(name);
      scratch.set(data, n * length);
      return new Array3(box, scratch.subarray(n * length, (n + 1) * length));
    });
  }
}
