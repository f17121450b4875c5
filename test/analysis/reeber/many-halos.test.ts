// A checkerboard has a halo in every second cell. bench/analysis/catalog-memory.js measures the memory that millions take.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeArray } from "../../../bench/support.js";
import { IS_FULL } from "../../support/optional.js";
import { boxcar, scratchFolder } from "../../support/process.js";
import { linesOf, words } from "../../support/runs.js";

/** Each halo's value is 1 more than its id, so the catalog lists the ids from the last to the first. */
function checkerboard(side: number) {
  const isHalo = (n: number) => (n + Math.floor(n / side) + Math.floor(n / side ** 2)) % 2 === 0;
  const values = Float64Array.from({ length: side ** 3 }, (_, n) => (isHalo(n) ? n + 1 : 0));
  const path = join(scratchFolder(), "board.npy");
  writeArray(path, [side, side, side], values);
  const command = ["halos", path, ...words("--boundary 0.5 --absolute --connectivity 6 --periodic")];
  return { command, ids: [...values.keys()].filter(isHalo).reverse() };
}

test.runIf(IS_FULL)("a catalog's halos are not all held as objects: 256,000 fit in a heap of 64 MiB", async () => {
  const { command, ids } = checkerboard(80);
  const out = scratchFolder();
  const env = { NODE_OPTIONS: "--max-old-space-size=64" };
  const { status, stdout, stderr } = await boxcar([...command, "--out", out], { env });
  expect(status, stderr).toBe(0);
  const rows = linesOf(stdout).filter((line) => /^\d/.test(line));
  expect(rows.map((row) => row.split(",", 4).join()).join("\n")).toBe(
    ids.map((id) => `${id},1,1,${id + 1}`).join("\n"),
  );
  expect(readFileSync(join(out, "halos.ecsv"), "utf8") === stdout).toBe(true);
});

test("a long list in JSON is whole, from several ranks", async () => {
  const { command, ids } = checkerboard(18);
  const { conventions, halos } = JSON.parse((await boxcar([...command, ...words("--json --ranks 3")])).stdout);
  expect(conventions.boundary).toBe(0.5);
  expect(halos.map(({ id }) => id)).toEqual(ids);
});
