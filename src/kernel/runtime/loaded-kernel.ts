/** A compiled kernel that is ready to run. No array reaches its code without being checked here. */
import { isFloat64Array } from "node:util/types";
import { type Executable, placeOf, type Strided, type Tile, type Window } from "../backends/backend.ts";
import { BACKENDS } from "../backends/choice.ts";
import { ACCUMULATOR_WIDTH } from "../compiler/accumulators.ts";
import type { AccumulatedOutput, CompiledKernel, Manifest, Port } from "../compiler/manifest.ts";
import { PoolWriter } from "../compiler/uniform-pool.ts";
import type { Lanes, Table } from "../language/pass.ts";
import { type GridArrays, GridBinding, OutsideGridError } from "./grid-binding.ts";
import type { Reduction } from "./reductions.ts";

const NEUTRAL = { min: Infinity, max: -Infinity } as const;

/** What the accumulators hold before a sweep. */
function emptyAccumulators({ grids, reductions }: Manifest): Float64Array {
  const checks = grids.flatMap((grid) => grid.checks.map(() => 0));
  const values = [...checks, ...reductions.flatMap(({ kind }) => (kind === "sum" ? [0, 0] : NEUTRAL[kind]))];
  return Float64Array.from(values.flatMap((value) => Array<number>(ACCUMULATOR_WIDTH).fill(value)));
}

export class LoadedKernel {
  readonly manifest: Manifest;
  readonly #executable: Executable;
  #pool: PoolWriter;
  readonly #grids: GridBinding | undefined;
  /** Those of the call in hand. Without them, a kernel that has grids may not run. */
  #windows: readonly Window[] | undefined;
  readonly #emptyAccumulators: Float64Array;
  /** The inputs that some cell reads at another's place. */
  readonly #stencilInputs: readonly number[];

