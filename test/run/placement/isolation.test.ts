import { beforeAll, expect, test } from "vitest";
import { Array3, Box } from "#src/amr/index";
import { filesUnder, project } from "../../support/process.js";
import { endingsOf, runIn, words } from "../../support/runs.js";

const VANDAL = `analysis.vandal.module=${project("test/run/programs/vandal.js")}`;
const KEYS =
  "amr.n_cell=8 8 8 amr.max_grid_size=4 max_step=2 amr.plot_nfiles=1 amr.plot_files_output=1 analysis.every=1";
const lya = (line) => runIn(["run", project("test/run/programs/lya.inputs"), ...words(`${KEYS} ${line}`)]);

/** The products and the last state. */
const resultsOf = ({ out }) => [filesUnder(`${out}/analysis`), filesUnder(`${out}/plt00002/DM`)];

let clean: unknown;
beforeAll(async () => {
  clean = resultsOf(await lya("analysis.tasks=spectrum moments"));
});

test.each(["", "--compute 1 --sidecars 1"])("a task that sorts its data changes nothing else (%s)", async (flags) => {
  const run = await lya(`analysis.tasks=vandal spectrum moments ${VANDAL} ${flags}`);
  expect(run.status, run.stderr).toBe(0);
  expect(resultsOf(run)).toEqual(clean);
});

test.each(["", "--sidecars 1"])("a read past a box's edge names the cell and the box (%s)", async (flags) => {
  const { out } = await lya(`max_step=0 analysis.tasks=vandal ${VANDAL} analysis.vandal.peek=1 ${flags}`);
  const error = "cell (4, 0, 0) is outside the box that this array holds, from (0, 0, 0) to (3, 3, 3)";
  expect(endingsOf(out)).toMatchObject([{ status: "failed", error: expect.stringContaining(error) }]);
});

test("an array refuses every cell and region outside its box", () => {
  const box = new Box([1, 1, 1], [8, 8, 8]);
  const [array, other] = [new Array3(box), new Array3(box.grow(1))];
  const outside = [
    () => array.get(0, 1, 1),
    () => array.get(1, Number.NaN, 1),
    () => array.set(1, 1, 9, 0),
    () => array.forEachRow(other.box, () => undefined),
    () => array.fill(1, other.box),
    () => array.copy(other, other.box),
    () => other.copy(array, box, [1, 0, 0]),
    () => other.add(array, other.box),
  ];
  for (const call of outside) expect(call).toThrow("is outside the box that this array holds");
  array.set(8, 8, 8, 5);
  other.copy(array, box.shift([1, 0, 0]), [1, 0, 0]);
  expect(other.get(9, 8, 8)).toBe(5);
});
