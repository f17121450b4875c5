/** Puts each stage's expressions in order and gives them addresses: what both back ends start from. */

import type { Offset } from "../language/pass.ts";
import type { KernelDefinition } from "../runtime/kernel.ts";
import { type Expression, type Loop, operator } from "./expression.ts";
import type { MemoryPlan } from "./memory-plan.ts";
import type { Schedule, Stage, Value } from "./trace.ts";

export const BYTES = 8;

export type Step =
  /** `address` is a load's, from the cell in hand, or a column's, from the start of memory. In bytes. */
  | { readonly kind: "compute"; readonly expression: Expression; readonly address: number }
  | { readonly kind: "store"; readonly expression: Expression; readonly address: number }
  /** Each round runs `test`, leaves if all lanes are done, runs `body`, and sets the variables to `next`. */
  | { readonly kind: "loop"; readonly loop: Loop; test: Step[]; body: Step[]; readonly next: readonly Expression[] };

/** The work of one stage on one vector of cells. It covers the plane `interleave` rows at a time. */
export interface StageProgram {
  readonly name: string;
  readonly interleave: number;
  /** The cells that it covers beyond the tile's, along x and y. */
  readonly extra: readonly [number, number];
  readonly firstTick: number;
  readonly steps: readonly Step[];
}

/** A loop's result is what its variable holds when it ends. */
export const holderOf = (expression: Expression): Expression =>
  expression.node.kind === "result" ? expression.node.loop.variables[expression.node.index] : expression;

export function programsOf(kernel: KernelDefinition, schedule: Schedule, plan: MemoryPlan): StageProgram[] {
  const { jStride, kStride, tables, delay } = plan.manifest;
  const programOf = ({ pass, margin: { below, above }, results }: Stage): StageProgram => {
    const placeOf = (value: Value, [i, j, k]: Offset): number =>
      BYTES *
      ((plan.origins.get(value) as number) +
        i -
        below[0] +
        (j - below[1]) * jStride +
        (k + above[2] - delay) * kStride);
    const addressOf = ({ node }: Expression): number => {
      if (node.kind === "load") return placeOf(schedule.values.get(node.source)?.get(node.path) as Value, node.offset);
      return node.kind === "column" ? BYTES * (tables[kernel.tables?.indexOf(node.table) as number] + node.index) : 0;
    };
    const order = new Ordering(addressOf);
    for (const [value, expression] of results) {
      order.add(expression);
      order.steps.push({ kind: "store", expression, address: placeOf(value, [0, 0, 0]) });
    }
    return {
      name: pass.name,
      interleave: pass.interleave,
      extra: [below[0] + above[0], below[1] + above[1]],
      firstTick: delay - below[2] - above[2],
      steps: order.steps,
    };
  };
  return schedule.stages.filter((stage) => stage.results.size > 0).map(programOf);
}

/** Depth first, which keeps few values waiting. A value goes in the outermost loop that can compute it. */
class Ordering {
  readonly steps: Step[] = [];
  readonly #blocks = new Map<Loop | undefined, Step[]>([[undefined, this.steps]]);
  readonly #added = new Set<Expression | Loop>();
  readonly #addressOf: (expression: Expression) => number;

  constructor(addressOf: (expression: Expression) => number) {
    this.#addressOf = addressOf;
  }

  add(expression: Expression): void {
    const { node } = expression;
    if (expression.uniform || node.kind === "variable" || this.#added.has(expression)) return;
    if (node.kind === "result") {
      if (!this.#added.has(node.loop)) this.#addLoop(node.loop);
      return;
    }
    for (const operand of expression.operands) this.add(operand);
    this.#added.add(expression);
    this.#blocks.get(expression.scope)?.push({ kind: "compute", expression, address: this.#addressOf(expression) });
  }

  #addLoop(loop: Loop): void {
    this.#added.add(loop);
    for (const start of loop.start) this.add(start);
    const [test, body]: Step[][] = [[], []];
    this.#blocks.set(loop, test);
    this.add(loop.done);
    this.#blocks.set(loop, body);
    const next = loop.variables.map((variable, index) => operator("select", variable, loop.next[index], loop.done));
    for (const value of next) this.add(value);
    this.#blocks.get(loop.parent)?.push({ kind: "loop", loop, test, body, next });
  }
}
