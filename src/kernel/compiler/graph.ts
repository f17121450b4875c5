/** A kernel as it is written, and as the compiler sees it once it is traced. */
import type { Input, Lanes, Offset, Pass, Shares, Table, Uniforms } from "../language/pass.ts";
import type { Expression } from "./expression.ts";
import type { GridPort, ReductionKind } from "./manifest.ts";

/** The inputs that stand for a cell's index. The caller's arrays never have these names. */
export const INDEX_INPUTS: readonly string[] = ["(index i)", "(index j)", "(index k)"];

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
  /** By the name of a grid in the call's `scatterTo`, what each cell adds to it. */
  readonly scatters?: Readonly<Record<string, Pass<Shares>>>;
  /** The same for `storeTo`, where the values replace those of its cells. No two may go to one cell. */
  readonly stores?: Readonly<Record<string, Pass<Shares>>>;
  /** The outputs that usually go to an `ExactSum`, a `Minimum` or a `Maximum`. This makes that fast, and changes no result. */
  readonly reductions?: Readonly<Record<string, ReductionKind>>;
  /** The largest block of cells that goes through the passes in one sweep along z. By default the compiler chooses. */
  readonly tile?: Offset;
}

/** What a pass does beside giving its results. One that is idempotent may be done twice for a cell. */
export type Effect = { readonly operands: readonly Expression[]; readonly isIdempotent: boolean } & (
  | /** The operands replace this cell's entries of the accumulators from `first` on. */
  { readonly kind: "accumulate"; readonly first: number }
  /** The operands are a `row` of the buffer, and what is added to, or replaces, the pair of doubles `ahead` pairs on. */
  | { readonly kind: "scatter"; readonly buffer: number; readonly ahead: number; readonly replaces: boolean }
);

export const operandsOf = (effects: readonly Effect[]): Expression[] => effects.flatMap(({ operands }) => operands);

export interface TracedPass {
  readonly name: string;
  readonly interleave: number | undefined;
  /** By path in the pass's result, as in `low.velocity.0`. */
  readonly results: ReadonlyMap<string, Expression>;
  readonly effects: readonly Effect[];
}

/** Passes are named by their places in `passes`, where each comes after all that it reads. */
export interface KernelGraph {
  readonly name: string;
  readonly passes: readonly TracedPass[];
  /** Those that scatter or store are among them. */
  readonly outputs: readonly number[];
  readonly faceOutputs: readonly number[];
  /** The doubles in each table. */
  readonly tableSizes: readonly number[];
  readonly grids: readonly GridPort[];
  /** How many the passes use. */
  readonly accumulators: number;
  readonly reductions: Readonly<Record<string, ReductionKind>>;
  readonly tile: Offset | undefined;
  /** A hash of all the above but the values of constants. Graphs with the same one compile to the same code. */
  readonly fingerprint: string;
  readonly constants: readonly number[];
}
