/**
 * Spares a kernel the tracing of each run. Numbers among its parameters are traced as uniforms, so that one plan serves
 * every time step. One that the formula needs as a plain number, such as an axis, is _fixed_: it is part of a plan's key.
 */
import {
  type Assumptions,
  areSame,
  flatten,
  isChecking,
  isGroup,
  type Lanes,
  traceOnTrial,
} from "../../kernel/index.ts";
import { joined } from "./operands.ts";

export type Parameters = Readonly<Record<string, unknown>>;

/** Traces the formula, with these of its parameters as uniforms. */
type Planner<Plan> = (uniforms: readonly string[]) => Plan;

/** Enough for each axis and phase on several levels. */
const MOST_PLANS = 64;
/** A longer list is a table, whose entries are best left as they are. */
const MOST_UNIFORMS_IN_A_LIST = 16;

/** A copy in which each number is replaced, by its path such as `courant.0`. */
export function mapNumbers(tree: unknown, replace: (path: string, value: number) => unknown, path = ""): unknown {
  if (typeof tree === "number") return replace(path, tree);
  if (!isGroup(tree) || path.length > 100) return tree;
  const child = (part: unknown, key: string | number): unknown => mapNumbers(part, replace, joined(path, `${key}`));
  if (Array.isArray(tree)) return tree.length > MOST_UNIFORMS_IN_A_LIST ? tree : tree.map(child);
  const copy: Record<string, unknown> = {};
  for (const key in tree) copy[key] = child(tree[key], key);
  return copy;
}

export class Plans<Plan> {
  readonly #fixed = new Set<string>();
  /** The newest first. */
  #kept: { readonly key: readonly unknown[]; readonly assumptions: Assumptions; readonly plan: Plan }[] = [];

  /** `setting` lists all else that the plan depends on. */
  find(parameters: Parameters, setting: readonly unknown[], planner: Planner<Plan>): { plan: Plan; uniforms: Lanes } {
    const uniforms: Record<string, number> = {};
    const shape = mapNumbers(parameters, (path, value) => {
      if (this.#fixed.has(path)) return value;
      uniforms[path] = value;
      return Number;
    });
    const key = [...setting];
    if (isChecking() || !flatten(shape, key)) return { plan: planner([]), uniforms };
    const found = this.#kept.find((each) => areSame(each.key, key));
    if (found?.assumptions.hold()) return { plan: found.plan, uniforms };

    const names = Object.keys(uniforms);
    const trial = traceOnTrial(() => planner(names));
    if (trial) {
      const { result: plan, assumptions } = trial;
      const others = this.#kept.filter((each) => each !== found).slice(0, MOST_PLANS);
      if (assumptions.isRepeatable) this.#kept = [{ key, assumptions, plan }, ...others];
      return { plan, uniforms };
    }
    // If the formula itself is at fault, this throws.
    const plan = planner([]);
    for (const name of names) if (!traceOnTrial(() => planner([name]))) this.#fixed.add(name);
    return { plan, uniforms };
  }
}
