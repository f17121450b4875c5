/** The one driver of compiled passes: it finds the arrays by name, cuts a region into tiles, and reduces. */
import type { Backend, Strided, Tile } from "../backends/backend.ts";
import { chosenBackend } from "../backends/choice.ts";
import type { KernelDefinition } from "../compiler/graph.ts";
import type { CompiledKernel, Manifest } from "../compiler/manifest.ts";
import type { Lanes, Offset } from "../language/pass.ts";
import { readBuilt } from "./built-kernels.ts";
import { LoadedKernel } from "./loaded-kernel.ts";

export type { Strided };

/** Takes an output tile by tile, in place of storing it. */
export interface Reduction {
  addAll(values: Float64Array, start: number, end: number): void;
}

export interface Region {
  readonly lo: Offset;
  readonly hi: Offset;
}

export interface KernelCall<Uniform extends string> {
  readonly uniforms: Lanes<Uniform>;
  /** The `constants` of a graph with the same fingerprint, in place of those of the one that was compiled. */
  readonly constants?: readonly number[];
  readonly read: Readonly<Record<string, Strided>>;
  /** Outputs left out are dropped. One may be an input's own array, if no cell reads another's value of that input. */
  readonly write: Readonly<Record<string, Strided | Reduction>>;
  readonly writeFaces?: readonly Readonly<Record<string, Strided>>[];
}

export interface KernelOptions {
  /** Called once, on first use. By default it reads what the build wrote; `compileKernel` also fits. */
  readonly compile?: (definition: KernelDefinition, backend: Backend) => CompiledKernel;
  /** By default, the one that `BOXCAR_KERNELS` chooses. */
  readonly backend?: Backend;
}

/** A tile's values on their way to a reduction stay in the first or second cache. */
const STAGED_CELLS = 4096;

export class Kernel<Uniform extends string = string> {
  readonly definition: KernelDefinition<Uniform>;
  readonly #options: KernelOptions;
  #loaded?: LoadedKernel;
  /** By name, each output's place in the manifest: those of cells, and then those of each axis's faces. */
  readonly #outputPlaces = Array.from({ length: 4 }, () => new Map<string, number>());
  /** By output, a tile's values on their way to a reduction. */
  readonly #staged: Float64Array[] = [];

  constructor(definition: KernelDefinition<Uniform>, options: KernelOptions = {}) {
    this.definition = definition;
    this.#options = options;
  }

  get manifest(): Manifest {
    return this.#load().manifest;
  }

  /** Runs every pass over `region`, both corners included. */
  run(region: Region, call: KernelCall<Uniform>): void {
    const loaded = this.#load();
    const { manifest } = loaded;
    const inputs = manifest.inputs.map(({ name }) => call.read[name] ?? this.#disagree(name));
    const outputs: (Strided | undefined)[] = manifest.outputs.map(() => undefined);
    const reductions: { readonly place: number; readonly reduction: Reduction }[] = [];
    for (const name in call.write) {
      const place = this.#outputPlaces[0].get(name) ?? this.#disagree(name);
      const target = call.write[name];
      if ("addAll" in target) reductions.push({ place, reduction: target });
      else outputs[place] = target;
    }
    call.writeFaces?.forEach((targets, axis) => {
      for (const name in targets)
        outputs[this.#outputPlaces[1 + axis].get(name) ?? this.#disagree(name)] = targets[name];
    });
    loaded.setUniforms(call.uniforms, call.constants);

    forEachTile(region, reductions.length > 0 ? stagedTile(manifest, region) : manifest.tile, (tile) => {
      for (const { place } of reductions) outputs[place] = this.#stage(place, tile);
      loaded.sweep(tile, inputs, outputs);
      const cells = tile.size[0] * tile.size[1] * tile.size[2];
      for (const { place, reduction } of reductions) reduction.addAll(this.#staged[place], 0, cells);
    });
  }

  #stage(place: number, { lo, size: [nx, ny, nz] }: Tile): Strided {
    if (!(this.#staged[place]?.length >= nx * ny * nz)) this.#staged[place] = new Float64Array(nx * ny * nz);
    return { data: this.#staged[place], origin: 0 - lo[0] - nx * (lo[1] + ny * lo[2]), jStride: nx, kStride: nx * ny };
  }

  #disagree(name: string): never {
    throw new Error(`kernel ${this.definition.name} and its caller disagree about "${name}"`);
  }

  #load(): LoadedKernel {
    if (this.#loaded) return this.#loaded;
    const { compile = readBuilt, backend = chosenBackend() } = this.#options;
    const loaded = new LoadedKernel(compile(this.definition, backend), this.definition.tables);
    for (const [place, { name, axis = -1 }] of loaded.manifest.outputs.entries())
      this.#outputPlaces[1 + axis].set(name, place);
    this.#loaded = loaded;
    return loaded;
  }
}

/** A tile of about `STAGED_CELLS`, unless the passes would then spend most of their time on its margins. */
function stagedTile({ tile, delay }: Manifest, { lo, hi }: Region): Offset {
  if (delay > 1) return tile;
  const nx = Math.min(tile[0], hi[0] - lo[0] + 1);
  const ny = Math.min(tile[1], hi[1] - lo[1] + 1, Math.ceil(STAGED_CELLS / nx));
  return [nx, ny, Math.min(tile[2], Math.ceil(STAGED_CELLS / (nx * ny)))];
}

const evenPart = (length: number, limit: number): number => Math.ceil(length / Math.ceil(length / limit)) | 0;

/** Tiles of nearly equal size, since a sliver would be mostly ghost cells. */
function forEachTile({ lo, hi }: Region, largest: Offset, visit: (tile: Tile) => void): void {
  if (hi[0] < lo[0] || hi[1] < lo[1] || hi[2] < lo[2]) return;
  const nx = evenPart(hi[0] - lo[0] + 1, largest[0]);
  const ny = evenPart(hi[1] - lo[1] + 1, largest[1]);
  const nz = evenPart(hi[2] - lo[2] + 1, largest[2]);
  for (let k = lo[2]; k <= hi[2]; k += nz) {
    for (let j = lo[1]; j <= hi[1]; j += ny) {
      for (let i = lo[0]; i <= hi[0]; i += nx) {
        const size: Offset = [Math.min(nx, hi[0] - i + 1), Math.min(ny, hi[1] - j + 1), Math.min(nz, hi[2] - k + 1)];
        visit({ lo: [i, j, k], size });
      }
    }
  }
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
