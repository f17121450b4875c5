/**
 * The two back ends of machine code. They read and write the caller's arrays where those lie, and use only operations that
 * round as JavaScript's do.
 */
import { bufferCount, type CompiledKernel } from "../../compiler/manifest.ts";
import { BYTES } from "../../compiler/program.ts";
import { type Backend, type Executable, placeOf, type Strided, type Tile } from "../backend.ts";
import { Avx2Instructions } from "./avx2.ts";
import { Avx512Instructions } from "./avx512.ts";
import { x86Code } from "./code.ts";
import { CONSTANT_BITS } from "./constants.ts";
import { ARGUMENTS, ARRAY, argumentCount } from "./frame.ts";
import type { InstructionSet } from "./instructions.ts";
import { type NativeMachine, x86Machine } from "./machine.ts";
import { VECTOR_LEVELS } from "./routines.ts";

const CACHE_LINE_BYTES = 64;

function alignedDoubles(machine: NativeMachine, length: number): Float64Array {
  const whole = new Float64Array(length + CACHE_LINE_BYTES / BYTES);
  const skipped = (CACHE_LINE_BYTES - (machine.addressOf(whole) % CACHE_LINE_BYTES)) / BYTES;
  return whole.subarray(skipped, skipped + length);
}

/** One block holds the constants, the kernel's memory, a row that takes all dropped outputs, and the arguments. */
function load(machine: NativeMachine, { manifest, code }: CompiledKernel): Executable {
  const spareRow = CONSTANT_BITS.length + manifest.memory.length;
  const firstArgument = spareRow + manifest.tile[0] + 1;
  const arrays = manifest.inputs.length + manifest.outputs.length;
  const block = alignedDoubles(machine, firstArgument + argumentCount(arrays, bufferCount(manifest.grids)));
  new BigInt64Array(block.buffer, block.byteOffset, CONSTANT_BITS.length).set(CONSTANT_BITS);
  const start = machine.addressOf(block);
  const run = machine.load(code);

  const describe = (index: number, array: Strided | undefined, { lo }: Tile): void => {
    const at = firstArgument + ARGUMENTS.ARRAYS + ARRAY.LENGTH * index;
    block[at + ARRAY.START] = array
      ? machine.addressOf(array.data) + BYTES * placeOf(array, lo[0], lo[1], lo[2])
      : start + BYTES * spareRow;
    block[at + ARRAY.J_STRIDE] = array ? BYTES * array.jStride : 0;
    block[at + ARRAY.K_STRIDE] = array ? BYTES * array.kStride : 0;
  };
  return {
    memory: block.subarray(CONSTANT_BITS.length, spareRow),
    open(buffers) {
      for (let n = 0; n < buffers.length; n++)
        block[firstArgument + argumentCount(arrays, n)] = machine.addressOf(buffers[n].data) + BYTES * buffers[n].start;
    },
    close() {},
    sweep(tile, inputs, outputs) {
      block[firstArgument + ARGUMENTS.NX] = tile.size[0];
      block[firstArgument + ARGUMENTS.NY] = tile.size[1];
      block[firstArgument + ARGUMENTS.NZ] = tile.size[2];
      for (let n = 0; n < inputs.length; n++) describe(n, inputs[n], tile);
      for (let n = 0; n < outputs.length; n++) describe(inputs.length + n, outputs[n], tile);
      run(start + BYTES * CONSTANT_BITS.length, start + BYTES * firstArgument, 0, 0);
    },
  };
}

function x86Backend(name: "avx2" | "avx512", title: string, set: InstructionSet): Backend {
  const machineOrObstacle = (): NativeMachine | string => {
    const machine = x86Machine();
    const isEnough = typeof machine === "string" || machine.vectorLevel >= VECTOR_LEVELS[name];
    return isEnough ? machine : `this processor lacks ${title}`;
  };
  return {
    name,
    title,
    lanes: set.lanes,
    uniformCopies: set.uniformCopies,
    reachesArrays: true,
    generate: (program) => x86Code(set, program),
    obstacle() {
      const found = machineOrObstacle();
      return typeof found === "string" ? found : undefined;
    },
    load(compiled) {
      const found = machineOrObstacle();
      if (typeof found === "string") throw new Error(`kernel ${compiled.manifest.name} cannot run: ${found}`);
      return load(found, compiled);
    },
  };
}

export const avx2 = x86Backend("avx2", "AVX2", Avx2Instructions);
export const avx512 = x86Backend("avx512", "AVX-512", Avx512Instructions);
