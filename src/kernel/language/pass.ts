/** The vocabulary in which kernels are written. `docs/kernels.md` shows it in use. */
import type { Lane } from "./iterate.ts";

export type Offset = readonly [number, number, number];
export type Lanes<Name extends string = string> = { readonly [K in Name]: Lane };

/** Grid or particle data that the caller supplies, by name. */
export interface Input<Name extends string = string> {
  readonly kind: "input";
  readonly names: readonly Name[];
}

/** Numbers that are the same for every cell. Arithmetic on them alone is done once per call. */
export interface Uniforms<Name extends string = string> {
  readonly kind: "uniforms";
  readonly names: readonly Name[];
}

/** A constant table. `entry` is ordinary scalar code, run once when the kernel is loaded. */
export interface Table<Name extends string = string> {
  readonly rows: number;
  readonly columns: readonly Name[];
  entry(row: number): Lanes<Name>;
  /** For a table that is made at run time: a hash of its values. */
  readonly digest?: string;
}

/** A pure function of one cell. Its result, a record of lanes that may nest, is stored for later passes to read. */
export interface Pass<Result extends object = object> {
  readonly kind: "pass";
  readonly name: string;
  /** How many vectors go through the formula side by side. By default the compiler chooses. */
  readonly interleave?: 1 | 2;
  compute(cell: Cell): Result;
}

/** All that a pass can see. */
export interface Cell {
  read<Name extends string>(source: Input<Name>, offset?: Offset): Lanes<Name>;
  read<Result extends object>(source: Pass<Result>, offset?: Offset): Result;
  uniforms<Name extends string>(source: Uniforms<Name>): Lanes<Name>;
  /** The entry `ahead` rows after `row`, a whole number that is clamped to the table. */
  lookup<Name extends string>(table: Table<Name>, row: Lane, ahead?: number): Lanes<Name>;
  /** The cell's own index (i, j, k), or that of its low face in a pass on faces. */
  index(): readonly [Lane, Lane, Lane];
  /**
   * The values at each of some offsets from the cell `at`, whose indices are rounded down. The arrays are the call's
   * `gatherFrom`. If any of those cells is outside them, even on the side of a `?:` that is not taken, the run throws.
   */
  gather<Name extends string>(source: Input<Name>, at: readonly Lane[], offsets: readonly Offset[]): Lanes<Name>[];
}

/** What one cell or particle gives to a grid: `values[n]` goes to the cell at `offsets[n]` from `at`. */
export interface Shares {
  readonly at: readonly Lane[];
  readonly offsets: readonly Offset[];
  /** For a scatter, each must lie within [-1, 1], and is rounded to a multiple of 2^-49. Their sums are then exact. */
  readonly values: readonly Lane[];
}

export const input = <Name extends string>(...names: Name[]): Input<Name> => ({ kind: "input", names });

export const uniforms = <Name extends string>(...names: Name[]): Uniforms<Name> => ({ kind: "uniforms", names });

export function pass<Result extends object>(
  name: string,
  compute: (cell: Cell) => Result,
  { interleave }: Partial<Pick<Pass, "interleave">> = {},
): Pass<Result> {
  return { kind: "pass", name, interleave, compute };
}

/** `offset` moved by `cells` along an axis. */
export function along(axis: number, cells: number, offset: Offset = [0, 0, 0]): Offset {
  if (axis !== 0 && axis !== 1 && axis !== 2) throw new RangeError(`an axis is 0, 1 or 2, not ${JSON.stringify(axis)}`);
  const moved: [number, number, number] = [...offset];
  moved[axis] += cells;
  return moved;
}

/** A record with one value per name. */
export function recordOf<Name extends string, Value>(
  names: readonly Name[],
  value: (name: Name, index: number) => Value,
): Record<Name, Value> {
  return Object.fromEntries(names.map((name, index) => [name, value(name, index)])) as Record<Name, Value>;
}
