/**
 * Joins a user's formula to the compiler. Variables from outside, and parameters that are not uniforms, are plain values
 * to a trace. Their numbers end as constants, which the compiled code reads from memory, so only a new shape of formula
 * is compiled.
 */

import { messageOf } from "../../errors.ts";
import {
  type Cell,
  callFormula,
  type Input,
  isChecking,
  type Kernel,
  type KernelCall,
  type KernelDefinition,
  kernelFor,
  type Lanes,
  type Pass,
  pass,
  type Region,
  type Table,
  takesLanes,
  traceKernel,
  type Uniforms,
  uniforms,
} from "../../kernel/index.ts";
import type { IntVect } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import { fieldsOf } from "./fields.ts";
import type { Operand, Scale } from "./operands.ts";
import { mapNumbers, type Parameters } from "./plans.ts";
import { type Assignments, assign } from "./results.ts";
import { withLookup } from "./table.ts";
import type { Totals } from "./totals.ts";
import type { Field, Formula, KernelRun, Place } from "./types.ts";

/** One call of `run`, checked. */
export interface Run {
  readonly formula: Formula<object>;
  readonly call: KernelRun<string>;
  readonly parameters: Parameters;
  readonly sources: readonly Operand[];
  readonly targets: readonly Operand[];
  readonly totals: Totals;
  /** The data whose cells or particles the run goes over. */
  readonly reference: Operand;
  readonly scales: ReadonlyMap<Operand, Scale>;
}

/** What differs between a run over cells and one over particles. Each call gives a lane, or under `--check` a number. */
export interface Addressing {
  /** The inputs that `read` has used so far. */
  readonly inputs: readonly Input[];
  readonly geometry: Geometry | undefined;
  /** Per axis, 1 if the run goes over faces. */
  readonly type: IntVect;
  read(cell: Cell, source: Operand, component: string, offset: IntVect): number;
  index(cell: Cell, axis: number): number;
}

export type Arrays = Omit<KernelCall<never>, "uniforms">;

export type Compiled = (region: Region, arrays: Arrays, uniforms?: Lanes) => void;

type Passes = Pick<KernelDefinition, "outputs" | "scatters" | "reductions">;

/** As `Geometry.face` has it, to the bit. `half` is 0.5 for a cell's centre. */
const positionOf = (index: number, half: number, first: number, size: number, lo: number): number =>
  lo + (index + half - first) * size;

class PlaceOfCell implements Place {
  readonly #addressing: Addressing;
  readonly #cell: Cell;

  constructor(addressing: Addressing, cell: Cell) {
    this.#addressing = addressing;
    this.#cell = cell;
  }

  get i(): number {
    return this.#addressing.index(this.#cell, 0);
  }

  get j(): number {
    return this.#addressing.index(this.#cell, 1);
  }

  get k(): number {
    return this.#addressing.index(this.#cell, 2);
  }

  get x(): number {
    return this.#position(0);
  }

  get y(): number {
    return this.#position(1);
  }

  get z(): number {
    return this.#position(2);
  }

  #position(axis: number): number {
    const { geometry, type } = this.#addressing;
    if (!geometry) throw new Error("a formula that uses its position needs `geometry` in the call of run");
    const index = this.#addressing.index(this.#cell, axis);
    const half = type[axis] ? 0 : 0.5;
    return callFormula(positionOf, index, half, geometry.domain.lo[axis], geometry.cellSize[axis], geometry.lo[axis]);
  }
}

/** Adds to an error the parameters that the formula asked for in vain, which are its likely cause. */
function namingAbsent<Result>(parameters: Parameters, work: (watched: Parameters) => Result): Result {
  const absent = new Set<string>();
  const get = (_: Parameters, key: string | symbol): unknown => {
    if (typeof key === "string" && !(key in parameters)) absent.add(key);
    return Reflect.get(parameters, key);
  };
  try {
    return work(new Proxy(parameters, { get }));
  } catch (error) {
    if (absent.size === 0 || !/undefined|`limit`/.test(messageOf(error))) throw error;
    throw new Error(`${messageOf(error)}; run was not given ${[...absent].join(", ")}`, { cause: error });
  }
}

export class Binding {
  readonly #run: Run;
  readonly #addressing: Addressing;
  readonly #fields: Field;
  readonly #uniforms: Uniforms;
  readonly #tables: Table[] = [];
  #cell: Cell | undefined;

  /** `uniformNames` are the paths of the parameters that may change without a new trace. */
  constructor(run: Run, addressing: Addressing, uniformNames: readonly string[] = []) {
    this.#uniforms = uniforms(...uniformNames);
    this.#run = run;
    this.#addressing = addressing;
    this.#fields = fieldsOf(run.call.from, (path, component, offset) => {
      const source = run.sources.find((each) => each.path === path) as Operand;
      return addressing.read(this.#cell as Cell, source, component, offset);
    });
  }

  /** A pass that runs the formula, and gives what `take` makes of its results. */
  pass<Result extends object>(take: (assignments: Assignments, cell: Cell) => Result): Pass<Result> {
    const compute = (cell: Cell): Result => {
      const { formula, call } = this.#run;
      this.#cell = cell;
      const lanes = cell.uniforms(this.#uniforms);
      const given = mapNumbers(this.#run.parameters, (path, value) =>
        Object.hasOwn(lanes, path) ? lanes[path] : value,
      );
      const parameters = { ...(given as Parameters), geometry: call.geometry };
      const lookup = (table: Table<"value">, row: number): number => {
        if (!this.#tables.includes(table)) this.#tables.push(table);
        return cell.lookup(table, row).value;
      };
      const place = new PlaceOfCell(this.#addressing, cell);
      const results = withLookup(lookup, () =>
        namingAbsent(parameters, (watched) => callFormula(formula, this.#fields, watched, place)),
      );
      return take(assign(results, this.#run), cell);
    };
    return pass("formula", takesLanes(compute));
  }

  /** Traces the passes, and gives a function that runs them. */
  compile(passes: Passes): Compiled {
    const definition = {
      name: "formula",
      inputs: this.#addressing.inputs,
      uniforms: this.#uniforms,
      tables: this.#tables,
      ...passes,
    };
    const graph = traceKernel(definition);
    return callerOf(kernelFor(definition, graph), graph.constants, isChecking() ? definition : undefined);
  }
}

/** Outside `--check` the result holds nothing of a run's data, so it may be kept. */
const callerOf =
  (kernel: Kernel, constants: readonly number[], definition: KernelDefinition | undefined): Compiled =>
  (region, { read, write, gatherFrom, scatterTo }, uniforms = {}) =>
    kernel.run(region, { read, write, gatherFrom, scatterTo, uniforms, constants, definition });
