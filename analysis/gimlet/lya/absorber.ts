/** The driver of `absorb.as.ts`: it holds a tile of whole lines in wasm's memory. */
import type { Box } from "../../../src/amr/index.ts";
import { erfTable, type Strided, WasmModule } from "../../../src/kernel/index.ts";
import { axesAcross } from "../../../src/solvers/index.ts";

interface Exports {
  erfEach(from: number, to: number, count: number): void;
  prepare(cells: number, profiles: number, pixels: number, perSpeed: number, perKelvin: number): void;
  absorb(density: number, temperature: number, velocity: number, step: number, factor: number): number;
  convolve(depth: number, step: number, weights: number): void;
}

/** The line's physics, in units of a pixel. */
export interface LineShape {
  /** 1 / du, in s/km. */
  readonly pixelsPerSpeed: number;
  /** (b / du)^2 / T. */
  readonly squareWidthPerKelvin: number;
  /** sigma0 lambda / (2 H), in cm^3. */
  readonly factor: number;
  /** For damping wings, the weights of `lorentzWeights`. */
  readonly wings?: Float64Array;
}

const BYTES = 8;

/** To whole cache lines. */
const padded = (length: number): number => 8 * Math.ceil(length / 8);

let compiled: WasmModule<Exports> | undefined;

/** @internal The module, with erf's table at the start of its memory. */
export function absorptionModule(): WasmModule<Exports> {
  if (!compiled) {
    compiled = new WasmModule(new URL("absorb.wasm", import.meta.url));
    compiled.heap(erfTable().length).set(erfTable());
  }
  return compiled;
}

/** One at a time: they all share the module's memory. */
export class Absorber {
  readonly #module = absorptionModule();
  readonly #axis: number;
  readonly #shape: LineShape;
  /** Places in the memory, in doubles. */
  readonly #weights = erfTable().length;
  readonly #tiles: number;

  constructor(axis: number, cells: number, shape: LineShape) {
    const profiles = this.#weights + padded(cells);
    const pixels = profiles + padded(5 * (cells + 1));
    this.#axis = axis;
    this.#shape = shape;
    this.#tiles = pixels + padded(26 * cells + 16);
    const heap = this.#module.heap(this.#tiles).fill(0, pixels, this.#tiles);
    heap.set(shape.wings ?? [], this.#weights);
    this.#module.exports.prepare(
      cells,
      BYTES * profiles,
      BYTES * pixels,
      shape.pixelsPerSpeed,
      shape.squareWidthPerKelvin,
    );
  }

  /**
   * The optical depth of a tile, lent until the next call. `fill` supplies n_HI, temperature and velocity.
   * Undefined if a cell's values make no sense.
   */
  depthOf(tile: Box, fill: (gas: readonly Strided[]) => void): Strided | undefined {
    const { lo, size } = tile;
    // Rows of an odd number of cache lines, in order along the axis, keep a line's cells from competing for the same few
    // sets of the cache.
    const row = padded(size[0]) | 8;
    const strides = this.#axis === 2 ? [1, row * size[2], row] : [1, row, row * size[1]];
    const [, jStride, kStride] = strides;
    const length = row * size[1] * size[2];
    const data = this.#module.heap(this.#tiles + 3 * length);
    const origin = this.#tiles - lo[0] - lo[1] * jStride - lo[2] * kStride;
    const gas = [0, 1, 2].map((n) => ({ data, origin: origin + n * length, jStride, kStride }));
    fill(gas);

    const { absorb, convolve } = this.#module.exports;
    const { factor, wings } = this.#shape;
    const step = BYTES * strides[this.#axis];
    const apart = BYTES * length;
    const [fast, slow] = axesAcross(this.#axis);
    for (let b = 0; b < size[slow]; b++) {
      for (let a = 0; a < size[fast]; a++) {
        const at = BYTES * (this.#tiles + a * strides[fast] + b * strides[slow]);
        if (!absorb(at, at + apart, at + 2 * apart, step, factor)) return undefined;
        if (wings) convolve(at, step, BYTES * this.#weights);
      }
    }
    return gas[0];
  }
}
