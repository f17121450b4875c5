import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cadenceHorizon, fingerprintOfTriggers, isInCadence, triggerKeys } from "#src/scheduler/triggers";
import { IS_FULL } from "../support/optional.js";
import { project, scratchFolder } from "../support/process.js";
import { refusalOf } from "../support/refusals.js";
import { rowsOf, runIn, runToy, stepsOf, toyCommand, words } from "../support/runs.js";

/** Tasks that are probe.js under other names, each with its own keys. */
const probes = (tasks) =>
  `analysis.tasks=${Object.keys(tasks).join(" ")} ${Object.entries(tasks)
    .flatMap(([name, keys]) => ["module=probe.js", ...keys].map((key) => `analysis.${name}.${key}`))
    .join(" ")}`;
const numbers = (out, task) => stepsOf(out, task).map(Number);

test.each(["", "--compute 2 --sidecars 1 analysis.resize=3 0"])(
  "intervals, conditions and the last step (%s)",
  async (flags) => {
    // Time is the step, and u is 1 + the step.
    const tasks = {
      timed: ["interval=2.5"],
      end: ["last=1"],
      both: ["every=3", "last=1"],
      hot: ["when=max(u) >= 7"],
      thinned: ["when=mean(u) < 4 or step == 6", "every=2", "last=1"],
      user: ["every=7", "first=7", "uses=end"],
    };
    const { status, out } = await runToy(`max_step=8 ${probes(tasks)} ${flags}`);
    expect([status, ...Object.keys(tasks).map((task) => numbers(out, task))]).toEqual([
      0,
      [0, 3, 5, 8],
      [7, 8],
      [0, 3, 6, 8],
      [6, 7, 8],
      [0, 2, 6, 8],
      [7],
    ]);
  },
);

test("the last step of a loop of the user's own is known only afterwards, and is sent apart", async () => {
  const { status, out } = await runToy(
    `toy.loop=all ${probes({ end: ["last=1"], all: ["every=1", "last=1"] })} --sidecars 1`,
  );
  expect([status, numbers(out, "end"), numbers(out, "all")]).toEqual([0, [2], [0, 1, 2]]);
});

test("an interval of the scale factor", async () => {
  const line =
    "amr.n_cell=8 8 8 max_step=12 analysis.tasks=pdf analysis.every=99 analysis.first=1 analysis.scale_interval=0.005";
  const { out } = await runIn(["run", project("test/run/programs/lya.inputs"), ...words(line)]);
  const periods = rowsOf(join(out, "steps.csv")).map(({ redshift }) => Math.floor(1 / (1 + redshift) / 0.005));
  const crossings = [...periods.keys()].filter((step) => step > 1 && periods[step] > periods[step - 1]);
  expect(crossings.length).toBeGreaterThan(1);
  expect(numbers(out, "pdf")).toEqual([1, ...crossings]);
});

test.runIf(IS_FULL)(
  "a task that waits for idle sidecars, or has a budget, is not due while they are behind",
  async () => {
    // The task of step 0 lasts until the simulation has reached step 5.
    const tasks = { slow: ["lag=5", "every=99"], idle: ["idle=1", "first=1"], thrifty: ["budget=5%"] };
    const { status, out } = await runToy(`${probes(tasks)} --sidecars 1`);
    expect([
      status,
      numbers(out, "idle").filter((step) => step < 5),
      numbers(out, "thrifty").filter((step) => step < 5),
    ]).toEqual([0, [], [0]]);
    expect(numbers((await runToy(`${probes({ idle: ["idle=1"] })} --sidecars 1`)).out, "idle")).toContain(0);
  },
);

test("a quick task in a group of its own does not wait for a slow one", async () => {
  const cwd = scratchFolder();
  const running = runToy(`${probes({ slow: ["lag=6", "until=6", "every=99"], quick: ["group=fast"] })} --sidecars 2`, {
    cwd,
  });
  await expect.poll(() => stepsOf(running.out, "quick").includes("00005"), { timeout: 60_000 }).toBe(true);
  expect(stepsOf(running.out, "slow").filter((name) => !name.startsWith("."))).toEqual([]);
  writeFileSync(join(cwd, "reached-6"), "");
  expect([(await running).status, stepsOf(running.out, "slow")]).toEqual([0, ["00000"]]);
});

