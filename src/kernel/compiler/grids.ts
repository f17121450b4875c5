/**
 * Gathers from the caller's arrays, and scatters to them, at cells that a lane chooses. All the arithmetic of three
 * dimensions is done here, in the graph. A back end sees only buffers, and pairs of doubles at checked places in them.
 */
import { rounderFor } from "../../math/index.ts";
import { along, type Input, type Offset, recordOf } from "../language/pass.ts";
import { accumulator } from "./accumulators.ts";
import { Expression, lift, literal, operator } from "./expression.ts";
import type { Effect } from "./graph.ts";
import type { GridPort } from "./manifest.ts";

/** The uniforms that say where a grid lies. `size` is in cells, and the rest are in bytes from its first cell. */
export function uniformsOfGrid(grid: number): {
  readonly lo: readonly string[];
  readonly size: readonly string[];
  readonly stride: readonly string[];
  readonly lastPair: string;
} {
  const perAxis = (name: string): string[] => [0, 1, 2].map((axis) => `(grid ${grid} ${name} ${axis})`);
  return { lo: perAxis("lo"), size: perAxis("size"), stride: perAxis("stride"), lastPair: `(grid ${grid} last pair)` };
}

/** A share is split in two, in quanta of 2^-24 and 2^-49. Both add exactly, for up to 2^27 shares of at most 1 in a cell. */
export const SCATTER_ROUNDERS = [rounderFor(-24), rounderFor(-49)] as const;

const uniform = (name: string): Expression => new Expression({ kind: "uniform", name });
const rowAt = (bytes: Expression): Expression => new Expression({ kind: "row" }, [bytes]);

const rounded = (value: unknown, rounder: number): Expression =>
  operator("subtract", operator("add", value, literal(rounder)), literal(rounder));

/** What one pass does to grids. */
export class GridAccesses {
  /** By grid, whether all the cells that the pass asked for were in it. */
  readonly inside = new Map<number, Expression>();
  readonly scatters: Effect[] = [];
}

interface Port extends GridPort {
  readonly span: [number, number, number];
  readonly checks: number[];
}

/** The grids of one kernel, in the order of their first use. */
export class Grids {
  readonly ports: Port[] = [];
  /** The accumulators that the checks take. */
  accumulators = 0;
  readonly #numbers = new Map<Input | string, number>();
  #buffers = 0;

  /** The values at each offset from the cell `at`. */
  gather(pass: GridAccesses, source: Input, at: readonly unknown[], offsets: readonly Offset[]): object[] {
    const grid = this.#numberOf(source, source.names, "gather");
    const { firstBuffer } = this.ports[grid];
    const placeOf = this.#locate(pass, grid, at, offsets);
    const [least, most] = rangeAlong(0, offsets);
    const element = (row: Expression, array: number, index: number): Expression =>
      new Expression({ kind: "element", buffer: firstBuffer + array, index }, [row]);
    return offsets.map(([di, dj, dk]) => {
      if (least < most) {
        // Neighbours along x come as one pair, both of which are among the cells that have been checked.
        const first = Math.min(di - ((di - least) % 2), most - 1);
        const row = rowAt(placeOf([first, dj, dk]));
        return recordOf(source.names, (_, n) => element(row, n, di - first));
      }
      // The pair that starts at the last cell would end outside the buffer.
      const place = placeOf([di, dj, dk]);
      const lastPair = uniform(uniformsOfGrid(grid).lastPair);
      const row = rowAt(operator("min", place, lastPair));
      const isLast = operator("less", lastPair, place);
      return recordOf(source.names, (_, n) => operator("select", isLast, element(row, n, 1), element(row, n, 0)));
    });
  }

  /** Adds each value to the cell at its offset from `at`. */
  scatter(
    pass: GridAccesses,
    target: string,
    at: readonly unknown[],
    offsets: readonly Offset[],
    values: readonly unknown[],
  ): void {
    const grid = this.#numberOf(target, [target], "scatter");
    const placeOf = this.#locate(pass, grid, at, offsets);
    const [least] = rangeAlong(0, offsets);
    offsets.forEach(([di, dj, dk], n) => {
      const coarse = rounded(values[n], SCATTER_ROUNDERS[0]);
      const fine = rounded(operator("subtract", values[n], coarse), SCATTER_ROUNDERS[1]);
      const operands = [rowAt(placeOf([least, dj, dk])), coarse, fine];
      pass.scatters.push({
        kind: "scatter",
        buffer: this.ports[grid].firstBuffer,
        ahead: di - least,
        replaces: false,
        operands,
        isIdempotent: false,
      });
    });
  }

