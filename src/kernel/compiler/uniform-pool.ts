/** The arithmetic on uniforms alone, which plain JavaScript does once for each call, whatever the back end. */
import type { Lanes } from "../language/pass.ts";
import { type Expression, reachableFrom, textOf } from "./expression.ts";
import type { UniformPool, UniformStep } from "./manifest.ts";
import { OPERATORS, type OperatorDefinition } from "./operators.ts";

export interface PoolPlan {
  readonly pool: UniformPool;
  /** In doubles. */
  readonly places: ReadonlyMap<Expression, number>;
}

export function planPool(results: readonly Expression[], constants: readonly number[], copies: number): PoolPlan {
  const varying = [...reachableFrom(results)].filter(({ uniform }) => !uniform);
  const read = [...new Set([...results, ...varying.flatMap((x) => x.dependencies)])].filter(({ uniform }) => uniform);
  const steps: UniformStep[] = [];
  const numbers = new Map<Expression, number>();
  const stepOf = ({ node, operands }: Expression): UniformStep => {
    if (node.kind === "operator") return { operator: node.name, operands: operands.map(numberOf) };
    if (node.kind === "constant") return { constant: node.index as number };
    if (node.kind === "literal") return { literal: textOf(node.value) };
    if (node.kind === "uniform") return { uniform: node.name };
    throw new Error(`a ${node.kind} is not uniform`);
  };
  const numberOf = (expression: Expression): number => {
    if (!numbers.has(expression)) numbers.set(expression, steps.push(stepOf(expression)) - 1);
    return numbers.get(expression) as number;
  };
  const slots = read.map((expression) => ({ step: numberOf(expression), type: expression.type }));
  return {
    pool: { constants: constants.map(textOf), steps, slots, copies },
    places: new Map(read.map((expression, n) => [expression, n * copies])),
  };
}

/** The numbers are places among the steps. */
type Operation = Pick<OperatorDefinition, "scalar"> & Readonly<Record<"step" | "a" | "b" | "c", number>>;

const NONE_LISTED = new Float64Array(0);

/** Keeps the pool at the start of a kernel's memory up to date. */
export class PoolWriter {
  readonly #pool: UniformPool;
  readonly #memory: Float64Array;
  readonly #words: Int32Array;
  readonly #values: Float64Array;
  readonly #uniforms: { readonly name: string; readonly step: number }[];
  readonly #constants: { readonly index: number; readonly step: number }[];
  readonly #listed: { readonly index: number; readonly step: number }[];
  readonly #operations: Operation[];
  readonly #ownConstants: readonly number[];
  #isCurrent = false;

  /** The uniforms in `listed` come in an array, in that order, and the others by name. */
  constructor(pool: UniformPool, memory: Float64Array, listed: readonly string[] = []) {
    this.#pool = pool;
    this.#memory = memory;
    this.#words = new Int32Array(memory.buffer, memory.byteOffset, 2 * pool.slots.length * pool.copies);
    this.#values = Float64Array.from(pool.steps, (step) => ("literal" in step ? Number(step.literal) : 0));
    this.#ownConstants = pool.constants.map(Number);
    this.#constants = pool.steps.flatMap((each, step) => ("constant" in each ? [{ index: each.constant, step }] : []));
    const uniforms = pool.steps.flatMap((each, step) =>
      "uniform" in each ? [{ name: each.uniform, index: listed.indexOf(each.uniform), step }] : [],
    );
    this.#uniforms = uniforms.filter(({ index }) => index < 0);
    this.#listed = uniforms.filter(({ index }) => index >= 0);
    this.#operations = pool.steps.flatMap((each, step) => {
      if (!("operator" in each)) return [];
      const [a, b = a, c = a] = each.operands;
      return [{ scalar: OPERATORS[each.operator].scalar, step, a, b, c }];
    });
  }

  /** A kernel is mostly called on box after box with the same uniforms, and then this only compares them. */
  update(uniforms: Lanes, constants = this.#ownConstants, listed: Float64Array = NONE_LISTED): void {
    if (constants.length !== this.#ownConstants.length) throw new RangeError("a kernel was given another's constants");
    for (const { index, step } of this.#constants) this.#set(step, constants[index]);
    for (const { index, step } of this.#listed) this.#set(step, listed[index]);
    for (const { name, step } of this.#uniforms) {
      const value = uniforms[name];
      if (typeof value !== "number") throw new TypeError(`a kernel needs a number for "${name}", not ${typeof value}`);
      this.#set(step, value);
    }
    if (!this.#isCurrent) this.#write();
    this.#isCurrent = true;
  }

  #set(step: number, value: number): void {
    if (Object.is(value, this.#values[step])) return;
    this.#values[step] = value;
    this.#isCurrent = false;
  }

  #write(): void {
    const { slots, copies } = this.#pool;
    const values = this.#values;
    for (const { scalar, step, a, b, c } of this.#operations) values[step] = scalar(values[a], values[b], values[c]);
    let at = 0;
    for (const { step, type } of slots) {
      if (type === "real") for (let n = 0; n < copies; n++) this.#memory[at + n] = values[step];
      else this.#words.fill(-values[step], 2 * at, 2 * (at + copies));
      at += copies;
    }
  }
}
