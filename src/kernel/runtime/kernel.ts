/** The one driver of compiled passes: it cuts a region into tiles, moves data in and out, and reduces. */
import { readFileSync } from "node:fs";
import type { Input, Lanes, Offset, Pass, Table, Uniforms } from "../language/pass.ts";
import { BlockCopies } from "./block-copies.ts";
import { nativeMachine } from "./native.ts";
import { WasmModule } from "./wasm.ts";

/** An array in which cell (i, j, k) is at `origin + i + j * jStride + k * kStride`. */
export interface Strided {
  readonly data: Float64Array;
  readonly origin: number;
  readonly jStride: number;
  readonly kStride: number;
}

/** Takes an output tile by tile, in place of storing it. */
export interface Reduction {
  addAll(values: Float64Array, start: number, end: number): void;
}

export interface Region {
  readonly lo: Offset;
  readonly hi: Offset;
}

export interface KernelDefinition<Uniform extends string = string> {
  /** `import.meta.url` of the `.kernel.ts` file that exports the kernel. */
  readonly module: string;
  readonly name: string;
  readonly inputs: readonly Input[];
  readonly uniforms: Uniforms<Uniform>;
  readonly tables?: readonly Table[];
  /** Passes whose results the caller may take. The passes that they read run first. */
  readonly outputs: readonly Pass<Lanes>[];
  /** Passes on the low face of each cell, one per axis, which the caller may take on every face of the region. */
  readonly faceOutputs?: readonly Pass<Lanes>[];
  /** How far from a cell the inputs are read: the ghost width needed. The build checks it. Default 0. */
  readonly reach?: number;
  /** The largest block of cells that goes through the passes in one sweep along z. */
  readonly tile?: Offset;
}

export interface KernelCall<Uniform extends string> {
  readonly uniforms: Lanes<Uniform>;
  readonly read: Readonly<Record<string, Strided>>;
  /** Outputs left out are dropped. One may be an input's own array, if no cell reads another's value of that input. */
  readonly write: Readonly<Record<string, Strided | Reduction>>;
  readonly writeFaces?: readonly Readonly<Record<string, Strided>>[];
}

/** Doubles in a vector of the widest back end. */
export const WIDEST_VECTOR = 4;

/** Where a value lies in the kernel's memory, and how many cells it has below and above the tile. */
export interface Slot {
  readonly origin: number;
  readonly below: Offset;
  readonly above: Offset;
  /** The tick at which its lowest plane is written. */
  readonly firstTick: number;
}

/** The layout of a compiled kernel's memory, in doubles. */
export interface Manifest {
  readonly tile: Offset;
  readonly jStride: number;
  readonly kStride: number;
  readonly length: number;
  /** A sweep takes this many more ticks than the tile has planes. */
  readonly delay: number;
  /** A cell's operations, without ghost cells or the rounds of `iterate`, and how many are roots and quotients. */
  readonly work: { readonly operations: number; readonly divisions: number };
  readonly tables: readonly number[];
  readonly inputs: Readonly<Record<string, Slot>>;
  readonly outputs: Readonly<Record<string, Slot>>;
  readonly faceOutputs: readonly Readonly<Record<string, Slot>>[];
}

interface Compiled {
  /** Computes all that depends only on the uniforms. */
  readonly prepare: () => void;
  /** Runs each stage on one plane. */
  readonly advance: (tick: number, nx: number, ny: number) => void;
}

interface Loaded extends Compiled {
  readonly manifest: Manifest;
  readonly heap: Float64Array;
  readonly copies: BlockCopies;
}

/** The path of a kernel's compiled form, which lies beside its module. */
export const compiledFile = ({ module, name }: KernelDefinition, extension: "wasm" | "avx2" | "json"): URL =>
  new URL(`${name}.${extension}`, module);

export class Kernel<Uniform extends string = string> {
  readonly definition: KernelDefinition<Uniform>;
  #loaded?: Loaded;
  /** By output, a tile's values on their way to a reduction. */
  readonly #gathered = new Map<Slot, Float64Array>();

  readonly #findMachine: typeof nativeMachine;

  /** Where `findMachine` gives none, WebAssembly does the work. */
  constructor(definition: KernelDefinition<Uniform>, findMachine = nativeMachine) {
    this.definition = definition;
    this.#findMachine = findMachine;
  }

