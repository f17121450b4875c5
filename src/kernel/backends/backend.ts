/** What a back end must do. It knows the compiler's programs and manifests, and nothing of any other back end. */
import type { CodeGenerator } from "../compiler/compile.ts";
import type { CompiledKernel } from "../compiler/manifest.ts";
import type { Offset } from "../language/pass.ts";

/** An array in which cell (i, j, k) is at `origin + i + j * jStride + k * kStride`. */
export interface Strided {
  readonly data: Float64Array;
  readonly origin: number;
  readonly jStride: number;
  readonly kStride: number;
}

/** Both corners are inside. */
export interface Region {
  readonly lo: Offset;
  readonly hi: Offset;
}

export interface Tile {
  readonly lo: Offset;
  readonly size: Offset;
}

/** The part of an array that a kernel gathers from, or scatters to. */
export interface Window {
  readonly data: Float64Array;
  readonly start: number;
  readonly length: number;
  readonly isWritten: boolean;
}

/** Code that is ready to run. It checks nothing, so only `LoadedKernel` may call it. */
export interface Executable {
  /** The kernel's own memory, in which the caller keeps the uniforms and the tables. `open` may move it. */
  readonly memory: Float64Array;
  /** Makes these the buffers of the sweeps that follow. */
  open(buffers: readonly Window[]): void;
  /** After those sweeps, leaves in the same buffers what was added to them. */
  close(buffers: readonly Window[]): void;
  /** The arrays are in the manifest's order. An output that is undefined is dropped. */
  sweep(tile: Tile, inputs: readonly Strided[], outputs: readonly (Strided | undefined)[]): void;
}

export interface Backend extends CodeGenerator {
  /** For people to read. */
  readonly title: string;
  /** Why this machine cannot run its code, or undefined if it can. */
  obstacle(): string | undefined;
  load(compiled: CompiledKernel): Executable;
}

/** Where an array has a cell. */
export const placeOf = ({ origin, jStride, kStride }: Strided, i: number, j: number, k: number): number =>
  origin + i + j * jStride + k * kStride;
