import type { AmrLevel, StateData, StateOptions } from "../../src/amr/index.ts";
import { NYX_UNITS } from "../../src/io/index.ts";
import type { Problem } from "./initial/problem.ts";
import type { Refinement } from "./refinement.ts";
import type { Settings } from "./settings.ts";
import type { Thermodynamics } from "./thermal/thermodynamics.ts";

/** What a deck has asked for. Every level shares it. */
export interface Physics {
  readonly settings: Settings;
  readonly problem: Problem;
  readonly refinement: Refinement;
  readonly thermodynamics: Thermodynamics;
  /** Those of `optional-fields.ts` that this run declares. */
  readonly optionalFields: ReadonlySet<string>;
  /** Only a finer level, which interpolates in time, needs the start of a step kept beside its end. */
  readonly timeLevels: 1 | 2;
}

/** A state in Nyx's units. Without a cosmology, as in a shock tube, its numbers have none. */
export function defineFields(level: AmrLevel, { settings, timeLevels }: Physics, options: StateOptions): StateData {
  return level.defineState({ timeLevels, ...options, units: settings.expansion.cosmology ? NYX_UNITS : {} });
}
