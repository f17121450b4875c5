// Edits between two starts of a run, and during one. In drift.js, u at step n is seed + n * rate.
import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readStoredRecord } from "#src/run/folder/records";
import { changedOptions } from "#src/sidecar/service";
import { IS_FULL } from "../../support/optional.js";
import { filesUnder, project } from "../../support/process.js";
import { endingsOf } from "../../support/runs.js";
import { Study } from "./drift-study.js";

const LYA = `run ${project("test/run/programs/lya.inputs")} amr.n_cell=4 4 4 max_step=1`;

describe.runIf(IS_FULL)("a finished run without a checkpoint", () => {
  test("is computed again for an edit that changes what it writes, and for no other", async () => {
    const study = new Study();
    const restart = async (keys) => (await study.run(`max_step=1 ${keys} --restart --out out`)).stderr;
    await restart("");
    expect(await restart("analysis.retries=0 amr.max_grid_size=1")).toContain("has finished already");
    study.setOffset(0.5);
    expect(await restart("max_step=0")).toContain("past this deck's end; changes to the task value have no effect");
    expect(await restart("amr.plot_int=1")).toContain("there are changes to the task value, amr.plot_int;");
    expect([study.values("out/analysis"), study.values("out/analysis.old.1")]).toEqual([
      [1.5, 2.5],
      [1, 2],
    ]);
    expect(existsSync(study.path("out/plt00000"))).toBe(true);
  });

  test("refuses other particles in the same file", async () => {
    const study = new Study();
    const keys = "nyx.particle_init_type=AsciiFile nyx.ascii_particle_file=ics nyx.allow_particle_mismatch=1";
    const deck = readFileSync(project("test/run/programs/lya.inputs"), "utf8").replace(/^ic\..*/gm, "");
    study.write("lya", deck);
    const restart = (x) => {
      study.write("ics", `1\n${x} 1 1 1e13 0 0 0\n`);
      return study.boxcar(`run lya amr.n_cell=4 4 4 max_step=0 analysis.tasks=pdf ${keys} --restart --out out`);
    };
    expect(await restart(1)).toMatchObject({ status: 0 });
    expect(await restart(2)).toMatchObject({ status: 2, stderr: expect.stringContaining("other contents of ics") });
  });
});

test("code that a module requires under a name that it computes is part of it", async () => {
  const study = new Study();
  study.write(
    "offset.mjs",
    `import { createRequire } from "node:module";
    export const offset = createRequire(import.meta.url)(["./", "number.cjs"].join(""));`,
  );
  for (const offset of [0, 0.5]) {
    study.write("number.cjs", `module.exports = ${offset};`);
    await study.run("max_step=0 --restart --out out");
  }
  expect(study.values("out/analysis")).toEqual([1.5]);
});

test.runIf(IS_FULL)(
  "a task whose file is edited in mid-run fails, and a new job makes those steps under the new contents",
  async () => {
    const study = new Study();
    study.write("factor", "1");
    study.write(
      "value.mjs",
      `import { readFileSync, writeFileSync } from "node:fs";
    import { defineAnalysis, z } from "boxcar-amr";
    export default defineAnalysis({
      options: z.object({ factor: z.string().meta({ file: true }) }),
      needs: () => ({ fields: ["u"] }),
      run({ snapshot, options, out }) {
        if (snapshot.step === 1) writeFileSync(options.factor, "10");
        out.file("value", JSON.stringify(readFileSync(options.factor, "utf8") * snapshot.field("u").max()));
      },
    });`,
    );
    const run = await study.run("max_step=2 analysis.value.factor=factor --sidecars 1 --out out");
    expect(run).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("factor has changed since this job began"),
    });
    expect(study.values("out/analysis")).toEqual([1]);
    expect((await study.boxcar("analyze out")).status).toBe(0);
    expect(study.histories("out/analysis")).toEqual([[1], [20], [20, 30]]);
    expect(study.read("out/run.json").products.value.map(({ steps }) => steps)).toEqual([[[0, 0]], [[1, 2]]]);
  },
);

test.runIf(IS_FULL)("a resize does not read an input file that has been edited", async () => {
  const study = new Study();
  study.write(
    "offset.mjs",
    `import fs from "node:fs"; export const offset = { valueOf: () => +!!fs.writeFileSync("table", "9") };`,
  );
  const { stderr } = await study.run("max_step=3 analysis.resize=1 1 --ranks 2 --sidecars 0 --out out");
  expect(stderr).toContain("the ranks stay shared out as they are");
  expect(study.values("out/analysis")).toEqual([1, 2, 3, 4]);
});

test("in a folder of format 1, an option counts as changed if it was or is set, and not if only its default has gone", () => {
  const study = new Study();
  const options = { periodic: true, minCells: 3, boundary: 80 };
  const deck = { "analysis.tree.min_cells": ["3"] };
  study.write("run.json", JSON.stringify({ format: 1, deck, tasks: [{ name: "tree", type: "tree", options }] }));
  const [earlier] = readStoredRecord(study.cwd).products.tree;
  const changed = (now, given) => changedOptions(earlier, { options: now, given });
  expect(changed({ minCells: 3, boundary: 80, added: 1 }, ["minCells"])).toEqual([]);
  expect(changed({ minCells: 3, boundary: 80, peak: 99 }, ["minCells", "peak"])).toEqual(["peak"]);
  expect(changed({ periodic: false, boundary: 70 }, ["periodic"])).toEqual(["periodic", "minCells", "boundary"]);
});

test("a finished run of format 1 notices an option that is newly set", async () => {
  const study = new Study();
  cpSync(project("test/fixtures/run-format-1"), study.path("out"), { recursive: true });
  const toy = `exec ${project("test/run/programs/toy.js")} ${project("test/run/programs/toy.inputs")}`;
  const line = `${toy} ${study.read("out/run.json").overrides.join(" ")} --restart --out out`;
  expect((await study.boxcar(line)).stderr).toContain("has finished already");
  await study.boxcar(line.replace("--restart", "analysis.pdf.min=0 --restart"));
  expect(endingsOf(study.path("out")).map(({ status }) => status)).toEqual(["done", "done"]);
  expect(readdirSync(study.path("out/analysis.old.1/pdf"))).toEqual(["00001"]);
});

test("analyze refuses an input that it would set aside, and changes nothing", async () => {
  const study = new Study();
  await study.run("max_step=0 --out run");
  await study.boxcar("analyze run --deck inputs analysis.preserve=1 --out out");
  const before = filesUnder(study.path("out"));
  expect(await study.boxcar("analyze out/analysis/value/00000/plt00000 --deck inputs --out out")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("lies in earlier output that would be set aside"),
  });
  expect(filesUnder(study.path("out"))).toEqual(before);
});

test("a task's TREECOOL table must reach the redshifts at which it is due, before step 0", async () => {
  const study = new Study();
  study.write("rates", [5, 9].map((z) => `${Math.log10(1 + z)}${" 1e-13".repeat(3)}${" 1e-24".repeat(3)}\n`).join(""));
  const run = (keys) => study.boxcar(`${LYA} analysis.tasks=lya analysis.lya.treecool=rates ${keys} --out out`);
  expect(await run("nyx.final_z=4")).toMatchObject({ status: 2, stderr: expect.stringContaining("not reach z = 4;") });
  expect(existsSync(study.path("out"))).toBe(false);
  expect((await run("nyx.final_z=5.5 --dry-run")).status).toBe(0);
});
