// Resizes, --sidecars auto, --trace, --dry-run and advise, from the command line.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hasShared, hasTransport, IS_FULL, shared } from "../../support/optional.js";
import { boxcar, filesUnder, project } from "../../support/process.js";
import { endingsOf, ledgerOf, on, runIn, runToy, words } from "../../support/runs.js";

const TALLY = "analysis.tasks=probe tally analysis.tally.module=tally.js";
const json = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));
const resizesOf = (out) => ledgerOf(out).filter(({ status }) => status === "resized");
const modelled = (line, options?) =>
  runIn(
    [
      "exec",
      project("bench/partitions/modelled/simulation.js"),
      project("bench/partitions/modelled/inputs"),
      ...words(line),
    ],
    options,
  );

for (const transport of ["threads", "openmpi"]) {
  test.skipIf(!hasTransport(transport))(
    `queued steps and a task's state pass through resizes (${transport})`,
    async () => {
      // Each task lasts until two more steps are taken or step 3 is, so there is a queue at the first resize.
      const line = `${TALLY} max_step=7 analysis.probe.lag=2 analysis.probe.until=3 analysis.resize=3 0 4 2 6 1`;
      const { status, out } = await runToy(`${line} --ranks 3 --sidecars 1 --trace`, on(transport, 3));
      expect([status, readFileSync(join(out, "analysis/tally/00007/total"), "utf8")]).toEqual([0, `${36 * 512}`]);
      const steps = endingsOf(out).flatMap(({ task, step }) => (task === "tally" ? step : []));
      expect(steps).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
      expect(readFileSync(join(out, "toy.log"), "utf8")).toBe("header\nset up\n1\n2\n3\n4\n5\n6\n7\n");
      expect(json(out, "run.json").partitions.map(Object.values)).toEqual([
        [0, 2, 1],
        [4, 3, 0],
        [5, 1, 2],
        [7, 2, 1],
      ]);

      const spans = json(out, "trace.json").filter(({ ph }) => ph === "X");
      const named = (tid, pattern) => spans.filter((span) => span.tid === tid && pattern.test(span.name));
      expect([named(1, /^step/).length, named(1, /^resize/).length, named(3, /^tally/).length]).toEqual([8, 3, 8]);
      // Perfetto drops a span that begins inside another of its thread and ends outside.
      const crosses = (a, b) => a.tid === b.tid && a.ts < b.ts && b.ts < a.ts + a.dur && a.ts + a.dur < b.ts + b.dur;
      expect(spans.filter((a) => spans.some((b) => crosses(a, b)))).toEqual([]);
    },
  );
}

test.runIf(IS_FULL)("levels and particles come through resizes to the same bytes", async () => {
  const run = (line) => runIn(["run", project("test/run/programs/refined.inputs"), "max_step=4", ...words(line)]);
  const [serial, resized] = await Promise.all([run(""), run("--ranks 3 analysis.resize=1 2 3 1")]);
  expect([resized.status, resizesOf(resized.out).length]).toEqual([0, 2]);
  expect(filesUnder(join(resized.out, "analysis"))).toEqual(filesUnder(join(serial.out, "analysis")));
  expect(readFileSync(join(resized.out, "runlog"))).toEqual(readFileSync(join(serial.out, "runlog")));
});

test.runIf(IS_FULL)("auto gives its reasons, and the products of one rank", async () => {
  const line = "max_step=30 model.seconds=0.1 analysis.work.seconds=0";
  const [auto, serial] = await Promise.all([
    modelled(`${line} --ranks 2 --sidecars auto`),
    modelled(`${line} model.seconds=0`),
  ]);
  expect(filesUnder(join(auto.out, "analysis"))).toEqual(filesUnder(join(serial.out, "analysis")));
  const decisions = ledgerOf(auto.out).filter(
    ({ status, place }) => status === (place === "insitu" ? "done" : "queued"),
  );
  expect(decisions).toHaveLength(31);
  for (const { reason } of [...decisions, ...resizesOf(auto.out)]) expect(reason).toMatch(/^auto: \w+/);
});

