import fc from "fast-check";
import { expect, test } from "vitest";
import { Communicator } from "#src/comm/index";
import { InputError } from "#src/errors";
import { Deck } from "#src/io/index";
import { Condition } from "#src/task/condition/condition";
import { levelOf, snapshotOf, uniform } from "../support/hierarchy.js";
import { onRanks, RANK_COUNTS } from "../support/ranks.js";

const corners = (lo, hi) => [Array(3).fill(lo), Array(3).fill(hi)];
const small = () =>
  snapshotOf(
    Communicator.solo(),
    uniform([4, 4, 4], (i) => 1 + i),
  );

// An eighth of the volume is refined and holds 1e9 + 9; the rest holds 1e9 + 1. What the fine level covers must not count.
const data = {
  levels: [
    levelOf(corners(0, 7), [corners(0, 7)], (...cell) => (Math.max(...cell) < 4 ? -5 : 1e9 + 1)),
    levelOf(corners(0, 15), [corners(0, 7)], () => 1e9 + 9),
  ],
  lo: [0, 0, 0],
  hi: [2, 2, 2],
  maxGridSize: 4,
  attributes: { scaleFactor: 0.25 },
};

test.each(RANK_COUNTS)("reductions are over leaf cells by volume, on %i ranks", async (ranks) => {
  const truths = [
    "min(density) == 1e9 + 1 and max(density) == 1e9 + 9",
    "mean(density) == 1e9 + 2",
    "integral('density' - 1e9) == 16",
    "std(density) == sqrt(7)",
    "mean(density > mean(density)) == 1 / 8",
    "max(min(density - 1e9, 4)) == 4",
    "redshift == 3 and scale_factor < 1 and not(step or time)",
  ];
  const falsehoods = ["max(density) / mean(density) > 200", "0 / 0"];
  const args = { data, conditions: [...truths, ...falsehoods], where: "density > mean(density) or density < 0" };
  for (const result of await onRanks(ranks, new URL("condition-programs.js", import.meta.url), "judge", args))
    expect(result).toEqual({ holds: [...truths.map(() => true), false, false], counts: [64, 512] });
});

test.each([
  ["max(density) / / 2", '"/" is out of place', 15],
  ["max(density) >", "unfinished", 14],
  ["max(densty) > 2", "did you mean density?", 4],
  ["1 < density", "write max(density)", 4],
  ["median(density) > 2", "median is none of the functions min, max, mean", 0],
  ["redshift < 3", "this data has no redshift", 0],
  ["process.exit(1)", "none of the functions", 0],
])("%s is refused, with a mark under the place", (text, problem, at) => {
  const attempt = () => new Condition(text).holds(small());
  expect(attempt).toThrow(problem);
  expect(attempt).toThrow(`\n  ${text}\n  ${" ".repeat(at)}^`);
});

test("a deck's comparisons need no quotes", () => {
  const deck = Deck.parse("when = max(u) >= 3 and step != 2 or time==1 n=2");
  expect(deck.entries()).toEqual({ when: "max(u) >= 3 and step != 2 or time==1".split(" "), n: ["2"] });
});

test("any text is answered or refused as bad input", () => {
  const words = fc.constantFrom(..."max( std( ( ) ) , density step 2 - ^ > and ' if( constructor".split(" "));
  const snapshot = small();
  fc.assert(
    fc.property(fc.array(words, { maxLength: 8 }), (parts) => {
      try {
        return typeof new Condition(parts.join(" ")).holds(snapshot) === "boolean";
      } catch (error) {
        return error instanceof InputError;
      }
    }),
    { seed: 1, numRuns: 2000 },
  );
});
