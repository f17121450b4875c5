/**
 * Places a kernel's uniforms, tables and tile arrays in its memory. Every address is then a compile-time constant, plus
 * one plane for each tick.
 *
 * Only the few planes of each value that are still wanted are kept, so that a long stencil stays in the cache. Values
 * overlap: as the sweep moves on, a plane of memory serves one after another, each from its writing to its last reading.
 */
import type { Offset } from "../language/pass.ts";
import { ACCUMULATOR_WIDTH } from "./accumulators.ts";
import type { KernelGraph } from "./graph.ts";
import { bufferCount, type MemoryLayout, type Slot } from "./manifest.ts";
import type { PortValue, Schedule, Value } from "./schedule.ts";
import { chooseTile } from "./tuning.ts";

const CACHE_LINE = 8;
/** Short rows that start a multiple of this apart would share a quarter of the cache's sets, or fewer. */
const CONFLICTING_STRIDE = 128;
/** An instruction has 31 bits for an address in bytes. */
const MOST_DOUBLES = 2 ** 27;

/** What the plan must know of a back end. */
export interface Target {
  /** Doubles in a vector. */
  readonly lanes: number;
  /** How many times each uniform is stored: a whole vector, or once if instructions can broadcast it. */
  readonly uniformCopies: number;
  /** Whether code reads and writes the caller's arrays. If not, they are copied through its memory, plane by plane. */
  readonly reachesArrays: boolean;
}

export interface MemoryPlan {
  readonly layout: MemoryLayout;
  readonly tile: Offset;
  readonly delay: number;
  /** How many are in use at once. */
  readonly planes: number;
  /** Where each stored value has the tile's first cell, in doubles. */
  readonly origins: ReadonlyMap<Value, number>;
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

const spreadOf = (values: readonly Value[], axis: number): number =>
  Math.max(0, ...values.map(({ margin }) => margin.below[axis] + margin.above[axis]));

export function planMemory(graph: KernelGraph, schedule: Schedule, target: Target, poolDoubles: number): MemoryPlan {
  const computed = schedule.stages.flatMap((stage) => [...stage.results.keys()]);
  const stored = target.reachesArrays
    ? computed.filter((value) => !schedule.outputs.some((output) => output.value === value))
    : [...schedule.inputs.map(({ value }) => value), ...computed];
  const turns = takeTurns(stored, schedule.phases);
  const lastTurn = Math.max(0, ...turns.values());
  const delay = spreadOf([...stored, ...computed], 2);
  const spread: Offset = [spreadOf(stored, 0), spreadOf(stored, 1), spreadOf(stored, 2)];
  const planes = Math.max(
    0,
    ...[...turns].map(([{ lastRead }, turn]) => turn + 1 + Math.floor(lastRead / schedule.phases)),
  );
  const tile = graph.tile ?? chooseTile(planes, spread);
  if (tile.length !== 3 || !tile.every((cells) => Number.isInteger(cells) && cells > 0))
    throw new Error(`kernel ${graph.name} has a tile of (${tile}), not three whole numbers above 0`);

  let length = 0;
  const take = (doubles: number): number => {
    const start = length;
    length += roundUp(doubles, CACHE_LINE);
    return start;
  };
  take(poolDoubles);
  // Columns are read in pairs, so one more double is read after a table with an odd number of them.
  const tables = graph.tableSizes.map((size) => ({ start: take(size + 1), size }));
  const accumulators = take(graph.accumulators * ACCUMULATOR_WIDTH);
  const buffers = take(bufferCount(graph.grids));

  // Each row starts on a vector, and its last vector may go past its cells.
  const rowLength = roundUp(tile[0] + spread[0], target.lanes);
  const jStride = rowLength % CONFLICTING_STRIDE === 0 ? rowLength + CACHE_LINE : rowLength;
  // An odd number of cache lines, so that the same cell of different planes falls in different cache sets.
  const planeLines = Math.ceil((jStride * (tile[1] + spread[1])) / CACHE_LINE) | 1;
  const kStride = stored.length === 0 ? 0 : planeLines * CACHE_LINE;
  // A plane that is last read several ticks on lies below the first; the spare above is for the last row's last vector.
  take(delay * kStride);
  const window = take((lastTurn + tile[2] + delay + 1) * kStride);
  if (length > MOST_DOUBLES) throw new Error(`kernel ${graph.name} needs too much memory for a tile of (${tile})`);
  const origins = new Map(
    [...turns].map(([value, turn]) => {
      const { below, above } = value.margin;
      return [value, window + below[0] + below[1] * jStride + (lastTurn - turn + delay - above[2]) * kStride];
    }),
  );

  const slotOf = ({ port, value }: PortValue): Slot => ({
    origin: origins.get(value) as number,
    firstTick: delay - port.above[2] - port.below[2],
  });
  const slots = target.reachesArrays ? [] : [...schedule.inputs, ...schedule.outputs].map(slotOf);
  return { layout: { length, tables, accumulators, buffers, jStride, kStride, slots }, tile, delay, planes, origins };
}
