/** What nyx-lite needs to know only when it has more than one level. */
import { z } from "zod";
import type { Amr, TagRule } from "../../src/amr/index.ts";
import type { Deck } from "../../src/io/index.ts";
import type { Settings } from "./settings.ts";

const tolerance = z.number().gt(0).lt(1).default(1e-12);

export const gravityKeys = z.object({
  sl_tol: tolerance.describe("The relative residual of a multigrid solve on one level"),
  ml_tol: tolerance.describe("That of a solve on several levels together"),
});

export interface Refinement {
  readonly reflux: boolean;
  readonly tolerances: { readonly level: number; readonly composite: number };
}

export function readRefinement(deck: Deck): Refinement {
  const { sl_tol, ml_tol } = deck.read("gravity", gravityKeys);
  return { reflux: deck.boolean("nyx.do_reflux", true), tolerances: { level: sl_tol, composite: ml_tol } };
}

const SHOCKS = ["density", "pressure"].map((field) => ({ field, valueGreater: 3, adjacentDifferenceGreater: 0.01 }));
const HEAVY_GAS = [{ field: "denvol", valueGreater: 3.5e9 }];

/**
 * For a deck without `amr.refinement_indicators`. Nyx's rules serve its own problems. Any other box keeps the mass of
 * its cells about level: a cell is split in eight once it holds eight times the mean.
 */
export function defaultTagRules({ keys, problem, hasGas, hasParticles }: Settings): readonly TagRule[] {
  if (!hasParticles) return SHOCKS;
  if (problem === "particle-test") return [{ field: "total_particle_count", valueGreater: 1 }];
  const isFromFile = problem !== "pancake" && keys.particle_init_type?.endsWith("File");
  if (!isFromFile || !hasGas) return [{ field: "relative_cell_mass", valueGreater: 8 }];
  return problem === "lya" ? HEAVY_GAS : [{ field: "overden", valueGreater: 1 }];
}

/** The entry of `amr.scalars` that ties a run to the defaults that it began with. Checkpoints of version 1 lack it. */
const DEFAULTS_VERSION = "refinementDefaults";

export function recordRefinementDefaults(amr: Amr, version: 1 | 2): void {
  if (amr.maxLevel > 0 && !amr.scalars.has(DEFAULTS_VERSION)) amr.scalars.set(DEFAULTS_VERSION, version);
}

export function refinementDefaults(amr: Amr, settings: Settings): { tagRules: readonly TagRule[]; regridInt: number } {
  if (amr.scalars.get(DEFAULTS_VERSION) !== 1) return { tagRules: defaultTagRules(settings), regridInt: 1 };
  const { hasGas, hasParticles } = settings;
  return { tagRules: hasParticles ? (hasGas ? HEAVY_GAS : []) : SHOCKS, regridInt: 2 };
}
