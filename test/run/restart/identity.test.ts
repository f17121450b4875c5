// A product belongs to what made it. In drift.js, u at step n is seed + n * rate while steps are 1 long.
import { cpSync, existsSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { IS_FULL } from "../../support/optional.js";
import { filesUnder, project } from "../../support/process.js";
import { ledgerOf, rowsOf, runIn, stepsOf, words } from "../../support/runs.js";
import { Study } from "./drift-study.js";
import { until } from "./kills.js";

const versionsOf = (study, out, task) =>
  study.read(out, "run.json").products[task].map(({ options, steps }) => [options.scale, steps]);

describe.runIf(IS_FULL)("a new run in a folder whose files have been deleted, but not its folders", () => {
  const deleteFiles = (folder) => {
    for (const name of readdirSync(folder)) if (statSync(`${folder}/${name}`).isFile()) rmSync(`${folder}/${name}`);
  };

  test.each(["", "--restart"])("makes its own products, and sets the old ones aside (%s)", async (flag) => {
    const study = new Study();
    await study.run("max_step=2 --out out");
    deleteFiles(study.path("out"));
    expect((await study.run(`max_step=1 drift.seed=20 ${flag} --out out`)).status).toBe(0);
    expect([study.values("out/analysis"), study.values("out/analysis.old.1")]).toEqual([
      [20, 21],
      [1, 2, 3],
    ]);
  });

  test("and so does analyze", async () => {
    const study = new Study();
    await Promise.all([study.run("max_step=1 --out a"), study.run("max_step=1 drift.seed=20 --out b")]);
    await study.boxcar("analyze a/plt00001 --deck inputs --out out");
    deleteFiles(study.path("out"));
    await study.boxcar("analyze b/plt00001 --deck inputs --out out");
    expect([study.values("out/analysis"), study.values("out/analysis.old.1")]).toEqual([[21], [2]]);
  });
});

describe.runIf(IS_FULL)("a restart whose steps fall at other times", () => {
  const lya = (line, options) =>
    runIn(["run", project("test/run/programs/lya.inputs"), ...words(`amr.n_cell=8 8 8 max_step=-1 ${line}`)], options);

  test("makes the product at the new redshift, though the old one has its step number", async () => {
    const first = await lya("analysis.tasks=pdf analysis.redshifts=5.9 nyx.final_z=5.8");
    const changed = "analysis.tasks=pdf analysis.redshifts=5.89 nyx.final_z=5.7";
    const [again, clean] = await Promise.all([lya(`${changed} --restart`, first), lya(changed)]);
    expect(stepsOf(again.out, "pdf")).toEqual(readdirSync(`${again.out}/analysis.old.1/pdf`));
    expect(filesUnder(`${again.out}/analysis`)).toEqual(filesUnder(`${clean.out}/analysis`));
  });

  test("keeps the products before the old end, and remakes the one that landed on it", async () => {
    const study = new Study();
    await study.run("stop_time=2.5 amr.plot_int=1 --out out");
    const { stderr } = await study.run("stop_time=4 amr.plot_int=1 --restart --out out");
    expect(stderr).toContain("the products of value at step 3 are set aside in analysis.old.1");
    expect(study.products("out/analysis.old.1", "value")).toEqual({ "00003": 3.25 });
    expect(study.histories("out/analysis").at(-1)).toEqual([1, 2, 3, 4, 5]);
    const begun = ledgerOf(study.path("out")).filter(({ task, status }) => task === "value" && status === "started");
    expect(begun.map(({ step }) => step)).toEqual([0, 1, 2, 3, 3, 4]);
  });

  test("for a reason that no input shows, remakes them from there on", async () => {
    const study = new Study();
    await study.run("--out out", { KILL_AT: "3" });
    await study.run("--restart --sidecars 1 --out out", { DRIFT_DT: "0.5" });
    expect(study.histories("out/analysis").at(-1)).toEqual([1, 1.25, 1.5, 1.75, 2]);
    expect(study.values("out/analysis.old.1")).toEqual([2, 3]);
  });
});

describe.runIf(IS_FULL)("an input file", () => {
  test.each(["amr.check_int=2", ""])("that has changed is refused by name, and changes nothing (%s)", async (keys) => {
    const study = new Study();
    await study.run(`max_step=2 ${keys} --out out`);
    const before = filesUnder(study.path("out"));
    renameSync(study.path("table"), study.path("same"));
    study.write("table", "10");
    const refused = await study.run(`${keys} --restart --out out`);
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringMatching(/drift.table.*other contents of table/) });
    expect(filesUnder(study.path("out"))).toEqual(before);

    expect((await study.run(`${keys} drift.table=same --restart --out out`)).status).toBe(0);
    expect(study.histories("out/analysis").at(-1)).toEqual([1, 2, 3, 4, 5]);
    expect(existsSync(study.path("out/analysis.old.1"))).toBe(false);
  });

  test("is also held against a checkpoint that a new run starts from", async () => {
    const study = new Study();
    await study.run("max_step=2 amr.check_int=2 --out first");
    study.write("table", "10");
    const { status, stderr } = await study.run("amr.restart=first/chk00002 --out second");
    expect([status, stderr]).toEqual([2, expect.stringContaining("first/chk00002 was written with other contents")]);
  });
});

