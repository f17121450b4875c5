/** What the compiler gives: code for one back end, and all that is needed to call it. */
import type { Offset } from "../language/pass.ts";
import type { Operator, ValueType } from "./operators.ts";

export type BackendName = "avx512" | "avx2" | "wasm";

/** How many cells below and above a region something is needed on, by axis. A negative number falls short of the edge. */
export interface Margin {
  readonly below: Offset;
  readonly above: Offset;
}

/** An array of the caller's. An input's margin is its reach. A face output has one more cell above, along its axis. */
export interface Port extends Margin {
  readonly name: string;
  /** Only for a face output. */
  readonly axis?: number;
}

/** Arrays of one shape that a kernel gathers from, or one that it scatters or stores to. Each is a buffer, numbered from the first. */
export interface GridPort {
  readonly names: readonly string[];
  readonly use: "gather" | "scatter" | "store";
  readonly firstBuffer: number;
  /** The least size that holds the offsets of any one access. */
  readonly span: Offset;
  /** The accumulators that are not all 0 after a cell has asked for what lies outside. */
  readonly checks: readonly number[];
}

export const bufferCount = (grids: readonly GridPort[]): number =>
  grids.reduce((count, { names }) => count + names.length, 0);

export type ReductionKind = "sum" | "min" | "max";

/** An output that the code also reduces, in the accumulator `first`, and for a sum in the next too. */
export interface AccumulatedOutput {
  readonly name: string;
  readonly kind: ReductionKind;
  readonly first: number;
}

/** One step of the arithmetic on uniforms. Operands are the places of earlier steps, and a constant is its place in the pool's list. */
export type UniformStep =
  | { readonly constant: number }
  | { readonly literal: string }
  | { readonly uniform: string }
  | { readonly operator: Operator; readonly operands: readonly number[] };

/** The values that are the same in every cell. A condition is stored with all its bits set, or none. */
export interface UniformPool {
  /** As text, unless a call gives others. */
  readonly constants: readonly string[];
  readonly steps: readonly UniformStep[];
  /** The steps that the cells' code reads. Each is stored `copies` times, from the start of the kernel's memory. */
  readonly slots: readonly { readonly step: number; readonly type: ValueType }[];
  readonly copies: number;
}

/** Where a copy of an array has the tile's first cell, and the tick at which its lowest plane is copied. */
export interface Slot {
  readonly origin: number;
  readonly firstTick: number;
}

/** A kernel's own memory, in doubles. */
export interface MemoryLayout {
  readonly length: number;
  readonly tables: readonly { readonly start: number; readonly size: number }[];
  /** Where the accumulators start, one after another. */
  readonly accumulators: number;
  /** Where each buffer's address is kept, if the code does not reach the caller's arrays. */
  readonly buffers: number;
  readonly jStride: number;
  readonly kStride: number;
  /** For each input and then each output. There are none if the code reaches the caller's arrays. */
  readonly slots: readonly Slot[];
}

/** Plain data, which JSON keeps exactly. */
export interface Manifest {
  readonly name: string;
  readonly backend: BackendName;
  /** Only those that are read. */
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
  readonly grids: readonly GridPort[];
  readonly reductions: readonly AccumulatedOutput[];
  /** The most cells in one sweep. */
  readonly tile: Offset;
  /** A sweep takes this many more ticks than the tile has planes. */
  readonly delay: number;
  /** A cell's operations, without ghost cells or the rounds of `iterate`, and how many are roots and quotients. */
  readonly work: { readonly operations: number; readonly divisions: number };
  readonly uniforms: UniformPool;
  readonly memory: MemoryLayout;
  /** Layouts for smaller tiles, in the same memory. A sweep takes the first that is large enough along x and y. */
  readonly smaller: readonly { readonly tile: Offset; readonly memory: MemoryLayout }[];
}

export interface CompiledKernel {
  readonly manifest: Manifest;
  readonly code: Uint8Array;
}
