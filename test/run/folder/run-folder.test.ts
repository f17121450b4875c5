import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { IS_FULL } from "../../support/optional.js";
import { filesUnder, project, scratchFolder } from "../../support/process.js";
import { endingsOf, ledgerOf, rowsOf, runIn, runToy, stepsOf, words } from "../../support/runs.js";

const FIXTURE = project("test/fixtures/run-format-1");

/** The keys and types of a value, without the values. The stages in a profile are no part of the format. */
function shapeOf(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return typeof value;
  if (Array.isArray(value)) return value.map(shapeOf);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, key === "profile" || shapeOf(item)]));
}

function layoutOf(folder: string) {
  const files = filesUnder(folder);
  const description = JSON.parse(files["run.json"]);
  return {
    names: Object.keys(files),
    format: description.format,
    description: shapeOf(description),
    ledger: shapeOf(["queued", "done"].map((status) => ledgerOf(folder).find((line) => line.status === status))),
    steps: files["steps.csv"].replace(/[\d.]+/g, "N"),
    table: files["analysis/pdf/00001/pdf.ecsv"],
  };
}

test("a run's folder has the layout of format 2, and a plotfile in one of format 1 still gives its products", async () => {
  const line = "max_step=1 amr.n_cell=2 2 2 analysis.tasks=pdf analysis.pdf.field=u analysis.pdf.bins=2";
  const { out } = await runToy(`${line} analysis.first=1 --sidecars 1`);
  expect(layoutOf(out)).toMatchObject(layoutOf(project("test/fixtures/run-format-2")));
  const offline = await runIn(["analyze", FIXTURE, ...words(line)]);
  expect(filesUnder(join(offline.out, "analysis"))["pdf/00001/pdf.ecsv"]).toBe(layoutOf(FIXTURE).table);
});

test.runIf(IS_FULL)("a rerun keeps all earlier output, with one suffix for each run", async () => {
  const first = await runToy("max_step=2");
  const before = filesUnder(first.out);
  await runToy("max_step=1", first);
  const third = await runToy("max_step=2 --ranks 2", first);
  expect(third.stderr).toContain("out holds earlier output, which is kept as *.old.2");
  const after = filesUnder(first.out);
  for (const [name, text] of Object.entries(before)) expect(after[name.replace(/\/|$/, ".old.1$&")], name).toBe(text);
  expect(readdirSync(first.out).filter((name) => name.startsWith("plt"))).toEqual([
    "plt00001.old.2",
    "plt00002",
    "plt00002.old.1",
  ]);
  expect(after["toy.log"]).toBe("header\nset up\n1\n2\n");
  expect(endingsOf(first.out)).toHaveLength(3);
});

test("a user's own folder called analysis stays where it is", async () => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, "out/analysis"), { recursive: true });
  writeFileSync(join(cwd, "out/analysis/notes"), "mine");
  const { out } = await runToy("max_step=0", { cwd });
  expect(readFileSync(join(out, "analysis/notes"), "utf8")).toBe("mine");
  expect(stepsOf(out, "probe")).toEqual(["00000"]);
});

test.runIf(IS_FULL)("a loop of one's own needs no limit, and its first and last steps count once", async () => {
  const { status, out } = await runToy("toy.loop=even max_step=-1 --compute 2 --sidecars 1");
  expect(status).toBe(0);
  expect(stepsOf(out, "probe")).toEqual(["00000", "00002", "00003"]);
  expect(rowsOf(join(out, "steps.csv")).map(({ step }) => step)).toEqual([0, 2, 3]);
  expect(readdirSync(out).filter((name) => name.startsWith("plt"))).toEqual(["plt00003"]);
  expect(await runToy("toy.loop=async")).toMatchObject({ status: 1, stderr: expect.stringContaining("not be async") });
});

test("plotfiles come at the deck's steps and times, and at the end", async () => {
  const { out } = await runToy("max_step=8 amr.plot_int=5 amr.plot_per=3 amr.plot_file=p/u amr.file_name_digits=2");
  expect(readdirSync(join(out, "p"))).toEqual(["u00", "u03", "u05", "u06", "u08"]);
});
