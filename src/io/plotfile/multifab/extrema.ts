import { WasmModule } from "../../../kernel/index.ts";

interface Exports {
  widen(values: number, count: number): void;
}

/** Half of the first-level cache. */
const BLOCK = 2048;
/** Before them the memory holds the least value and the greatest. */
const VALUES = 8;

let module: WasmModule<Exports> | undefined;

/** Leaves NaN out and infinities at the largest double, because AMReX's own reader stops at either. */
export function extremaOf(values: Float64Array): [least: number, greatest: number] {
  module ??= new WasmModule(new URL("extrema.wasm", import.meta.url));
  const heap = module.heap(VALUES + BLOCK + 8);
  heap.set([Number.MAX_VALUE, -Number.MAX_VALUE]);
  for (let start = 0; start < values.length; start += BLOCK) {
    const block = values.subarray(start, start + BLOCK);
    heap.set(block, VALUES);
    heap.fill(Number.NaN, VALUES + block.length, VALUES + block.length + 8);
    module.exports.widen(8 * VALUES, block.length);
  }
  return [Math.max(heap[0], -Number.MAX_VALUE), Math.min(heap[1], Number.MAX_VALUE)];
}
