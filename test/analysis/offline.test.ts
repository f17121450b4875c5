// Tasks that read plotfiles: that they repeat what they did in situ, and what a deck may say of its inputs.
import { join } from "node:path";
import { expect, test } from "vitest";
import { readTable } from "#src/io/index";
import { foreignPlotfile } from "../support/foreign-plotfile.js";
import { IS_FULL } from "../support/optional.js";
import { filesUnder, project, scratchFolder } from "../support/process.js";
import { runIn, words } from "../support/runs.js";

test.runIf(IS_FULL)(
  "a plotfile that has every derived field gives the products of its run, byte for byte",
  async () => {
    const deck = project("test/run/programs/lya.inputs");
    const tasks = words("analysis.tasks=gimlet regions fragments analysis.regions.where=density>mean(density)");
    const run = await runIn(["run", deck, ...tasks, ...words("amr.n_cell=8 8 8 amr.derive_plot_vars=ALL")]);
    const offline = await runIn(["analyze", run.out, ...tasks, "--deck", deck]);
    expect([run.status, offline.status], run.stderr + offline.stderr).toEqual([0, 0]);
    expect(filesUnder(join(run.out, "plt00003")).Header).toContain("\nx_velocity\n");
    const [inSitu, again] = [run, offline].map(({ out }) => filesUnder(join(out, "analysis")));
    expect(Object.keys(inSitu)).toContain("regions/00003/plt00003/Header");
    expect(Object.keys(again)).toEqual(Object.keys(inSitu));
    expect(Object.keys(inSitu).filter((name) => inSitu[name] !== again[name])).toEqual([]);
  },
);

/** A folder of plotfiles, one for each set of fields. */
function seriesOf(fieldsByStep: object[], rest = {}): string {
  const folder = scratchFolder();
  for (const [step, fields] of fieldsByStep.entries())
    foreignPlotfile({ cells: [8, 4], fields, step, path: join(folder, `plt0000${step}`), ...rest });
  return folder;
}

const tableOf = ({ out }: { out: string }, task: string, step = 0) =>
  readTable(join(out, "analysis", task, `0000${step}`, `${task}.ecsv`));

test("a deck says what the plotfiles of analyze and follow do not, and tables name the grid", async () => {
  const fields = { density: (_r: number, z: number) => (z < 1 || z > 3 ? 10 : 1), vfrac: () => 0.5 };
  const folder = seriesOf([fields], { coordinates: 1 });
  const halos = "analysis.tasks=halos analysis.halos.boundary=5 analysis.halos.absolute=1";
  const start = (line: string) => runIn(words(line.replace("ARGS", `${folder} ${halos}`)));
  const [silent, walled, periodic] = await Promise.all([
    start("analyze ARGS"),
    start("analyze ARGS --no-periodic"),
    start("follow ARGS geometry.is_periodic=0 1 geometry.volume_fraction=none --settle 0s --wait 0s"),
  ]);
  expect(silent.status).not.toBe(0);
  expect(silent.stderr).toContain("or in a deck geometry.is_periodic");
  // Each end of the cylinder is a disc of radius 8 and height 1, half of which is fluid.
  const volumesOf = (run) => [...tableOf(run, "halos").numbers("volume")].map((volume) => Math.round(volume / Math.PI));
  expect([volumesOf(walled), volumesOf(periodic)]).toEqual([[32, 32], [128]]);
  expect(tableOf(walled, "halos").meta).toMatchObject({ coordinates: "cylindrical", embeddedBoundary: "vfrac" });
});

test("a series of spectra never changes its convention", async () => {
  const folder = seriesOf([2, 0].map((mean) => ({ charge: (x: number) => mean + Math.sin(x) })));
  const analyze = (keys: string) => runIn(["analyze", folder, "analysis.tasks=spectrum", ...words(keys)]);
  const [changing, steady] = await Promise.all([analyze(""), analyze("analysis.spectrum.contrast=0")]);
  expect(changing.status).toBe(1);
  expect(changing.stderr).toContain("charge was divided by its mean at step 0, and would not be now");
  expect([0, 1].map((step) => tableOf(steady, "spectrum", step).meta.dividedByMean)).toEqual([false, false]);
});