test.runIf(IS_FULL)("advise accounts for a run's time, and gives commands that run", async () => {
  const { cwd, out } = await modelled(
    "max_step=8 model.seconds=0.02 analysis.work.seconds=0.01 --ranks 3 --sidecars 1",
  );
  const advice = JSON.parse((await boxcar(["advise", out, "--json", "--ranks", "4"])).stdout);
  expect(advice.spent.tasks).toMatchObject([{ name: "work", times: 9, insitu: 0 }]);
  expect(
    advice.choices.map(({ mode, partition }) => [mode, partition.compute + (mode === "CT" ? partition.sidecars : 0)]),
  ).toEqual([
    ["in situ", 4],
    ["CT", 4],
    ["CS", 4],
  ]);
  for (const { seconds, interval } of advice.choices)
    expect(interval[0] <= seconds && seconds <= interval[1]).toBe(true);
  expect(advice.choices[0].extrapolated).toEqual(["a step on 4 (timed on 2)", "work on 4 (timed on 1)"]);
  expect(readFileSync(join(out, "advice.svg"), "utf8")).toContain("whole run, CT");
  const command = words(advice.choices[1].command).slice(1);
  expect((await boxcar([...command, "--dry-run"], { cwd })).stdout).toContain("Partition  4 ranks");
  expect((await boxcar(["advise", out])).stdout).toMatch(/Who waited[\s\S]*This extrapolates/);
});

test.runIf(IS_FULL)(
  "advice leaves a rank for the group of a task that was never due, and ends a list of resizes",
  async () => {
    const rare = "analysis.tasks=probe pdf analysis.pdf.field=u analysis.pdf.when=step>9 analysis.pdf.group=rare";
    const { cwd, out } = await runToy(`${rare} analysis.resize=3 2 --ranks 3`);
    const { choices } = JSON.parse((await boxcar(["advise", out, "--json"])).stdout);
    expect(choices.map(({ partition }) => partition.sidecars)).toEqual([0, 2, expect.toBeOneOf([2, 3])]);
    const command = words(choices[1].command.replaceAll("'", "")).slice(1);
    expect((await boxcar([...command, "--dry-run"], { cwd })).stdout).toContain("and 2 sidecars (main 1, rare 1)");
  },
);

test("a loop that catches its resize is entered again all the same", async () => {
  const { status, out } = await runToy("toy.loop=catching analysis.resize=1 1 --ranks 2");
  expect([status, resizesOf(out).length, endingsOf(out).map(({ step }) => step)]).toEqual([0, 1, [0, 1, 2]]);
});

test("advise does not guess from a few steps", async () => {
  const { status, stdout, stderr } = await boxcar(["advise", project("test/fixtures/run-format-1")]);
  expect([status, stdout, stderr]).toEqual([2, "", expect.stringContaining("1 timed steps, which is too few")]);
});

test("a dry run shows the paper's imbalance, and writes nothing", async () => {
  const { status, stdout, out } = await runToy(
    "amr.n_cell=512 512 512 max_step=30 analysis.every=5 analysis.first=1 --ranks 2048 --sidecars 1 --dry-run",
  );
  expect([status, existsSync(out)]).toEqual([0, false]);
  expect(stdout).toMatch(/4,096 boxes of 32 x 32 x 32\nBoxes +2 to 3 for each rank\nImbalance +49.9%/);
  // Two time levels of one component, in two or three boxes of 256 KiB, beside a rank's own 60 MiB.
  expect(stdout).toContain("about 61 MiB to 61.5 MiB for each rank");
  expect(stdout).toContain("probe: at steps 1, 6, 11, ... 26 (at most 6 times); on the sidecars; takes u (1 GiB)");
});

test.skipIf(!hasShared())("a dry run of Nyx's 1024^3 deck lists its missing input", async () => {
  const deck = shared("nyx/decks/gimlet-in-transit/inputs_gimlet_in_transit.dsc");
  const { status, stdout } = await runIn(["run", deck, ...words("--compute 4096 --sidecars 512 --dry-run")]);
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /32,768 boxes[\s\S]*\nBoxes +8 for each rank[\s\S]*\nMissing .*nyx.binary_particle_file = 1024s_20mpc.nyx/,
  );
});

test("a grid too large for the machine is refused with the memory that it needs", async () => {
  const { status, stderr } = await runToy("amr.n_cell=65536 65536 65536");
  expect([status, stderr]).toEqual([2, expect.stringMatching(/amr.n_cell.*needs about 4 PiB of memory/)]);
});
