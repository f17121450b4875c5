// Every task of Reeber's as a user meets it: in a run, on plotfiles, and on a saved tree.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { IS_FULL } from "../../support/optional.js";
import { boxcar, filesUnder, project } from "../../support/process.js";
import { rowsOf, runIn, stepsOf, words } from "../../support/runs.js";

const DECK = project("test/run/programs/lya.inputs");
const NAMES = "halos list tree persistence subhalos mass-function merger-tree";
const PROBLEM = "amr.n_cell=16 16 16 nyx.do_hydro=0 nyx.problem=santa-barbara max_step=6 amr.plot_int=2";
const OPTIONS = [
  "analysis.every=2 analysis.halos.boundary=1.6 analysis.list.type=halos analysis.list.boundary=1.2 1.6",
  "analysis.subhalos.boundary=1.2 analysis.mass-function.halos=halos analysis.merger-tree.halos=halos",
].join(" ");

const run = (line, where?) => runIn(["run", DECK, ...words(`${PROBLEM} ${OPTIONS} ${line}`)], where);
const productsIn = ({ out }) => filesUnder(join(out, "analysis"));

let inSitu: Awaited<ReturnType<typeof run>>;
const last = (path: string) => join(inSitu.out, "analysis", path.replace(/\/|$/, "/00006/"));

beforeAll(async () => {
  inSitu = await run(`analysis.tasks=${NAMES}`);
  expect(inSitu.status, inSitu.stderr).toBe(0);
});

test("the run has subhalos, and a branch that lasts from the first step to the last", () => {
  for (const name of words(NAMES)) expect(stepsOf(inSitu.out, name)).toEqual(["00000", "00002", "00004", "00006"]);
  expect(rowsOf(last("subhalos/subhalos.ecsv")).some(({ depth }) => depth > 0)).toBe(true);
  expect(rowsOf(last("merger-tree/branches.ecsv"))[0].first_step).toBe(0);
});

test.runIf(IS_FULL)(
  "a run that is killed after its checkpoint, and restarted with sidecars, writes the same bytes",
  async () => {
    const killer = `analysis.kill.module=${project("test/analysis/reeber/killer.js")} analysis.kill.first=5`;
    const { signal, cwd } = await run(`analysis.tasks=${NAMES} kill ${killer} amr.check_int=3`);
    expect(signal).toBe("SIGKILL");
    const line = `analysis.tasks=${NAMES} amr.max_grid_size=8 --restart --compute 1 --sidecars 2`;
    const restarted = await run(line, { cwd });
    expect(restarted.stderr).toContain("at step 3");
    expect(productsIn(restarted)).toEqual(productsIn(inSitu));
  },
);

test.runIf(IS_FULL)("so does an analysis of the plotfiles", async () => {
  const line = `analysis.tasks=${NAMES} ${OPTIONS} --ranks 3`;
  expect(productsIn(await runIn(["analyze", inSitu.out, "--deck", DECK, ...words(line)]))).toEqual(productsIn(inSitu));
});

test("boxcar tree saves the tree that the task does", async () => {
  const { out } = await runIn(["tree", join(inSitu.out, "plt00006"), "--ranks", "2"]);
  expect(filesUnder(out)).toEqual(filesUnder(last("tree")));
});

test.each([
  ["halos/halos.ecsv", "halos --boundary 1.6 --ranks 2"],
  ["list/halos.ecsv", "halos --boundary 1.2,1.6"],
  ["persistence/persistence.ecsv", "persistence"],
  ["subhalos/subhalos.ecsv", "subhalos --boundary 1.2"],
  ["mass-function/mass-function.ecsv", "mass-function --boundary 1.6 --sigma8 0.81 --spectral-index 0.965"],
])("the saved tree gives %s", async (table, line) => {
  expect((await boxcar([...words(line), last("tree")])).stdout).toBe(readFileSync(last(table), "utf8"));
});

test("info describes a saved tree", async () => {
  const { stdout } = await boxcar(["info", last("tree"), "--json"]);
  expect(JSON.parse(stdout)).toMatchObject({ step: 6, levels: [{ cells: 4096 }] });
});

test.each([
  ["spectrum", /this is a merge tree, and spectrum needs a plotfile/],
  ["halos --connectivity 6", /was built with 14 neighbours; build another/],
  ["halos --means Temp", /to measure Temp, give the plotfile itself/],
])("%s is refused on a saved tree", async (line, message) => {
  const ending = await boxcar([...words(line), last("tree")]);
  expect(ending).toMatchObject({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
});
