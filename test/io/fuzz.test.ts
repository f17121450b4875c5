// The first cases of `npm run validate:fuzz`.
import { expect, test } from "vitest";
import { casesOf, TARGET_NAMES } from "../../validation/fuzz/cases.js";
import { IS_LONG } from "../support/optional.js";
import { scratchFolder } from "../support/process.js";

test.each(TARGET_NAMES)("a damaged %s is read, or refused as bad input", (name) => {
  const attempt = casesOf(name, scratchFolder());
  expect(attempt()).toBe("read");
  const outcomes = Array.from({ length: IS_LONG ? 1000 : 40 }, (_, seed) => attempt(seed));
  // Damaged spilled snapshots are listed, not refused.
  expect(outcomes).toContain(name === "manifest" ? "read" : "refused");
});
