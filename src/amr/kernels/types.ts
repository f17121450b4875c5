/** What a user's formula sees, and what a run of it is given. `docs/kernels.md` shows both in use. */
import type { Box } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { MultiFab } from "../grid/multifab.ts";
import type { ParticleContainer } from "../particles/particle-container.ts";

/**
 * A part of `from`, by name. Call a component for its value at an offset from the cell in hand, or with no offset for
 * the cell itself. A MultiFab of one component may be called in its place.
 */
export interface Field extends Iterable<Field> {
  (di?: number, dj?: number, dk?: number): number;
  readonly [name: string]: Field;
}

/** The index of the cell or face in hand, and the position of its centre. */
export interface Place {
  readonly i: number;
  readonly j: number;
  readonly k: number;
  readonly x: number;
  readonly y: number;
  readonly z: number;
}

/** What a particle adds to the cell at an offset from its own. */
export interface Share {
  readonly offset: readonly number[];
  readonly value: number;
}

/** A value for each component that is to be written, arranged as `to` is. */
export type Results = number | readonly Share[] | readonly Results[] | { readonly [name: string]: Results };

export type Formula<Parameters> = (fields: Field, parameters: Parameters, place: Place) => Results;

/** MultiFabs or particles: one, or several in lists and records. */
export type Data = MultiFab | ParticleContainer | readonly Data[] | { readonly [name: string]: Data };

export type Reducer = "sum" | "min" | "max";

/** Whatever else `run` is given is a parameter of the formula. */
export interface KernelRun<Total extends string = never> {
  readonly from?: Data;
  readonly to?: Data;
  /** Results to reduce over all ranks, which makes the run collective. Sums are exact. */
  readonly reduce?: Readonly<Record<Total, Reducer>>;
  /** For a formula that uses its position: that of the level of `to`. */
  readonly geometry?: Geometry;
  /** The cells to run on, in place of each box's valid ones. */
  readonly region?: (box: Box) => Box | Iterable<Box>;
}
