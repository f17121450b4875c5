// Which products `follow` keeps when it is started again. In drift.js, u at step n is seed + n.
import { cpSync, readFileSync, renameSync, rmSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { fingerprintOfPlotfile, PlotfileWatch } from "#src/io/index";
import { project, scratchFolder } from "../../support/process.js";
import { endingsOf } from "../../support/runs.js";
import { Study } from "./drift-study.js";

/** Has the runs `a` and `b`, with seeds 1 and 20 and a plotfile at each step. */
let source: Study;
beforeAll(async () => {
  source = new Study();
  await Promise.all([source.run("amr.plot_int=1 --out a"), source.run("amr.plot_int=1 drift.seed=20 --out b")]);
});

class Following extends Study {
  put(run, ...names) {
    for (const name of names) cpSync(source.path(run, name), this.path("run", name), { recursive: true });
  }

  remove(...names) {
    for (const name of names) rmSync(this.path("run", name), { recursive: true });
  }

  async follow(folder = "run") {
    const ending = await this.boxcar(`follow ${folder} --deck inputs --settle 0 --wait 0 --out out`);
    expect(ending).toMatchObject({ status: 0 });
    return this.histories("out/analysis");
  }
}

test("a plotfile is another one once its particles change, even with the same size and time of writing", async () => {
  const folder = scratchFolder();
  const plotfile = join(folder, "plt00000");
  cpSync(project("test/fixtures/plotfile-format-1"), plotfile, { recursive: true });
  const data = join(plotfile, "DM/Level_0/DATA_00000");
  utimesSync(data, 1000, 1000);
  const before = fingerprintOfPlotfile(plotfile).fingerprint;
  const watch = new PlotfileWatch(folder, 0, ["plt00000"]);
  expect(watch.look()).toEqual([]);
  const bytes = readFileSync(data);
  bytes[bytes.length - 2] ^= 1;
  // The file system's clock may tick only every few milliseconds.
  for (const { ctimeMs } = statSync(data); statSync(data).ctimeMs === ctimeMs; utimesSync(data, 1000, 1000))
    writeFileSync(data, bytes);
  expect(fingerprintOfPlotfile(plotfile).fingerprint).not.toBe(before);
  expect(watch.look().map(({ name }) => name)).toEqual(["plt00000"]);
});

test.concurrent.each<[string, (study: Following) => void, number[][]]>([
  ["has only been cleared away", (study) => study.put("a", "plt00003"), [[1], [1, 3], [1, 3, 4]]],
  ["is of a run whose folder now has another", (study) => study.put("b", "run.json", "plt00003"), [[23]]],
  ["lies after one that is written later", (study) => study.put("b", "plt00001"), [[1], [1, 21]]],
])("the history, where a plotfile that has gone %s", async (_, change, histories) => {
  const study = new Following();
  study.put("a", "run.json", "plt00000", "plt00002");
  await study.follow();
  study.remove("plt00000", "plt00002");
  change(study);
  expect(await study.follow()).toEqual(histories);
  expect(study.values("out/analysis")).toEqual(histories.at(-1));
});

test("the products of a plotfile that another code's rerun has renamed are set aside", async () => {
  const study = new Following();
  study.put("a", "plt00002");
  await study.follow();
  renameSync(study.path("run/plt00002"), study.path("run/plt00002.old.123"));
  study.put("b", "plt00003");
  expect([await study.follow(), study.values("out/analysis.old.1")]).toEqual([[[23]], [3]]);
});

test("a folder that is renamed or reached by a link is the same one, and another is not", async () => {
  const study = new Following();
  study.put("a", "plt00000");
  await study.follow();
  study.put("a", "plt00001");
  renameSync(study.path("run"), study.path("moved"));
  symlinkSync("moved", study.path("link"));
  expect(await study.follow("link")).toEqual([[1], [1, 2]]);
  expect(endingsOf(study.path("out")).map(({ step }) => step)).toEqual([0, 0, 1, 1]);
  study.put("b", "plt00003");
  expect(await study.follow()).toEqual([[23]]);
});

test("a task that keeps state skips a plotfile that comes after a later one", async () => {
  const study = new Following();
  study.put("a", "plt00000", "plt00002");
  await study.follow();
  study.put("a", "plt00001", "plt00003");
  expect([await study.follow(), study.values("out/analysis")]).toEqual([
    [[1], [1, 3], [1, 3, 4]],
    [1, 2, 3, 4],
  ]);
  expect(endingsOf(study.path("out")).filter(({ status }) => status === "skipped")).toMatchObject([
    { task: "history", step: 1, reason: "it keeps state, and this plotfile came after that of step 2" },
  ]);
});
