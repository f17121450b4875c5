import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasTransport, IS_FULL, TRANSPORTS } from "../support/optional.js";
import { project } from "../support/process.js";
import { endingsOf, on, rowsOf, runIn, runToy, stepsOf, words } from "../support/runs.js";

const SECOND = "analysis.tasks=probe other analysis.other.module=probe.js";
const ALL_STEPS = ["00000", "00001", "00002", "00003", "00004", "00005"];

test("each task has its own steps and place, and each place is first in, first out", async () => {
  const { status, out } = await runToy(
    `analysis.tasks=probe pdf other analysis.other.module=probe.js analysis.pdf.field=u analysis.every=2
     analysis.pdf.every=4 analysis.other.first=1 analysis.other.every=3 analysis.other.place=insitu
     --compute 2 --sidecars 2`.replaceAll("\n", ""),
  );
  expect(status).toBe(0);
  const doneAt = (place: string) =>
    endingsOf(out).flatMap((entry) => (entry.place === place ? `${entry.task} ${entry.step} ${entry.status}` : []));
  expect(doneAt("sidecar")).toEqual(["probe 0 done", "pdf 0 done", "probe 2 done", "probe 4 done", "pdf 4 done"]);
  expect(doneAt("insitu")).toEqual(["other 1 done", "other 4 done"]);
  expect(readFileSync(join(out, "analysis/probe/00004/sum"), "utf8")).toBe(`${5 * 512}`);
});

test.runIf(IS_FULL)("steps land on a task's redshifts, and one that the run does not pass gets a warning", async () => {
  const line = `amr.n_cell=8 8 8 max_step=-1 nyx.final_z=5.7 analysis.tasks=pdf spectrum analysis.every=100
    analysis.pdf.redshifts=5.9 5.7 2 analysis.pdf.first=100 --sidecars 1`.replaceAll("\n", "");
  const { stderr, out } = await runIn(["run", project("test/run/programs/lya.inputs"), ...words(line)]);
  const steps = rowsOf(join(out, "steps.csv"));
  const redshiftsOf = (task: string) => stepsOf(out, task).map((step) => steps[Number(step)].redshift);
  expect(redshiftsOf("pdf")).toEqual([5.9, 5.7].map((z) => expect.closeTo(z, 13)));
  expect(redshiftsOf("spectrum")).toEqual([6]);
  expect(stderr).toContain("warning: pdf is due at z = 2, which the run does not pass");
});

for (const transport of TRANSPORTS) {
  describe.skipIf(!hasTransport(transport))(transport, () => {
    const cases = [
      { place: "in situ", flags: "--ranks 3", ranks: 3, fault: "throw", error: "rank 1 gives up" },
      { place: "on sidecars", flags: "--compute 1 --sidecars 2", ranks: 3, fault: "skip", error: "never sent" },
      { place: "in situ", flags: "--ranks 2", ranks: 2, fault: "skip", error: "never sent" },
      { place: "on sidecars", flags: "--compute 1 --sidecars 3", ranks: 4, fault: "throw", error: "rank 1 gives up" },
    ];
    test.each(cases.slice(0, IS_FULL && transport === "threads" ? 4 : 2))(
      "a task that fails on one rank $place ($fault) is recorded, and the rest goes on",
      async ({ flags, ranks, fault, error }) => {
        const line = `${SECOND} analysis.probe.fault=${fault} ${flags}`;
        const { status, stderr, out } = await runToy(line, on(transport, ranks));
        expect(status).toBe(1);
        expect(stderr).toMatch(new RegExp(`^task probe failed at step 2: .*${error}`, "m"));
        expect(stderr).not.toMatch(/^\s+at /m);
        expect(endingsOf(out).filter((entry) => entry.status === "failed")).toMatchObject([{ task: "probe", step: 2 }]);
        expect(stepsOf(out, "probe")).toEqual(ALL_STEPS.filter((step) => step !== "00002"));
        expect(stepsOf(out, "other")).toEqual(ALL_STEPS);
      },
    );
  });
}

test("a task cannot leave its folder, see more than it asked for, change the data, or be async", async () => {
  const errors = { escape: /plain file name/, peek: /no field "v"/, write: /read/, async: /must not be async/ };
  const keys = Object.keys(errors).map((name) => `analysis.${name}`);
  const line = keys.map((key) => `${key}.module=probe.js ${key}.fault=${key.slice(9)} ${key}.rank=0`).join(" ");
  const { out } = await runToy(
    `analysis.tasks=${Object.keys(errors).join(" ")} probe analysis.first=2 max_step=2 ${line}`,
  );
  expect(endingsOf(out)).toMatchObject([
    ...Object.entries(errors).map(([task, error]) => ({ task, status: "failed", error: expect.stringMatching(error) })),
    { task: "probe", status: "done" },
  ]);
  expect(readFileSync(join(out, "analysis/probe/00002/sum"), "utf8")).toBe(`${3 * 512}`);
});

test("what a task prints on a sidecar is shown", async () => {
  const { stdout } = await runToy("analysis.probe.fault=print analysis.probe.rank=0 --sidecars 1");
  expect(stdout).toBe("written\nlogged true\n");
});
