/** WebAssembly SIMD, which runs everywhere. It sees only its own memory, so planes are copied in and out at each tick. */
import type { CompiledKernel, MemoryLayout } from "../../compiler/manifest.ts";
import { BYTES } from "../../compiler/program.ts";
import { copyBlock } from "../../runtime/block-copy.ts";
import { WasmModule } from "../../runtime/wasm.ts";
import { type Backend, type Executable, placeOf, type Strided, type Tile } from "../backend.ts";
import { LANES, wasmCode } from "./code.ts";
import type { CopyRows } from "./rows.ts";

/** From this many cells on, a plane passes in one piece through a spare part of the memory, and not row by row. */
const LARGE_PLANE = 128;
/** The gaps between its rows go with it, unless they would make it this many times as long. */
const MOST_WITH_GAPS = 3;

function load({ manifest, code }: CompiledKernel): Executable {
  const spare = manifest.memory.length;
  const length = spare + MOST_WITH_GAPS * manifest.memory.kStride + LANES;
  const module = new WasmModule<{ advance(tick: number, nx: number, ny: number): void; copyRows: CopyRows }>(code);
  let memory = module.heap(length);
  const ports = [...manifest.inputs, ...manifest.outputs];

  /** Copies the plane of an input or an output whose tick this is, if there is one. */
  const copyPlane = (layout: MemoryLayout, index: number, array: Strided, { lo, size }: Tile, tick: number): void => {
    const { jStride, kStride, slots } = layout;
    const { below, above } = ports[index];
    const { origin, firstTick } = slots[index];
    const k = tick - firstTick - below[2];
    if (tick < firstTick || k >= size[2] + above[2]) return;
    const nx = below[0] + size[0] + above[0];
    const ny = below[1] + size[1] + above[1];
    const theirs = placeOf(array, lo[0] - below[0], lo[1] - below[1], lo[2] + k) | 0;
    const ours = (origin - below[0] - below[1] * jStride + k * kStride) | 0;
    const { data } = array;
    const withGaps = nx + (ny - 1) * array.jStride;
    const isLarge = ny > 1 && nx * ny >= LARGE_PLANE;
    if (index < manifest.inputs.length) {
      if (isLarge && withGaps <= MOST_WITH_GAPS * nx * ny) {
        memory.set(data.subarray(theirs, theirs + withGaps), spare);
        module.exports.copyRows(BYTES * spare, BYTES * array.jStride, BYTES * ours, BYTES * jStride, BYTES * nx, ny);
      } else copyBlock(data, theirs, array.jStride, 0, memory, ours, jStride, 0, nx, ny, 1);
    } else if (isLarge && array.jStride === nx) {
      module.exports.copyRows(BYTES * ours, BYTES * jStride, BYTES * spare, BYTES * nx, BYTES * nx, ny);
      data.set(memory.subarray(spare, spare + withGaps), theirs);
    } else copyBlock(memory, ours, jStride, 0, data, theirs, array.jStride, 0, nx, ny, 1);
  };

  return {
    get memory() {
      return memory;
    },
    // The buffers' copies follow the kernel's own memory.
    open(buffers) {
      memory = module.heap(buffers.reduce((end, buffer) => end + buffer.length, length));
      let at = length;
      buffers.forEach((buffer, n) => {
        memory[manifest.memory.buffers + n] = BYTES * at;
        memory.set(buffer.data.subarray(buffer.start, buffer.start + buffer.length), at);
        at += buffer.length;
      });
    },
    close(buffers) {
      buffers.forEach((buffer, n) => {
        const at = memory[manifest.memory.buffers + n] / BYTES;
        if (buffer.isWritten) buffer.data.set(memory.subarray(at, at + buffer.length), buffer.start);
      });
    },
    sweep(tile, inputs, outputs) {
      const [nx, ny, nz] = tile.size;
      const layout = (manifest.smaller.find((each) => nx <= each.tile[0] && ny <= each.tile[1]) ?? manifest).memory;
      for (let tick = 0; tick < nz + manifest.delay; tick++) {
        for (let n = 0; n < inputs.length; n++) copyPlane(layout, n, inputs[n], tile, tick);
        module.exports.advance(tick, nx, ny);
        for (let n = 0; n < outputs.length; n++) {
          const output = outputs[n];
          if (output) copyPlane(layout, inputs.length + n, output, tile, tick);
        }
      }
    },
  };
}

export const wasm: Backend = {
  name: "wasm",
  title: "WebAssembly",
  lanes: LANES,
  uniformCopies: LANES,
  reachesArrays: false,
  generate: wasmCode,
  obstacle: () => undefined,
  load,
};
