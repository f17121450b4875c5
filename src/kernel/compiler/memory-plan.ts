/**
 * Places a kernel's uniforms, tables and tile arrays in its memory. Every address is then a compile-time constant, plus
 * one plane for each tick.
 *
 * Only the few planes of each value that are still wanted are kept, so that a long stencil stays in the cache. Values
 * overlap: as the sweep moves on, a plane of memory serves one after another, each from its writing to its last reading.
 */

import { along, type Input, type Offset, type Pass } from "../language/pass.ts";
import { type KernelDefinition, type Manifest, type Slot, WIDEST_VECTOR } from "../runtime/kernel.ts";
import { type Expression, reachableFrom } from "./expression.ts";
import { type Schedule, type Value, workOf } from "./trace.ts";

const DEFAULT_TILE: Offset = [64, 8, 8];
const CACHE_LINE = 8;

export interface MemoryPlan {
  readonly manifest: Manifest;
  /** Where each value has the tile's first cell, in doubles. */
  readonly origins: ReadonlyMap<Value, number>;
  /** Where each uniform expression is kept, as a whole vector. */
  readonly pool: ReadonlyMap<Expression, number>;
}

const roundUp = (n: number, multiple: number): number => Math.ceil(n / multiple) * multiple;

/** For each value, the tick at which a plane of memory starts to serve it. The next is always the one that waits least. */
function takeTurns(values: readonly Value[], phases: number): Map<Value, number> {
  const turns = new Map<Value, number>();
  const waiting = new Set(values);
  for (let free = 0; waiting.size > 0; ) {
    const tickOf = ({ written }: Value): number => Math.ceil((free - written) / phases);
    const startOf = (value: Value): number => tickOf(value) * phases + value.written;
    const next = [...waiting].reduce((best, value) => (startOf(value) < startOf(best) ? value : best));
    turns.set(next, tickOf(next));
    free = tickOf(next) * phases + next.lastRead + 1;
    waiting.delete(next);
  }
  return turns;
}

export function planMemory(kernel: KernelDefinition, { stages, phases, values }: Schedule): MemoryPlan {
  const { reach = 0, tile = DEFAULT_TILE } = kernel;
  const inputs = kernel.inputs.flatMap((source) => [...(values.get(source)?.values() ?? [])]);
  const used = Math.max(0, ...inputs.flatMap(({ margin }) => [...margin.below, ...margin.above]));
  if (used !== reach)
    throw new Error(`kernel ${kernel.name} declares a reach of ${reach}, but reads ${used} cells out`);

  let length = roundUp(kernel.uniforms.names.length, CACHE_LINE);
  const take = (doubles: number): number => {
    length += roundUp(doubles, CACHE_LINE);
    return length - roundUp(doubles, CACHE_LINE);
  };
  const expressions = reachableFrom(stages.flatMap((stage) => [...stage.results.values()]));
  const uniform = [...expressions].filter((expression) => expression.uniform).sort((a, b) => a.id - b.id);
  const poolStart = take(WIDEST_VECTOR * uniform.length);
  const pool = new Map(uniform.map((expression, index) => [expression, poolStart + WIDEST_VECTOR * index]));
  const tables = (kernel.tables ?? []).map((table) => take(table.rows * table.columns.length + 1));

  const all = [...inputs, ...stages.flatMap((stage) => [...stage.results.keys()])];
  const spread = (axis: number): number =>
    Math.max(...all.map(({ margin }) => margin.below[axis] + margin.above[axis]));
  const jStride = roundUp(tile[0] + spread(0), WIDEST_VECTOR);
  // An odd number of cache lines, so that the same cell of different planes falls in different cache sets.
  const kStride = (Math.ceil((jStride * (tile[1] + spread(1))) / CACHE_LINE) | 1) * CACHE_LINE;
  const turns = takeTurns(all, phases);
  const [lastTurn, delay] = [Math.max(...turns.values()), spread(2)];
  // A plane that is last read several ticks on lies below the first; the spare above is for vectors wider than the tile.
  take(delay * kStride);
  const window = take((lastTurn + tile[2] + delay + 1) * kStride);
  const origins = new Map(
    [...turns].map(([value, turn]) => {
      const { below, above } = value.margin;
      return [value, window + below[0] + below[1] * jStride + (lastTurn - turn + delay - above[2]) * kStride];
    }),
  );

  const slotsOf = (sources: readonly (Input | Pass)[], above?: Offset): Record<string, Slot> =>
    Object.fromEntries(
      sources
        .flatMap((source) => [...(values.get(source) ?? [])])
        .map(([name, value]) => {
          const extent = above ? { below: [0, 0, 0] as const, above } : value.margin;
          return [
            name,
            {
              origin: origins.get(value) as number,
              firstTick: delay - value.margin.above[2] - extent.below[2],
              ...extent,
            },
          ];
        }),
    );
  const manifest: Manifest = {
    tile,
    jStride,
    kStride,
    length,
    delay,
    work: workOf(stages),
    tables,
    inputs: slotsOf(kernel.inputs),
    outputs: slotsOf(kernel.outputs, [0, 0, 0]),
    faceOutputs: (kernel.faceOutputs ?? []).map((pass, axis) => slotsOf([pass], along(axis, 1))),
  };
  return { manifest, origins, pool };
}