  /** Runs every pass over `region`, both corners included. */
  run(region: Region, call: KernelCall<Uniform>): void {
    this.#loaded ??= this.#load();
    const { manifest, heap, copies, prepare, advance } = this.#loaded;
    const outputs: [Slot, Strided | Reduction][] = [];
    for (const name in call.write) outputs.push([this.#find(manifest.outputs, name), call.write[name]]);
    for (const [axis, targets] of call.writeFaces?.entries() ?? []) {
      for (const name in targets) outputs.push([this.#find(manifest.faceOutputs[axis], name), targets[name]]);
    }
    const { names } = this.definition.uniforms;
    for (let n = 0; n < names.length; n++) heap[n] = call.uniforms[names[n]];
    prepare();
    for (const tile of tilesOf(region, manifest.tile)) {
      const [nx, ny, nz] = tile.size;
      // Between two ticks, the outputs of the first leave, and then the inputs of the second come in.
      copies.clear();
      for (const [slot, target] of outputs)
        copyOut(this.#loaded, slot, "addAll" in target ? this.#gather(slot, tile) : target, tile);
      for (const name in manifest.inputs)
        copyIn(this.#loaded, manifest.inputs[name], this.#find(call.read, name), tile);
      for (let tick = 0; tick < nz + manifest.delay; tick++) {
        copies.runTick(tick);
        advance(tick, nx, ny);
      }
      copies.runTick(nz + manifest.delay);
      for (const [slot, target] of outputs)
        if ("addAll" in target) target.addAll(this.#gathered.get(slot) as Float64Array, 0, nx * ny * nz);
    }
  }

  #gather(slot: Slot, { lo, size: [nx, ny] }: Tile): Strided {
    const { tile } = (this.#loaded as Loaded).manifest;
    const data = this.#gathered.get(slot) ?? new Float64Array(tile[0] * tile[1] * tile[2]);
    this.#gathered.set(slot, data);
    return { data, origin: 0 - lo[0] - nx * (lo[1] + ny * lo[2]), jStride: nx, kStride: nx * ny };
  }

  #find<Value>(values: Readonly<Record<string, Value>>, name: string): Value {
    if (!(name in values)) throw new Error(`kernel ${this.definition.name} and its caller disagree about "${name}"`);
    return values[name];
  }

  #load(): Loaded {
    const manifest: Manifest = JSON.parse(readFileSync(compiledFile(this.definition, "json"), "utf8"));
    const module = new WasmModule<Compiled>(compiledFile(this.definition, "wasm"));
    const heap = module.heap(manifest.length);
    this.definition.tables?.forEach((table, index) => {
      let at = manifest.tables[index];
      for (let row = 0; row < table.rows; row++) {
        const entry = table.entry(row);
        for (const column of table.columns) heap[at++] = entry[column];
      }
    });
    const [machine, copies] = [this.#findMachine(), new BlockCopies(this.#findMachine)];
    if (!machine) return { manifest, heap, copies, ...module.exports };
    const [native, start] = [
      machine.load(readFileSync(compiledFile(this.definition, "avx2"))),
      machine.addressOf(heap),
    ];
    return {
      manifest,
      heap,
      copies,
      prepare: module.exports.prepare,
      advance: (tick, nx, ny) => native(start, tick, nx, ny),
    };
  }
}

interface Tile {
  readonly lo: Offset;
  readonly size: Offset;
}

const evenPart = (length: number, limit: number): number => Math.ceil(length / Math.ceil(length / limit)) | 0;

/** Tiles of nearly equal size, since a sliver would be mostly ghost cells. */
function* tilesOf({ lo, hi }: Region, largest: Offset): Generator<Tile> {
  const nx = evenPart(hi[0] - lo[0] + 1, largest[0]);
  const ny = evenPart(hi[1] - lo[1] + 1, largest[1]);
  const nz = evenPart(hi[2] - lo[2] + 1, largest[2]);
  for (let k = lo[2]; k <= hi[2]; k += nz) {
    for (let j = lo[1]; j <= hi[1]; j += ny) {
      for (let i = lo[0]; i <= hi[0]; i += nx) {
        const size: Offset = [Math.min(nx, hi[0] - i + 1), Math.min(ny, hi[1] - j + 1), Math.min(nz, hi[2] - k + 1)];
        yield { lo: [i, j, k], size };
      }
    }
  }
}

/** Where an array has a cell. */
const placeOf = ({ origin, jStride, kStride }: Strided, i: number, j: number, k: number): number =>
  (origin + i + j * jStride + k * kStride) | 0;

function copyIn({ manifest, heap, copies }: Loaded, slot: Slot, source: Strided, { lo, size }: Tile): void {
  const { below, above, firstTick } = slot;
  const { jStride, kStride } = manifest;
  const nx = below[0] + size[0] + above[0];
  const ny = below[1] + size[1] + above[1];
  const nz = below[2] + size[2] + above[2];
  const from = placeOf(source, lo[0] - below[0], lo[1] - below[1], lo[2] - below[2]);
  const to = slot.origin - below[0] - below[1] * jStride - below[2] * kStride;
  const { data, jStride: jFrom, kStride: kFrom } = source;
  copies.add(data, from, jFrom, kFrom, heap, to, jStride, kStride, nx, ny, nz, firstTick);
  // A row shorter than a vector repeats its last cell. Stale values there could keep an iteration going.
  for (let i = nx; i < WIDEST_VECTOR; i++)
    copies.add(data, from + nx - 1, jFrom, kFrom, heap, to + i, jStride, kStride, 1, ny, nz, firstTick);
}

function copyOut(
  { manifest, heap, copies }: Loaded,
  { origin, above, firstTick }: Slot,
  target: Strided,
  tile: Tile,
): void {
  const { jStride, kStride } = manifest;
  const { data, jStride: jTo, kStride: kTo } = target;
  const to = placeOf(target, tile.lo[0], tile.lo[1], tile.lo[2]);
  const nx = tile.size[0] + above[0];
  const ny = tile.size[1] + above[1];
  const nz = tile.size[2] + above[2];
  copies.add(heap, origin, jStride, kStride, data, to, jTo, kTo, nx, ny, nz, firstTick + 1);
}

/** The greatest value of an output; NaN if any is. */
export class Maximum implements Reduction {
  value = -Infinity;

  addAll(values: Float64Array, start: number, end: number): void {
    let most = this.value;
    for (let n = start; n < end; n++) if (!(values[n] <= most)) most = Math.max(most, values[n]);
    this.value = most;
  }
}