test.each([
  ["analysis.probe.when=max(u) > > 2", /analysis.probe.when = .*">" is out of place\n {2}max\(u\) > > 2\n {11}\^/],
  ["analysis.when=max(w) > 2", /analysis.when = .*there is no field "w".*\n {2}max\(w\) > 2\n {6}\^/],
  [
    "analysis.probe.uses=b analysis.tasks=probe b analysis.b.module=probe.js analysis.b.uses=probe",
    /analysis.b.uses.*cycle: probe uses b uses probe/,
  ],
  ["analysis.tasks=probe t analysis.t.module=tally.js analysis.t.budget=5%", /analysis.t.budget.*keeps state/],
  ["analysis.scale_interval=0.1", /analysis.scale_interval.*no scale factor/],
])("%s is refused before step 0", async (line, message) => {
  expect(await refusalOf(toyCommand(line))).toMatch(message);
});

test.each([
  [
    "analysis.tasks=probe b analysis.b.module=probe.js analysis.b.group=x --sidecars 1",
    /analysis.b.group.*take 2 sidecars, and there are 1/,
  ],
  ["analysis.resize=2 2 --ranks 2", /analysis.resize.*leave none/],
  ["--compute 2 --sidecars auto", /give their total with --ranks/],
])("%s is refused before step 0", async (line, message) => {
  const { status, stderr, out } = await runToy(line);
  expect([status, stderr, stepsOf(out, "probe")]).toEqual([2, expect.stringMatching(message), []]);
});

test("no step within a task's horizon is in its cadence, and the horizon's own step is", () => {
  const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
  const period = maybe(fc.constantFrom(0.1, 0.25, 1 / 3, 2));
  const triggers = fc.record({
    every: maybe(fc.integer({ min: 1, max: 7 })),
    first: fc.nat(9),
    interval: period,
    scaleInterval: period,
  });
  const momentAt = (step, dt) => ({ step, time: step * dt, scaleFactor: 0.5 + (step * dt) / 3 });
  fc.assert(
    fc.property(triggers, fc.nat(20), fc.constantFrom(0.01, 0.05, 0.1, 1 / 30), (task, start, dt) => {
      const horizon = cadenceHorizon(task, momentAt(start, dt));
      const isDue = (step) => isInCadence(task, [], momentAt(step, dt), momentAt(step - 1, dt));
      const isWithin = (step) => Object.entries(momentAt(step, dt)).every(([clock, value]) => value < horizon[clock]);
      let step = start + 1;
      for (; isWithin(step); step++) expect(isDue(step)).toBe(false);
      expect(isDue(step) || step < task.first).toBe(true);
    }),
    { seed: 3, numRuns: 300 },
  );
});

test("a new trigger changes the fingerprints of stored runs only where it is set", () => {
  const plain = { name: "plain", first: 0 };
  const periodic = { every: 2, first: 1, interval: 0.5, scaleInterval: 0.25 };
  const full = { ...periodic, redshifts: [3, 2], last: true, when: "max(u) > 1", idle: false, budget: 0.05 };
  // From sha256sum, of [[null,0,null,null,null,null,null,null,null]] and of the like for both tasks.
  const stored = ["c61a323f71dca342", "73cf7ced1626ba0f"];
  const keys = ["novel", ...triggerKeys.keyof().options.toReversed(), "other"];
  expect([fingerprintOfTriggers([plain]), fingerprintOfTriggers([full, plain])]).toEqual(stored);
  expect([fingerprintOfTriggers([plain], keys), fingerprintOfTriggers([full, plain], keys)]).toEqual(stored);

  const settings = [{}, { novel: 0 }, { novel: 1 }, { other: 1 }, { novel: 1, other: 1 }];
  const fingerprintsBy = (order) => settings.map((set) => fingerprintOfTriggers([{ ...plain, ...set }], order));
  expect(new Set(fingerprintsBy(keys)).size).toBe(settings.length);
  expect(fingerprintsBy(keys.toReversed())).toEqual(fingerprintsBy(keys));
});
