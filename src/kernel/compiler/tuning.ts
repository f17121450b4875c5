/** What the compiler chooses where a kernel does not: neither can change a result. */
import type { Offset } from "../language/pass.ts";
import { type Expression, reachableFrom } from "./expression.ts";
import type { Manifest } from "./manifest.ts";

/** A kernel that stores nothing needs tiles only so that the planes under a stencil stay in the cache. */
const STREAMING_TILE: Offset = [4096, 64, 4096];
const POINTWISE_TILE: Offset = [256, 16, 16];
/** Largest first. Each tile computes its margins again, so a small one wastes work. */
const STENCIL_TILES: readonly Offset[] = [
  [128, 32, 32],
  [128, 16, 32],
];
const SMALLEST_TILE: Offset = [64, 16, 64];
/** Half of a small level 2 cache. */
const CACHED_DOUBLES = 2 ** 15;

/** `planes` are in use at once, and reach `spread` cells past the tile's own along each axis. */
export function chooseTile(planes: number, spread: Offset): Offset {
  if (planes === 0) return STREAMING_TILE;
  if (spread.every((cells) => cells === 0)) return POINTWISE_TILE;
  const fits = ([nx, ny]: Offset): boolean => planes * (nx + spread[0]) * (ny + spread[1]) <= CACHED_DOUBLES;
  return STENCIL_TILES.find(fits) ?? SMALLEST_TILE;
}

const NARROWEST_TILE = 16;

/**
 * The other tiles that a kernel is compiled for.
 *
 * A narrow box leaves gaps between rows that were laid out for a wide tile, which costs a tenth of the time once the
 * `doubles` in use outgrow the cache. And a single row, such as one of particles, would be computed twice by stages
 * that take two rows at once.
 */
export function smallerTiles([nx, ny, nz]: Offset, doubles: number, takesTwoRows: boolean): Offset[] {
  const widths = doubles > CACHED_DOUBLES ? [nx >> 2, nx >> 1].filter((width) => width >= NARROWEST_TILE) : [];
  const singleRow: Offset[] = takesTwoRows ? [[nx, 1, nz]] : [];
  return [...singleRow, ...widths.map((width): Offset => [width, ny, nz])];
}

/** Operations outside any loop, and those among them that need the divider. */
export function workOf(results: Iterable<Expression>): Manifest["work"] {
  const names = [...reachableFrom(results)].flatMap(({ node, uniform, scope }) =>
    node.kind === "operator" && !uniform && !scope ? [node.name] : [],
  );
  return { operations: names.length, divisions: names.filter((name) => name === "divide" || name === "sqrt").length };
}

/** In cycles, roughly. */
function latencyOf({ node }: Expression): number {
  if (node.kind === "operator") return node.name === "divide" || node.name === "sqrt" ? 15 : 3;
  return node.kind === "row" ? 15 : 0;
}

/** The processor itself overlaps the vectors of a shorter chain. */
const LONG_CHAIN_CYCLES = 100;
const OPERATIONS_PER_CYCLE = 2;

/** Two rows go side by side if one would mostly wait: for a loop's test, or along a chain of dependent operations. */
export function chooseInterleave(results: readonly Expression[]): number {
  if ([...reachableFrom(results)].some(({ node }) => node.kind === "result")) return 2;
  const chains = new Map<Expression, number>();
  const chainOf = (expression: Expression): number => {
    if (expression.uniform) return 0;
    if (!chains.has(expression))
      chains.set(expression, latencyOf(expression) + Math.max(0, ...expression.operands.map(chainOf)));
    return chains.get(expression) as number;
  };
  const longest = Math.max(...results.map(chainOf));
  return longest > Math.max(LONG_CHAIN_CYCLES, workOf(results).operations / OPERATIONS_PER_CYCLE) ? 2 : 1;
}
