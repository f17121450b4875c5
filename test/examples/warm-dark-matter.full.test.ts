import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { execute, project, scratchFolder } from "../support/process.js";
import { rowsOf, words } from "../support/runs.js";

test("warm-dark-matter: the lighter the particle, the less flux power on small scales", async () => {
  const out = scratchFolder();
  const tiny = words("amr.n_cell=12 12 12 geometry.prob_hi=2 2 2 nyx.initial_z=19 nyx.relative_max_change_a=0.06");
  const script = project("examples/warm-dark-matter/compare.js");
  const { status, stderr } = await execute([process.execPath, script, ...tiny, "--out", out]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.not.stringContaining("warning") });

  const rows = rowsOf(join(out, "flux-power.ecsv"));
  expect(rows).toHaveLength(6);
  // The longest wave is the box, 2 H(z) / (1 + z) km/s long.
  expect(rows[0].k).toBeCloseTo((2 * Math.PI * 6) / (2 * 68 * Math.sqrt(0.31 * 6 ** 3 + 0.69)), 8);
  for (const row of rows.slice(1, 4)) {
    expect(row["warm_2.1keV"]).toBeLessThan(0.95 * row.cold);
    expect(row["warm_0.85keV"]).toBeLessThan(0.6 * row["warm_2.1keV"]);
  }
  expect(readFileSync(join(out, "flux-power.svg"), "utf8")).toMatch(/z = 5.*cold.*2\.1 keV.*0\.85 keV/s);
});