describe("a task that changes between two starts", () => {
  test("keeps its earlier steps as they were, on record, and carries no state across", async () => {
    const study = new Study();
    await study.run("max_step=9 amr.check_int=2 --out out", { KILL_AT: "4" });
    const { stderr } = await study.run("amr.check_int=2 analysis.value.scale=10 --restart --out out");
    expect(stderr).toMatch(/value has changed \(scale\).*history begins a new history at step 3/s);
    study.setOffset(0.5);
    await study.run("max_step=5 amr.check_int=2 analysis.value.scale=10 --restart --sidecars 1 --out out");

    expect(study.histories("out/analysis")).toEqual([[1], [1, 2], [1, 2, 3], [40], [40, 50], [60.5]]);
    expect(study.products("out/analysis.old.1", "value")).toEqual({ "00003": 4 });
    expect(versionsOf(study, "out", "value")).toEqual([
      [1, [[0, 2]]],
      [10, [[3, 4]]],
      [10, [[5, 5]]],
    ]);
    expect(new Set(study.read("out/run.json").products.value.map(({ code }) => code)).size).toBe(2);
  });

  test("is the same task under another file name, or with a default spelt out", async () => {
    const study = new Study();
    await study.run("max_step=2 amr.check_int=2 --out out");
    renameSync(study.path("value.mjs"), study.path("moved.mjs"));
    await study.run("analysis.value.module=moved.mjs analysis.value.scale=1.0 --restart --out out");
    expect(study.histories("out/analysis").at(-1)).toEqual([1, 2, 3, 4, 5]);
  });

  test.runIf(IS_FULL)("of follow, is done again on the plotfiles that are still there", async () => {
    const study = new Study();
    await study.run("max_step=2 amr.plot_int=1 --out run");
    const follow = (keys) => study.boxcar(`follow run --deck inputs ${keys} --settle 0 --wait 0 --out out`);
    await follow("");
    rmSync(study.path("run/plt00000"), { recursive: true });
    expect((await follow("analysis.value.scale=10")).status).toBe(0);
    expect(study.histories("out/analysis")).toEqual([[1], [20], [20, 30]]);
    expect(study.values("out/analysis.old.1")).toEqual([2, 3]);
    expect(versionsOf(study, "out", "value")).toEqual([
      [1, [[0, 0]]],
      [10, [[1, 2]]],
    ]);
  });
});

