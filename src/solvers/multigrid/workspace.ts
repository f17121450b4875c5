/**
 * The memory of `loops.as.ts`, in which one rank keeps a level's working copies. A cycle passes over them dozens of
 * times, with ghost cells filled in between, so they stay here rather than being copied in a tile at a time.
 */
import type { Communicator } from "../../comm/index.ts";
import { SimulationError } from "../../errors.ts";
import { WasmModule } from "../../kernel/index.ts";

type Loop =
  | "residual"
  | "restrict"
  | "addInterpolated"
  | "combine"
  | "copyListed"
  | "extrapolate"
  | "interpolateFaces"
  | "findMismatch"
  | "split"
  | "merge"
  | "relax"
  | "copyListedSingles"
  | "extrapolateSingles"
  | "absorbValues";

export type Loops = Record<Loop, (...args: number[]) => void> & { maxNorm(...args: number[]): number };

/** Arrays are a cache line apart, so that a vector may reach past the end of one. */
const LINE_BYTES = 64;
const LIMIT_BYTES = 2 ** 32;

export class Workspace {
  readonly comm: Communicator;
  /** Address 0 stands for none. */
  #used = LINE_BYTES;
  #contents: [address: number, array: Int32Array | Float64Array][] = [];
  #module: WasmModule<Loops> | undefined;

  constructor(comm: Communicator) {
    this.comm = comm;
  }

  /** The address of new, zeroed bytes. Growing would void every view, so all is reserved before anything is used. */
  reserve(bytes: number): number {
    if (this.#module) throw new Error("a workspace cannot grow once it is in use");
    const address = this.#used;
    this.#used += LINE_BYTES * (Math.ceil(bytes / LINE_BYTES) + 1);
    if (this.#used > LIMIT_BYTES) {
      throw new SimulationError(`multigrid needs over 4 GiB on rank ${this.comm.rank}; run on more ranks`);
    }
    return address;
  }

  /** Reserves room for a copy of an array, and gives its address. */
  copyIn(array: Int32Array | Float64Array): number {
    const address = this.reserve(array.byteLength);
    this.#contents.push([address, array]);
    return address;
  }

  get loops(): Loops {
    return this.#open().exports;
  }

  get buffer(): ArrayBufferLike {
    return this.#open().heap(0).buffer;
  }

  #open(): WasmModule<Loops> {
    if (this.#module) return this.#module;
    this.#module = new WasmModule<Loops>(new URL("loops.wasm", import.meta.url));
    const { buffer } = this.#module.heap(this.#used / 8);
    for (const [address, array] of this.#contents.splice(0)) {
      new Uint8Array(buffer, address, array.byteLength).set(
        new Uint8Array(array.buffer, array.byteOffset, array.byteLength),
      );
    }
    return this.#module;
  }
}

/** Doubles in a workspace. */
export class Vector {
  readonly workspace: Workspace;
  readonly address: number;
  readonly length: number;
  #data: Float64Array | undefined;

  /** From its first contents, or a number of zeros. */
  constructor(workspace: Workspace, contents: Float64Array | number) {
    this.workspace = workspace;
    this.address = typeof contents === "number" ? workspace.reserve(8 * contents) : workspace.copyIn(contents);
    this.length = typeof contents === "number" ? contents : contents.length;
  }

  get data(): Float64Array {
    this.#data ??= new Float64Array(this.workspace.buffer, this.address, this.length);
    return this.#data;
  }

  /** this = scale this + factor other */
  add(other: Vector, factor = 1, scale = 1): void {
    this.workspace.loops.combine(this.address, scale, other.address, factor, 0, this.length);
  }

  /** Between two lists in the workspace, from entry `start` up to `end - 1`. */
  copyListed(sources: number, targets: number, start: number, end: number): void {
    this.workspace.loops.copyListed(this.address, sources, targets, start, end);
  }

  addConstant(value: number): void {
    this.workspace.loops.combine(this.address, 1, this.address, 0, value, this.length);
  }
}
