/** Holds a deck against the simulation that has read it, before step 0 and in a dry run alike. */
import type { Amr, Simulation, TagRule } from "../../amr/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import type { Deck } from "../../io/index.ts";
import { withGasFields } from "../../physics/index.ts";
import type { SetUp } from "./set-up.ts";

/** The prefixes under which all keys have been read even though `initData`, which may read more, has not run. */
export const prefixesReadInSetUp = ({ checkInput }: Simulation): string[] =>
  checkInput ? [""] : ["amr", "geometry", "analysis"];

const isAdaptive = (deck: Deck, { parameters }: SetUp): boolean =>
  (parameters.maxLevel ?? 0) > 0 && deck.string("amr.regrid_file", "") === "";

/** A run that may refine needs some way to tag cells, and the fields that its rules test. */
export function checkTagging(deck: Deck, made: SetUp, amr: Amr): void {
  if (!isAdaptive(deck, made)) return;
  const { tagRules } = amr.refinement;
  if (tagRules.length === 0 && !amr.levels[0].tagCells && !deck.has("amr.refinement_indicators")) {
    deck.flag(
      "amr.max_level",
      "nothing would be refined, since the simulation has no tagCells or tagRules; give amr.refinement_indicators",
    );
  }
  const snapshot = withGasFields(amr.snapshot());
  const names = deck.strings("amr.refinement_indicators", []);
  for (const [n, { field }] of tagRules.entries()) {
    try {
      snapshot.resolve({ fields: [field] });
    } catch (error) {
      if (n < names.length) throw deck.error(`amr.${names[n]}.field_name`, messageOf(error));
      throw new InputError(`the simulation's tagRules: ${messageOf(error)}`);
    }
  }
}

/** A line for each choice about refinement that the deck has left to the simulation. */
export function describeRefinement(deck: Deck, made: SetUp, amr: Amr): string[] {
  if (!isAdaptive(deck, made)) return [];
  const { tagRules, regridInt } = amr.refinement;
  const lines: string[] = [];
  if (!deck.has("amr.refinement_indicators") && tagRules.length > 0) {
    const tests = tagRules.flatMap(describeRule).join(", or ");
    lines.push(`refining where ${tests} (the default; amr.refinement_indicators sets other rules)`);
  }
  if (!deck.has("amr.regrid_int")) {
    const interval = regridInt === 1 ? "step" : `${regridInt} steps`;
    lines.push(`regridding every ${interval} (the default; amr.regrid_int sets it)`);
  }
  return lines;
}

function describeRule({ field, valueGreater, valueLess, adjacentDifferenceGreater }: TagRule): string[] {
  const spell = (value: number): string => (Math.abs(value) >= 1e6 ? value.toExponential() : String(value));
  const tests = { ">=": valueGreater, "<=": valueLess, "jumps by": adjacentDifferenceGreater };
  return Object.entries(tests).flatMap(([relation, limits]) =>
    limits === undefined ? [] : [`${field} ${relation} ${[limits].flat().map(spell).join(" ")}`],
  );
}
