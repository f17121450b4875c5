import { cpSync, mkdirSync, readFileSync, renameSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { PlotfileWatch } from "#src/io/index";
import { boxcar, filesUnder, project, scratchFolder } from "../../support/process.js";
import { endingsOf, runToy, stepsOf, words } from "../../support/runs.js";
import { until, watched } from "../restart/kills.js";

const TASKS = `analysis.tasks=tally probe analysis.tally.module=tally.js --deck ${project("test/run/programs/toy.inputs")}`;

const KILL = "analysis.probe.fault=kill analysis.probe.rank=0";

/** A run's plotfiles and checkpoints, and its own products. */
let source: string;
beforeAll(async () => {
  source = (await runToy("amr.plot_int=1 amr.check_int=5 analysis.tasks=tally probe analysis.tally.module=tally.js"))
    .out;
});

const copy = (name, folder, as = name) => cpSync(join(source, name), join(folder, as), { recursive: true });

test("a plotfile is given once, when it is whole, and never ahead of one that is still changing", () => {
  const folder = scratchFolder();
  for (const name of ["plt00000", "plt00001", "chk00005"]) copy(name, folder);
  const watch = new PlotfileWatch(folder, 0, ["plt00000"]);
  for (const name of ["plt00002.temp", "plt00002.old.123"]) copy("plt00002", folder, name);
  mkdirSync(join(folder, "notes"));
  truncateSync(join(folder, "plt00001/Level_0/Cell_D_00000"), 999);
  expect([watch.look(), [...watch.broken]]).toEqual([[], [["plt00001", expect.stringContaining("Cell_D_00000")]]]);
  copy("plt00001", folder);
  renameSync(join(folder, "plt00002.temp"), join(folder, "plt00002"));
  expect([watch.look().map(({ step }) => step), watch.look(), watch.broken.size]).toEqual([[1, 2], [], 0]);

  const patient = new PlotfileWatch(folder, 3600, []);
  expect([patient.look(), patient.look(), patient.isSettling]).toEqual([[], [], true]);
});

test("follow gives the run's own products, each once, across a kill and a stop", async () => {
  const cwd = scratchFolder();
  const [folder, out] = [join(cwd, "plots"), join(cwd, "out")];
  const follow = (line) =>
    boxcar(["follow", "plots", ...words(`${line} ${KILL} ${TASKS} --settle 0.05s --out out`)], { cwd });
  const killed = follow("");
  const first = watched(killed);
  await until("it to wait", () => first.ending || first.said.includes("does not exist yet"));
  for (const name of ["plt00000", "plt00001", "plt00002"]) copy(name, folder);
  expect([(await killed).signal, stepsOf(out, "tally")], first.said).toEqual(["SIGKILL", ["00000", "00001"]]);
  // As if it had died between committing the products and saying so, and then torn a line.
  const ledger = readFileSync(join(out, "ledger.jsonl"), "utf8");
  writeFileSync(join(out, "ledger.jsonl"), `${ledger.replace(/.*"tally","step":1.*"done".*\n/, "")}{"task":"pro`);

  writeFileSync(join(cwd, "spared"), "");
  const stopped = follow("analysis.retries=1 --ranks 3");
  copy("plt00003", folder);
  await until("step 3", () => stepsOf(out, "tally").includes("00003"));
  stopped.child.kill("SIGTERM");
  expect((await stopped).status).toBe(75);

  for (const name of ["plt00004", "plt00005"]) copy(name, folder);
  copy("plt00005", folder, "plt00006");
  truncateSync(join(folder, "plt00006/Header"), 40);
  const { status, stderr } = await follow("analysis.retries=1 --wait 0");
  expect([status, stderr]).toEqual([1, expect.stringMatching(/4 of its plotfiles are done.*plt00006 is passed over/s)]);
  expect(filesUnder(join(out, "analysis"))).toEqual(filesUnder(join(source, "analysis")));
  expect(
    endingsOf(out)
      .map((entry) => `${entry.step} ${entry.task} ${entry.status}`)
      .sort(),
  ).toEqual([0, 1, 2, 3, 4, 5].flatMap((step) => [`${step} probe done`, `${step} tally done`]));
});
