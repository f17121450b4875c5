/** The one driver of compiled passes: it finds the arrays by name, cuts a region into tiles, and reduces. */
import type { Backend, Region, Strided, Tile } from "../backends/backend.ts";
import { chosenBackend } from "../backends/choice.ts";
import { INDEX_INPUTS, type KernelDefinition } from "../compiler/graph.ts";
import type { AccumulatedOutput, CompiledKernel, Manifest } from "../compiler/manifest.ts";
import { type Lanes, type Offset, recordOf } from "../language/pass.ts";
import { BlockCopies } from "./block-copies.ts";
import { readBuilt } from "./built-kernels.ts";
import { isChecking } from "./checking.ts";
import type { GridArrays } from "./grid-binding.ts";
import { LoadedKernel } from "./loaded-kernel.ts";
import { REDUCTIONS, type Reduction } from "./reductions.ts";
import { compareWithScalar } from "./scalar-check.ts";
import { IndexArray, isContiguous, type Lattice, StagedArray } from "./staging.ts";

export type { Region, Strided };

export interface KernelCall<Uniform extends string> extends GridArrays {
  readonly uniforms: Lanes<Uniform>;
  /** The `constants` of a graph with the same fingerprint, in place of those of the one that was compiled. */
  readonly constants?: readonly number[];
  /** The definition that those came from, whose passes `--check` runs in place of the kernel's own. */
  readonly definition?: KernelDefinition;
  readonly read: Readonly<Record<string, Lattice>>;
  /** Outputs left out are dropped. One may be an input's own array, if no cell reads another's value of that input. */
  readonly write: Readonly<Record<string, Lattice | Reduction>>;
  readonly writeFaces?: readonly Readonly<Record<string, Lattice>>[];
}

export interface KernelOptions {
  /** Called once, on first use. By default it reads what the build wrote; `compileKernel` also fits. */
  readonly compile?: (definition: KernelDefinition, backend: Backend) => CompiledKernel;
  /** By default, the one that `BOXCAR_KERNELS` chooses. */
  readonly backend?: Backend;
}

/** A tile's staged values stay in the first or second cache. */
const STAGED_CELLS = 4096;

/** An output that goes to a reduction. */
interface Reduced {
  readonly place: number;
  readonly reduction: Reduction;
  /** If the code does that reduction itself. */
  readonly accumulated: AccumulatedOutput | undefined;
  /** A sum's accumulators may fail to be exact, so its values are kept all the same. */
  readonly isStaged: boolean;
}

/** An input or an output whose rows are not contiguous. */
interface Copied {
  readonly place: number;
  readonly lattice: Lattice;
}

/** Holds the place of an index until there is a tile. */
const NO_ARRAY: Lattice = { data: new Float64Array(0), origin: 0, jStride: 0, kStride: 0 };

export class Kernel<Uniform extends string = string> {
  readonly definition: KernelDefinition<Uniform>;
  readonly #options: KernelOptions;
  #loaded?: LoadedKernel;
  #isChecking = false;
  /** By name, each output's place in the manifest: those of cells, and then those of each axis's faces. */
  readonly #outputPlaces = Array.from({ length: 4 }, () => new Map<string, number>());
  /** These are by place in the manifest. */
  #indices: readonly (IndexArray | undefined)[] = [];
  #stagedInputs: readonly StagedArray[] = [];
  #stagedOutputs: readonly StagedArray[] = [];
  #accumulated: readonly (AccumulatedOutput | undefined)[] = [];
  readonly #copies = new BlockCopies();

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
    if (this.#isChecking) this.#check(region, call);
    this.#run(loaded, region, call);
  }