test.runIf(IS_FULL)("follow analyses a plotfile that is written again, and the history after it", async () => {
  const study = new Study();
  await Promise.all([
    study.run("max_step=2 amr.plot_int=1 --out run"),
    study.run("max_step=1 drift.seed=20 --out other"),
  ]);
  const following = study.boxcar("follow run --deck inputs --settle 0.05s --out out");
  const last = () => study.path("out/analysis/history/00002/history");
  await until("the first pass", () => existsSync(last()));
  renameSync(study.path("run/plt00001"), study.path("run/plt00001.old.7"));
  renameSync(study.path("other/plt00001"), study.path("run/plt00001"));
  await until("the second", () => existsSync(study.path("out/analysis.old.1/history/00002")) && existsSync(last()));
  following.child.kill("SIGTERM");
  await following;
  expect(study.histories("out/analysis")).toEqual([[1], [1, 21], [1, 21, 3]]);
  expect(study.values("out/analysis.old.1")).toEqual([2]);
});

test.runIf(IS_FULL)("analyze gives each run a history of its own, and joins the folders of one run", async () => {
  const study = new Study();
  await Promise.all([
    study.run("max_step=1 amr.plot_int=1 amr.check_int=1 --out a"),
    study.run("max_step=3 amr.plot_int=1 drift.seed=20 --out b"),
  ]);
  await study.run("max_step=3 amr.restart=a/chk00001 --out a2");
  const histories = async (inputs, out) => {
    await study.boxcar(`analyze ${inputs} --deck inputs --out ${out}`);
    return study.products(`${out}/analysis`, "history");
  };
  expect(await histories("a b", "both")).toMatchObject({
    "00001": [1, 2],
    "00001-2": [20, 21],
    "00003": [20, 21, 22, 23],
  });
  expect((await histories("a b/plt00003", "apart"))["00003"]).toEqual([23]);
  expect((await histories("a a2", "joined"))["00003"]).toEqual([1, 2, 4]);
});

describe.runIf(IS_FULL)("snapshots that are spilled outside the run's folder", () => {
  /** No job comes for them, so the run stops with all of its steps queued. */
  async function stopped() {
    const study = new Study();
    const keys = "max_step=2 analysis.place=attach analysis.attach_wait=0 analysis.spill_dir=scratch";
    expect((await study.run(`${keys} --out out`)).status).toBe(75);
    return study;
  }

  test("stay with the original when a copy is analysed, and go with a folder that is renamed", async () => {
    const study = await stopped();
    cpSync(study.path("out"), study.path("copy"), { recursive: true });
    expect((await study.boxcar("analyze copy")).status).toBe(0);
    renameSync(study.path("out"), study.path("moved"));
    expect((await study.boxcar("analyze moved")).status).toBe(0);
    for (const out of ["copy", "moved"]) expect(study.values(`${out}/analysis`)).toEqual([1, 2, 3]);
    expect(readdirSync(study.path("scratch"))).toEqual([]);
  });

  test("make analyze fail if they have gone", async () => {
    const study = await stopped();
    rmSync(study.path("scratch"), { recursive: true });
    expect(await study.boxcar("analyze out")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("value is owed step 0, whose snapshot is not on the disk"),
    });
  });
});

test.runIf(IS_FULL)("a run whose run.json did not fit on the disk starts again", async () => {
  const study = new Study();
  const exec = ["exec", project("test/run/restart/drift.js"), "inputs"];
  const full = await runIn(exec, { cwd: study.cwd, fileBlocks: 1 });
  expect([full.status === 0, existsSync(study.path("out/run.json"))]).toEqual([false, false]);
  expect((await study.run("--restart --out out")).status).toBe(0);
  // As the first release left it.
  study.write("out/run.json", "");
  expect((await study.run("--restart --out out")).status).toBe(0);
  expect(rowsOf(study.path("out/steps.csv")).map(({ step }) => step)).toEqual([0, 1, 2, 3, 4]);
  expect(study.values("out/analysis")).toEqual([1, 2, 3, 4, 5]);
});