  /** Sets the cell at each offset from `at` to its value. The offsets come in pairs of neighbours along x. */
  store(
    pass: GridAccesses,
    target: string,
    at: readonly unknown[],
    offsets: readonly Offset[],
    values: readonly unknown[],
  ): void {
    if (this.#numbers.has(target)) throw new Error(`a kernel cannot both scatter and store to "${target}"`);
    const grid = this.#numberOf(target, [target], "store");
    const placeOf = this.#locate(pass, grid, at, offsets);
    const buffer = this.ports[grid].firstBuffer;
    for (let n = 0; n < offsets.length; n += 2) {
      if (`${offsets[n + 1]}` !== `${along(0, 1, offsets[n])}`)
        throw new Error("a store's offsets must come in pairs, each a cell and the next along x");
      const operands = [rowAt(placeOf(offsets[n])), lift(values[n], "real"), lift(values[n + 1], "real")];
      pass.scatters.push({ kind: "scatter", buffer, ahead: 0, replaces: true, operands, isIdempotent: false });
    }
  }

  /** A check leaves 1 in its accumulator if any cell has asked for what lies outside the grid. */
  effectsOf({ inside, scatters }: GridAccesses): Effect[] {
    const checks = [...inside].map(([grid, isInside]): Effect => {
      const first = this.accumulators++;
      this.ports[grid].checks.push(first);
      const operands = [operator("select", isInside, accumulator(first), literal(1))];
      return { kind: "accumulate", first, operands, isIdempotent: true };
    });
    return [...checks, ...scatters];
  }

  #numberOf(key: Input | string, names: readonly string[], use: GridPort["use"]): number {
    if (!this.#numbers.has(key)) {
      this.#numbers.set(key, this.ports.length);
      this.ports.push({ names: [...names], use, firstBuffer: this.#buffers, span: [1, 1, 1], checks: [] });
      this.#buffers += names.length;
    }
    return this.#numbers.get(key) as number;
  }

  /**
   * Gives the place of the cell at an offset from `at`. The index is clamped so that all the offsets lie in the grid, and
   * NaN counts as too low, so no value can lead outside the buffer.
   */
  #locate(
    pass: GridAccesses,
    grid: number,
    at: readonly unknown[],
    offsets: readonly Offset[],
  ): (offset: Offset) => Expression {
    if (at.length !== 3 || offsets.length === 0)
      throw new Error("a gather or a scatter needs three indices, and at least one offset");
    const { lo, size, stride } = uniformsOfGrid(grid);
    const { span } = this.ports[grid];
    const inBytes = (cells: readonly Expression[]): Expression =>
      cells.map((n, axis) => operator("multiply", n, uniform(stride[axis]))).reduce((a, b) => operator("add", a, b));
    const cells = at.map((index, axis) => {
      const [least, most] = rangeAlong(axis, offsets);
      span[axis] = Math.max(span[axis], most - least + 1);
      const wanted = operator("subtract", operator("floor", index), uniform(lo[axis]));
      if (wanted.scope) throw new Error("the cell of a gather cannot change within `iterate`; use a table there");
      const last = operator("subtract", uniform(size[axis]), literal(most + 1));
      const clamped = operator("min", operator("max", literal(0 - least), wanted), last);
      const isInside = operator("equal", clamped, wanted);
      const before = pass.inside.get(grid);
      pass.inside.set(grid, before ? operator("and", before, isInside) : isInside);
      return clamped;
    });
    const start = inBytes(cells);
    return (offset) => (offset.some(Boolean) ? operator("add", start, inBytes(offset.map(literal))) : start);
  }
}

function rangeAlong(axis: number, offsets: readonly Offset[]): [least: number, most: number] {
  const cells = offsets.map((offset) => offset[axis]);
  return [Math.min(...cells), Math.max(...cells)];
}