  constructor(compiled: CompiledKernel, tables: readonly Table[] = []) {
    const { manifest } = compiled;
    this.manifest = manifest;
    this.#executable = BACKENDS[manifest.backend].load(compiled);
    this.#grids = manifest.grids.length > 0 ? new GridBinding(manifest) : undefined;
    this.#pool = this.#newPool();
    this.#emptyAccumulators = emptyAccumulators(manifest);
    this.#stencilInputs = manifest.inputs.flatMap(({ below, above }, n) =>
      [...below, ...above].some(Boolean) ? n : [],
    );
    for (const index of manifest.memory.tables.keys()) this.#fill(index, tables[index]);
  }

  /** Starts a call. `constants` replace those of the graph that was compiled. They are another's, with the same fingerprint. */
  open(call: GridArrays & { readonly uniforms: Lanes; readonly constants?: readonly number[] }): void {
    this.#windows = undefined;
    const windows = this.#grids?.bind(call);
    if (windows) {
      const { memory } = this.#executable;
      this.#executable.open(windows);
      if (this.#executable.memory !== memory) this.#pool = this.#newPool();
    }
    this.#pool.update(call.uniforms, call.constants, this.#grids?.values);
    this.#windows = windows;
  }

  /** Ends a call, after its sweeps. */
  close(): void {
    if (this.#windows) this.#executable.close(this.#windows);
    this.#windows = undefined;
  }

  /** Gives a reduction what the last sweep has accumulated. False, with nothing given, for a sum that is not exact. */
  drain({ kind, first }: AccumulatedOutput, reduction: Reduction): boolean {
    const { memory } = this.#executable;
    const start = this.#startOf(first);
    const end = this.#startOf(first + (kind === "sum" ? 2 : 1));
    for (let at = start + ACCUMULATOR_WIDTH; at < end; at++) if (Number.isNaN(memory[at])) return false;
    reduction.addAll(memory, start, end);
    return true;
  }

  /** The arrays are in the manifest's order. An output that is undefined is dropped. */
  sweep(tile: Tile, inputs: readonly Strided[], outputs: readonly (Strided | undefined)[]): void {
    const { manifest } = this;
    if (inputs.length !== manifest.inputs.length || outputs.length !== manifest.outputs.length)
      throw new RangeError(`kernel ${manifest.name} was given the wrong number of arrays`);
    for (let axis = 0; axis < 3; axis++) {
      const cells = tile.size[axis];
      if (!(isInteger(tile.lo[axis]) && isInteger(cells) && cells > 0 && cells <= manifest.tile[axis]))
        throw new RangeError(`kernel ${manifest.name} cannot run on (${tile.size}) cells from (${tile.lo})`);
    }
    for (let n = 0; n < inputs.length; n++) this.#check(manifest.inputs[n], inputs[n], tile);
    for (let n = 0; n < outputs.length; n++) {
      const output = outputs[n];
      if (!output) continue;
      this.#check(manifest.outputs[n], output, tile);
      for (const m of this.#stencilInputs) {
        if (inputs[m].data === output.data && inputs[m].origin === output.origin)
          throw new Error(
            `kernel ${manifest.name} reads "${manifest.inputs[m].name}" in neighbouring cells, so it cannot overwrite it`,
          );
      }
    }
    if (this.#grids) this.#checkWindows(outputs);
    if (this.#emptyAccumulators.length > 0) this.#executable.memory.set(this.#emptyAccumulators, this.#startOf(0));
    this.#executable.sweep(tile, inputs, outputs);
    if (this.#grids) this.#refuseStrays();
  }

  #newPool(): PoolWriter {
    return new PoolWriter(this.manifest.uniforms, this.#executable.memory, this.#grids?.names);
  }

  #startOf(accumulator: number): number {
    return this.manifest.memory.accumulators + accumulator * ACCUMULATOR_WIDTH;
  }

  /** What a cell gathered from an array that is being written would depend on the order of the cells. */
  #checkWindows(outputs: readonly (Strided | undefined)[]): void {
    const { name } = this.manifest;
    const windows = this.#windows;
    if (!windows) throw new Error(`kernel ${name} has not been given its grids`);
    for (const window of windows) {
      const isShared = (other: Window): boolean => other !== window && other.isWritten && other.data === window.data;
      if (windows.some(isShared) || outputs.some((output) => output?.data === window.data))
        throw new Error(`kernel ${name} gathers from an array or scatters to it, so it cannot write that too`);
    }
  }

  #refuseStrays(): void {
    const { memory } = this.#executable;
    for (const grid of this.manifest.grids) {
      for (const check of grid.checks) {
        for (let at = this.#startOf(check), end = at + ACCUMULATOR_WIDTH; at < end; at++)
          if (memory[at] !== 0) throw new OutsideGridError(this.manifest.name, grid);
      }
    }
  }

  #check({ name, below, above }: Port, array: Strided, { lo, size }: Tile): void {
    const { data, origin, jStride, kStride } = array;
    if (!isFloat64Array(data)) throw new TypeError(`kernel ${this.manifest.name} needs "${name}" in a Float64Array`);
    const first = placeOf(array, lo[0] - below[0], lo[1] - below[1], lo[2] - below[2]);
    const last = placeOf(array, lo[0] + size[0] + above[0], lo[1] + size[1] + above[1], lo[2] + size[2] + above[2]);
    const isWhole = Number.isSafeInteger(origin) && isInteger(jStride) && isInteger(kStride);
    if (!(isWhole && jStride >= 0 && kStride >= 0 && first >= 0 && last - jStride - kStride <= data.length))
      throw new RangeError(
        `kernel ${this.manifest.name} needs "${name}" on cells (${lo.map((index, axis) => index - below[axis])}) to ` +
          `(${lo.map((index, axis) => index + size[axis] + above[axis] - 1)}), which do not lie within its array`,
      );
  }

  #fill(index: number, table: Table | undefined): void {
    const { start, size } = this.manifest.memory.tables[index];
    if (!table || table.rows * table.columns.length !== size)
      throw new Error(`kernel ${this.manifest.name} was compiled for other tables`);
    let at = start;
    for (let row = 0; row < table.rows; row++) {
      const entry = table.entry(row);
      for (const column of table.columns) this.#executable.memory[at++] = entry[column];
    }
  }
}

/** Of 32 bits. */
const isInteger = (value: number): boolean => (value | 0) === value;
