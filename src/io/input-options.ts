/** What a user may say of an input that does not say it itself. An option that contradicts the input is refused. */
import { AXES, type Geometry, type IntVect, perAxis, type RealVect } from "../amr/index.ts";
import { InputError } from "../errors.ts";

export interface InputOptions {
  /** The side of an array's cubic cells. Default 1, with no unit. */
  readonly cellSize?: number;
  /** By axis. Without it, an array is periodic, and a plotfile or openPMD mesh that does not say has `periodicityUnknown`. */
  readonly periodic?: readonly boolean[];
  /** The field that has the open part of each cell, or "none". Default: the one that has a usual name for that. */
  readonly volumeFraction?: string;
  /** Reads a Gadget or SWIFT file whose particles do not have its header's density, or do not fill its box. */
  readonly allowMismatch?: boolean;
}

/** Such as "x, y", or "no axis". */
export const namedAxes = (flags: readonly boolean[]): string =>
  [..."xyz"].filter((_, axis) => flags[axis]).join(", ") || "no axis";

/** An axis that is one cell long has no inside and outside to join, so it takes no part in checks. */
const longAxes = (cells: IntVect): number[] => AXES.filter((axis) => cells[axis] > 1);

/** The periodic axes as the input states them, or else as the user does. An axis that neither lists is periodic. */
export function periodicAxes(
  path: string,
  cells: IntVect,
  stated: readonly boolean[] | undefined,
  { periodic: given }: InputOptions,
): Geometry["periodic"] {
  const long = longAxes(cells);
  if (given && long.some((axis) => axis >= given.length))
    throw new InputError(
      `${path}: it has cells along ${"xyz"[long[long.length - 1]]}; say whether that is periodic too`,
    );
  if (stated && given && long.some((axis) => (stated[axis] ?? true) !== given[axis])) {
    const [theirs, ours] = [stated, given].map((flags) => namedAxes(AXES.map((a) => long.includes(a) && flags[a])));
    throw new InputError(
      `${path}: it says that it is periodic in ${theirs}, not in ${ours}; leave out --periodic, --periodic-axes or geometry.is_periodic`,
    );
  }
  return perAxis((axis) => (stated ?? given)?.[axis] ?? true);
}

/** A cell size that is typed to five digits agrees with the file's. */
const TYPED_ROUNDING = 1e-4;

/** For an input that has its own cell size. */
export function checkCellSize(path: string, cells: IntVect, stated: RealVect, { cellSize }: InputOptions): void {
  if (cellSize === undefined) return;
  const sides = longAxes(cells).map((axis) => stated[axis]);
  if (sides.every((side) => Math.abs(side - cellSize) <= TYPED_ROUNDING * side)) return;
  throw new InputError(
    `${path}: it says that its cells are ${sides.join(" x ")}, not ${cellSize}; leave out --cell-size`,
  );
}
