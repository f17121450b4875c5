/** Puts each stage's expressions in order and gives them addresses: what every back end starts from. */
import type { Offset } from "../language/pass.ts";
import { ACCUMULATOR_WIDTH } from "./accumulators.ts";
import { type Expression, type Load, type Loop, type Node, operator } from "./expression.ts";
import type { Manifest } from "./manifest.ts";
import type { MemoryPlan } from "./memory-plan.ts";
import type { Schedule, Stage, Value } from "./schedule.ts";
import { chooseInterleave } from "./tuning.ts";

export const BYTES = 8;

/** From the tile's first cell, in an array of the caller's. The manifest's inputs are numbered first, then its outputs. */
export interface ArrayLocation {
  readonly array: number;
  readonly offset: Offset;
}

/**
 * An accumulator starts so many bytes into the kernel's memory. Interleaved rows share its width equally, and lanes past
 * a row's end must leave it as it is.
 */
export interface AccumulatorLocation {
  readonly accumulator: number;
}

/** Where the stage's first cell finds a value at tick 0: there, or so many bytes into the kernel's memory. */
export type Location = ArrayLocation | AccumulatorLocation | { readonly address: number };

export type Step =
  | { readonly kind: "load" | "store"; readonly expression: Expression; readonly location: Location }
  /** An operator, or a row, or what a table or a buffer has there. */
  | { readonly kind: "compute"; readonly expression: Expression }
  | ScatterStep
  | LoopStep;

/** For each lane in turn that is within the row of cells, adds its two values to the pair that is `ahead` pairs after its `row`. */
export interface ScatterStep {
  readonly kind: "scatter";
  readonly buffer: number;
  readonly ahead: number;
  /** Whether they are stored there, and not added. */
  readonly replaces: boolean;
  readonly operands: readonly Expression[];
}

/** Each round runs `test`, leaves if all lanes are done, runs `body`, and sets the variables to `next`. */
export interface LoopStep {
  readonly kind: "loop";
  readonly loop: Loop;
  readonly test: readonly Step[];
  readonly body: readonly Step[];
  readonly next: readonly Expression[];
}

/** The work of one stage on one vector of cells. It covers the plane `interleave` rows at a time. */
export interface StageProgram {
  readonly name: string;
  readonly interleave: number;
  /** The cells that it covers beyond the tile's, along x and y. */
  readonly extra: readonly [number, number];
  readonly firstTick: number;
  /** Loads and stores are never within a loop. Stores to the caller's arrays come after all else. */
  readonly steps: readonly Step[];
}

export interface Program {
  readonly manifest: Manifest;
  readonly stages: readonly StageProgram[];
  /** Where each uniform expression that a step reads is kept, in doubles. */
  readonly pool: ReadonlyMap<Expression, number>;
  /** One for each of the manifest's `smaller` layouts, with that in its own manifest. */
  readonly smaller: readonly Program[];
}

/** A loop's result is what its variable holds when it ends. */
export const holderOf = (expression: Expression): Expression =>
  expression.node.kind === "result" ? expression.node.loop.variables[expression.node.index] : expression;

export function stagePrograms(schedule: Schedule, { layout, tile, delay, origins }: MemoryPlan): StageProgram[] {
  const arrays = [...schedule.inputs, ...schedule.outputs].map(({ value }) => value);
  const programOf = ({ pass, margin: { below, above }, results }: Stage): StageProgram => {
    const locate = (value: Value, [di, dj, dk]: Offset): Location => {
      const offset: Offset = [di - below[0], dj - below[1], dk + above[2] - delay];
      const origin = origins.get(value);
      if (origin === undefined) return { array: arrays.indexOf(value), offset };
      return { address: BYTES * (origin + offset[0] + offset[1] * layout.jStride + offset[2] * layout.kStride) };
    };
    const accumulatorAt = (index: number): Location => ({
      accumulator: BYTES * (layout.accumulators + index * ACCUMULATOR_WIDTH),
    });
    const order = new Ordering((node) =>
      node.kind === "load" ? locate(schedule.valueOf(node), node.offset) : accumulatorAt(node.index),
    );
    const last: Step[] = [];
    for (const [value, expression] of results) {
      order.add(expression);
      const location = locate(value, [0, 0, 0]);
      ("array" in location ? last : order.steps).push({ kind: "store", expression, location });
    }
    for (const effect of pass.effects) {
      for (const operand of effect.operands) order.add(operand);
      if (effect.kind === "scatter") order.steps.push(effect);
      else {
        for (const [n, expression] of effect.operands.entries())
          order.steps.push({ kind: "store", expression, location: accumulatorAt(effect.first + n) });
      }
    }
    // Where interleaved rows run out, the last is taken twice.
    const mayRepeat = pass.effects.every(({ isIdempotent }) => isIdempotent);
    const hasTwoRows = below[1] + tile[1] + above[1] > 1;
    return {
      name: pass.name,
      interleave: mayRepeat && hasTwoRows ? (pass.interleave ?? chooseInterleave([...results.values()])) : 1,
      extra: [below[0] + above[0], below[1] + above[1]],
      firstTick: delay - below[2] - above[2],
      steps: [...order.steps, ...last],
    };
  };
  return schedule.stages.map(programOf);
}

type Locate = (node: Load | (Node & { kind: "accumulator" })) => Location;

/** Depth first, which keeps few values waiting. A value goes in the outermost loop that can compute it. */
class Ordering {
  readonly steps: Step[] = [];
  readonly #blocks = new Map<Loop | undefined, Step[]>([[undefined, this.steps]]);
  readonly #added = new Set<Expression | Loop>();
  readonly #locate: Locate;

  constructor(locate: Locate) {
    this.#locate = locate;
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
    if (node.kind === "load" || node.kind === "accumulator")
      this.steps.push({ kind: "load", expression, location: this.#locate(node) });
    else this.#blocks.get(expression.scope)?.push({ kind: "compute", expression });
  }

  #addLoop(loop: Loop): void {
    this.#added.add(loop);
    for (const start of loop.start) this.add(start);
    const test: Step[] = [];
    this.#blocks.set(loop, test);
    this.add(loop.done);
    const body: Step[] = [];
    this.#blocks.set(loop, body);
    const next = loop.variables.map((variable, index) => operator("select", loop.done, variable, loop.next[index]));
    for (const value of next) this.add(value);
    this.#blocks.get(loop.outerLoops.at(-1))?.push({ kind: "loop", loop, test, body, next });
  }
}
