/** A compiled kernel that is ready to run. No array reaches its code without being checked here. */
import { isFloat64Array } from "node:util/types";
import { type Executable, placeOf, type Strided, type Tile } from "../backends/backend.ts";
import { BACKENDS } from "../backends/choice.ts";
import type { CompiledKernel, Manifest, Port } from "../compiler/manifest.ts";
import { PoolWriter } from "../compiler/uniform-pool.ts";
import type { Lanes, Table } from "../language/pass.ts";

export class LoadedKernel {
  readonly manifest: Manifest;
  readonly #executable: Executable;
  readonly #pool: PoolWriter;
  /** The inputs that some cell reads at another's place. */
  readonly #stencilInputs: readonly number[];

  constructor(compiled: CompiledKernel, tables: readonly Table[] = []) {
    const { manifest } = compiled;
    this.manifest = manifest;
    this.#executable = BACKENDS[manifest.backend].load(compiled);
    this.#pool = new PoolWriter(manifest.uniforms, this.#executable.memory);
    this.#stencilInputs = manifest.inputs.flatMap(({ below, above }, n) =>
      [...below, ...above].some(Boolean) ? n : [],
    );
    for (const index of manifest.memory.tables.keys()) this.#fill(index, tables[index]);
  }

  /** `constants` replace those of the graph that was compiled. They are another's, with the same fingerprint. */
  setUniforms(uniforms: Lanes, constants?: readonly number[]): void {
    this.#pool.update(uniforms, constants);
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
    this.#executable.sweep(tile, inputs, outputs);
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
