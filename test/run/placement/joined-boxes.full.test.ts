import { join } from "node:path";
import { expect, test } from "vitest";
import { open, stateDigests } from "../../support/leaves.js";
import { project } from "../../support/process.js";
import { runIn, words } from "../../support/runs.js";

test("joined boxes change no value, and plotfiles and checkpoints keep to amr.max_grid_size", async () => {
  const line = "max_step=2 amr.max_grid_size=8 amr.check_int=2 amr.checkpoint_files_output=1";
  const runs = await Promise.all(
    [0, 1].map((joins) =>
      runIn(["run", project("test/run/programs/refined.inputs"), ...words(`${line} amr.join_boxes=${joins}`)]),
    ),
  );
  for (const name of ["plt00002", "chk00002"]) {
    const [apart, joined] = runs.map(({ out }) => open(join(out, name)));
    expect(stateDigests(joined)).toEqual(stateDigests(apart));
    expect(Math.max(...joined.levels.flatMap(({ boxes }) => [...boxes].flatMap(({ size }) => size)))).toBe(8);
  }
});
