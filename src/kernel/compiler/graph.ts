/** A kernel as it is written, and as the compiler sees it once it is traced. */
import type { Input, Lanes, Offset, Pass, Table, Uniforms } from "../language/pass.ts";
import type { Expression } from "./expression.ts";

export interface KernelDefinition<Uniform extends string = string> {
  /** For a kernel that the build compiles: `import.meta.url` of the `.kernel.ts` file that exports it. */
  readonly module?: string;
  readonly name: string;
  readonly inputs: readonly Input[];
  readonly uniforms: Uniforms<Uniform>;
  readonly tables?: readonly Table[];
  /** Passes whose results the caller may take. The passes that they read run first. */
  readonly outputs: readonly Pass<Lanes>[];
  /** Passes on the low face of each cell, one per axis, which the caller may take on every face of the region. */
  readonly faceOutputs?: readonly Pass<Lanes>[];
  /** The largest block of cells that goes through the passes in one sweep along z. By default the compiler chooses. */
  readonly tile?: Offset;
}

export interface TracedPass {
  readonly name: string;
  readonly interleave: number | undefined;
  /** By path in the pass's result, as in `low.velocity.0`. */
  readonly results: ReadonlyMap<string, Expression>;
}

/** Passes are named by their places in `passes`, where each comes after all that it reads. */
export interface KernelGraph {
  readonly name: string;
  readonly passes: readonly TracedPass[];
  readonly outputs: readonly number[];
  readonly faceOutputs: readonly number[];
  /** The doubles in each table. */
  readonly tableSizes: readonly number[];
  readonly tile: Offset | undefined;
  /** A hash of all the above but the values of constants. Graphs with the same one compile to the same code. */
  readonly fingerprint: string;
  readonly constants: readonly number[];
}
