/** For `--check`: runs a kernel's passes as ordinary code, and compares their bits with those of the compiled code. */
import { SimulationError } from "../../errors.ts";
import { placeOf, type Region } from "../backends/backend.ts";
import type { KernelDefinition } from "../compiler/graph.ts";
import { type Cell, type Input, type Lanes, type Offset, type Pass, recordOf } from "../language/pass.ts";
import { isPoisoned } from "./checking.ts";
import type { GridArrays } from "./grid-binding.ts";
import type { Lattice } from "./staging.ts";

export interface ScalarInputs extends GridArrays {
  readonly uniforms: Lanes;
  readonly read: Readonly<Record<string, Lattice>>;
}

const placeIn = (array: Lattice, [i, j, k]: readonly number[]): number =>
  placeOf(array, i * (array.iStride ?? 1), j, k);

const valueIn = (array: Lattice, at: readonly number[]): number => array.data[placeIn(array, at)];

/** A `max` or a comparison might hide the NaN. */
function writtenValueIn(array: Lattice, at: readonly number[], name: string): number {
  if (!isPoisoned(array.data, placeIn(array, at))) return valueIn(array, at);
  throw new SimulationError(
    `--check: a kernel reads ${name} in cell (${at.join(", ")}), which was not written in this step; ` +
      "fill ghost cells with fillPatch, and set every cell of new",
  );
}

const moved = (at: readonly number[], offset: Offset): Offset => [
  Math.floor(at[0]) + offset[0],
  Math.floor(at[1]) + offset[1],
  Math.floor(at[2]) + offset[2],
];

/** Gives the result of a pass at a cell. It keeps those of the passes that others read. */
function evaluator({ uniforms, read, gatherFrom = {} }: ScalarInputs): (pass: Pass, at: Offset) => object {
  const kept = new Map<Pass, Map<string, object>>();
  const resultAt = (source: Input | Pass, at: Offset): object => {
    // Of an input with several names, a pass may use only some.
    if (source.kind === "input" && source.names.length === 1)
      return recordOf(source.names, (name) => read[name] && writtenValueIn(read[name], at, name));
    if (source.kind === "input") return recordOf(source.names, (name) => read[name] && valueIn(read[name], at));
    const results = kept.get(source) ?? new Map<string, object>();
    const result = results.get(`${at}`) ?? compute(source, at);
    kept.set(source, results.set(`${at}`, result));
    return result;
  };
  const compute = (pass: Pass, at: Offset): object => {
    const cell: Record<keyof Cell, unknown> = {
      read: (source: Input | Pass, offset: Offset = [0, 0, 0]) => resultAt(source, moved(at, offset)),
      uniforms: () => uniforms,
      index: () => at,
      lookup: (table: Parameters<Cell["lookup"]>[0], row: number, ahead = 0) =>
        table.entry(Math.floor(Math.min(Math.max((row || 0) + ahead, 0), table.rows - 1))),
      gather: ({ names }: Input, first: readonly number[], offsets: readonly Offset[]) =>
        offsets.map((offset) => recordOf(names, (name) => valueIn(gatherFrom[name], moved(first, offset)))),
    };
    return pass.compute(cell as Cell);
  };
  return compute;
}

/** `compiled` holds the outputs of the compiled code on the region. */
export function compareWithScalar(
  { name, outputs }: KernelDefinition,
  { lo, hi }: Region,
  inputs: ScalarInputs,
  compiled: Readonly<Record<string, Lattice>>,
): void {
  const compute = evaluator(inputs);
  const compareAt = (at: Offset): void => {
    const expected: Lanes = Object.assign({}, ...outputs.map((pass) => compute(pass, at)));
    for (const output in compiled) {
      const found = valueIn(compiled[output], at);
      if (Object.is(found, expected[output])) continue;
      throw new SimulationError(
        `--check: kernel ${name} gives ${found} for ${output} at (${at.join(", ")}), but as plain code it gives ` +
          `${expected[output]}; a formula must give the same whenever it is called, and change nothing outside it`,
      );
    }
  };
  for (let k = lo[2]; k <= hi[2]; k++) {
    for (let j = lo[1]; j <= hi[1]; j++) for (let i = lo[0]; i <= hi[0]; i++) compareAt([i, j, k]);
  }
}