  /** A trial run, which writes only to arrays of its own. Our own kernels are long, so one cell of theirs is tried. */
  #check(whole: Region, call: KernelCall<Uniform>): void {
    const definition = call.definition ?? this.definition;
    if (isEmpty(whole) || definition.scatters || definition.stores) return;
    const region = definition.module ? { lo: whole.hi, hi: whole.hi } : whole;
    const { lo, hi } = region;
    const tile: Tile = { lo, size: [hi[0] - lo[0] + 1, hi[1] - lo[1] + 1, hi[2] - lo[2] + 1] };
    const write = recordOf(Object.keys(call.write), () =>
      new StagedArray({ below: [0, 0, 0], above: [0, 0, 0] }).on(tile),
    );
    this.#run(this.#load(), region, { ...call, write, writeFaces: undefined });
    compareWithScalar(definition, region, call, write);
  }

  #run(loaded: LoadedKernel, region: Region, call: KernelCall<Uniform>): void {
    const { manifest } = loaded;
    const indices = this.#indices;
    const inputs: Strided[] = [];
    const outputs: (Strided | undefined)[] = manifest.outputs.map(() => undefined);
    const copiedIn: Copied[] = [];
    const copiedOut: Copied[] = [];
    const reduced: Reduced[] = [];
    manifest.inputs.forEach(({ name }, place) => {
      const lattice = indices[place] ? NO_ARRAY : (call.read[name] ?? this.#disagree(name));
      inputs.push(lattice);
      if (!isContiguous(lattice)) copiedIn.push({ place, lattice });
    });
    const take = (places: ReadonlyMap<string, number>, targets: KernelCall<Uniform>["write"]): void => {
      for (const name in targets) {
        const place = places.get(name) ?? this.#disagree(name);
        const target = targets[name];
        if ("addAll" in target) reduced.push(this.#reduced(place, target));
        else if (isContiguous(target)) outputs[place] = target;
        else copiedOut.push({ place, lattice: target });
      }
    };
    take(this.#outputPlaces[0], call.write);
    for (const [axis, targets] of call.writeFaces?.entries() ?? []) take(this.#outputPlaces[1 + axis], targets);
    if (copiedOut.length > 0) this.#refuseOverwriting(inputs, copiedOut);
    const stages = copiedIn.length + copiedOut.length > 0 || reduced.some(({ isStaged }) => isStaged);

    if (isEmpty(region)) return;
    loaded.open(call);
    forEachTile(region, stages ? stagedTile(manifest, region) : manifest.tile, (tile) => {
      for (let place = 0; place < indices.length; place++) inputs[place] = indices[place]?.on(tile) ?? inputs[place];
      for (const { place } of copiedIn) inputs[place] = this.#stagedInputs[place].on(tile);
      for (const { place } of copiedOut) outputs[place] = this.#stagedOutputs[place].on(tile);
      for (const { place, isStaged } of reduced) if (isStaged) outputs[place] = this.#stagedOutputs[place].on(tile);
      if (copiedIn.length > 0) this.#copy("from", copiedIn, this.#stagedInputs, tile);
      loaded.sweep(tile, inputs, outputs);
      if (copiedOut.length > 0) this.#copy("to", copiedOut, this.#stagedOutputs, tile);
      for (const { place, reduction, accumulated } of reduced) {
        if (accumulated && loaded.drain(accumulated, reduction)) continue;
        reduction.addAll(this.#stagedOutputs[place].data, 0, tile.size[0] * tile.size[1] * tile.size[2]);
      }
    });
    loaded.close();
  }

  #reduced(place: number, reduction: Reduction): Reduced {
    const offered = this.#accumulated[place];
    const accumulated = offered && reduction instanceof REDUCTIONS[offered.kind] ? offered : undefined;
    return { place, reduction, accumulated, isStaged: !accumulated || accumulated.kind === "sum" };
  }

  /** `LoadedKernel` does this for contiguous arrays, but of these it sees only the copies. */
  #refuseOverwriting(inputs: readonly Strided[], copiedOut: readonly Copied[]): void {
    const { name, inputs: ports } = this.manifest;
    for (const { lattice } of copiedOut) {
      const port = ports.find((_, n) => inputs[n].data === lattice.data && inputs[n].origin === lattice.origin);
      if (port && [...port.below, ...port.above].some(Boolean))
        throw new Error(`kernel ${name} reads "${port.name}" in neighbouring cells, so it cannot overwrite it`);
    }
  }

  #copy(direction: "from" | "to", copied: readonly Copied[], staged: readonly StagedArray[], tile: Tile): void {
    this.#copies.clear();
    for (const { place, lattice } of copied) staged[place].copy(direction, lattice, tile, this.#copies);
    this.#copies.flush();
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
    const { inputs, outputs, reductions } = loaded.manifest;
    this.#indices = inputs.map((port) =>
      INDEX_INPUTS.includes(port.name) ? new IndexArray(INDEX_INPUTS.indexOf(port.name), port) : undefined,
    );
    this.#stagedInputs = inputs.map((port) => new StagedArray(port));
    this.#stagedOutputs = outputs.map((port) => new StagedArray(port));
    this.#accumulated = outputs.map(({ name, axis }) =>
      reductions.find((each) => each.name === name && axis === undefined),
    );
    this.#isChecking = isChecking();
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

const isEmpty = ({ lo, hi }: Region): boolean => hi[0] < lo[0] || hi[1] < lo[1] || hi[2] < lo[2];

const evenPart = (length: number, limit: number): number => Math.ceil(length / Math.ceil(length / limit)) | 0;

/** Tiles of nearly equal size, since a sliver would be mostly ghost cells. */
function forEachTile({ lo, hi }: Region, largest: Offset, visit: (tile: Tile) => void): void {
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
