import { join } from "node:path";
import { expect, test } from "vitest";
import { Communicator } from "#src/comm/index";
import { openInput } from "#src/io/index";
import { filesUnder, project } from "../support/process.js";
import { rowsOf, runIn, stepsOf, words } from "../support/runs.js";

const example = (folder, module, line) =>
  runIn(["exec", project(`examples/${folder}/${module}`), project(`examples/${folder}/inputs`), ...words(line)]);

test("lattice-boltzmann: an empty channel has Poiseuille's profile, with its vorticity at the walls", async () => {
  const [height, viscosity, force] = [16, 0.15, 1e-5];
  const flow = `flow.cells=4 ${height} flow.viscosity=${viscosity} flow.force=${force} flow.plate=0 max_step=2000`;
  const tasks =
    "analysis.first=2000 analysis.moments.preserve=1 analysis.regions.block=2 analysis.regions.where=abs(vorticity)>4e-4";
  const { status, stderr, out } = await example(
    "lattice-boltzmann",
    "flow.ts",
    `${flow} ${tasks} --compute 2 --sidecars 1`,
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.not.stringContaining("warning") });
  const open = (task) => openInput(Communicator.solo(), join(out, "analysis", task, "02000/plt02000"));
  const exact = (j) => (force * (j + 0.5) * (height - j - 0.5)) / (2 * viscosity);
  let cells = 0;
  for (const fab of open("moments").field("ux").localFabs()) {
    fab.box.forEachCell((i, j, k) => {
      expect(Math.abs(fab.read().get(i, j, k) - exact(j))).toBeLessThan(2e-3 * exact(height / 2));
      cells++;
    });
  }
  expect(cells).toBe(4 * height);
  // The shear is force |y - 8| / viscosity, which passes 4e-4 in the two rows beside each wall.
  expect(new Set([...open("regions").levels[0].boxes].map(({ lo, hi }) => `${lo[1]} ${hi[1]}`))).toEqual(
    new Set(["0 1", "14 15"]),
  );
});

test("melt: a cold crystal only shakes, a hot one diffuses, and the ranks change nothing", async () => {
  const melt = (line) => example("melt", "melt.ts", `melt.cells=3 max_step=400 ${line}`);
  const [cold, hot, split] = await Promise.all(["melt.temperature=0.2", "", "--compute 3 --sidecars 1"].map(melt));
  const last = ({ out }) => rowsOf(join(out, "analysis/msd", stepsOf(out, "msd").at(-1), "msd.ecsv")).at(-1).msd;
  // By Lindemann's rule a crystal melts when its atoms stray by about 0.15 of their spacing, which is 1.19 here.
  const lindemann = (0.15 * 1.19) ** 2;
  expect(last(cold)).toBeLessThan(lindemann);
  expect(last(hot)).toBeGreaterThan(10 * lindemann);
  expect(filesUnder(join(split.out, "analysis"))).toEqual(filesUnder(join(hot.out, "analysis")));
});
