import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { familyOf, survivorsOf } from "../../support/descendants.js";
import { hasTransport, IS_FULL, TRANSPORTS } from "../../support/optional.js";
import { endingsOf, ledgerOf, linesOf, on, runToy, stepsOf } from "../../support/runs.js";

const PATIENTLY = { timeout: 60_000 };

const errorsIn = (stderr: string) => linesOf(stderr).filter((line) => /^(boxcar:|\s+at )/.test(line));

for (const transport of TRANSPORTS) {
  describe.skipIf(!hasTransport(transport))(transport, () => {
    const onThreads = transport === "threads";

    test("a NaN stops the run and is located, and the steps in the queue are still analysed", async () => {
      const slowSidecar = "analysis.probe.lag=2 analysis.probe.until=2";
      const line = `toy.fault=nan toy.step=3 amr.max_grid_size=4 ${slowSidecar} --compute 2 --sidecars 1`;
      const { status, stderr, out } = await runToy(line, on(transport, 3));
      expect(status).toBe(1);
      expect(errorsIn(stderr)).toEqual(["boxcar: step 3: u is NaN in cell (5, 6, 7)"]);
      expect(stepsOf(out, "probe")).toEqual(["00000", "00001", "00002"]);
      expect(ledgerOf(out).filter((entry) => entry.status === "done")).toHaveLength(3);
    });

    test.runIf(IS_FULL).each([
      { who: "simulation", keys: `toy.fault=${onThreads ? "exit" : "kill"}`, rank: 1 },
      { who: "sidecar", keys: `analysis.probe.fault=${onThreads ? "exit" : "kill"}`, rank: 3 },
    ])("a dead $who rank ends a job that has no other end", async ({ keys, rank }) => {
      const line = `max_step=1000000000 analysis.queue_bytes=8K ${keys} --compute 2 --sidecars 2`;
      const { status, stderr, out } = await runToy(line, on(transport, 4));
      expect(status).toBeGreaterThan(0);
      expect(stepsOf(out, "probe")).not.toContain("00002");
      if (!onThreads) return;
      expect(status).toBe(1);
      expect(errorsIn(stderr)).toEqual([`boxcar: rank ${rank} exited with status 7 before its work was done`]);
    });

    test.runIf(IS_FULL)("an interrupt leaves nothing running", async () => {
      // The probe must wait for no step after 2, since the interrupt may keep the simulation from reaching it.
      const probe = "analysis.probe.lag=1 analysis.probe.until=2";
      const line = `max_step=1000000000 analysis.queue_bytes=1 analysis.policy=block ${probe} --compute 2 --sidecars 1`;
      const run = runToy(line, on(transport, 3));
      await expect.poll(() => existsSync(join(run.cwd, "reached-2")), PATIENTLY).toBe(true);
      const family = familyOf(run.child.pid);
      expect(survivorsOf(family).length).toBeGreaterThanOrEqual(onThreads ? 1 : 4);
      run.child.kill("SIGINT");
      await run;
      await expect.poll(() => survivorsOf(family), PATIENTLY).toEqual([]);
    });
  });
}

test.each([
  { where: "a step", line: "toy.fault=throw --compute 3 --sidecars 1", error: "rank 1 gives up" },
  { where: "the hook before a task", line: "toy.fault=hook --ranks 3", error: "rank 1 gives up" },
  {
    where: "a field that a task needs",
    line: "toy.fault=computed analysis.probe.field=v --ranks 3",
    error: "v cannot",
  },
])("an error on one rank in $where ends the run, and no task is blamed", async ({ line, error }) => {
  const { status, stderr, out } = await runToy(line);
  expect(status).toBe(1);
  expect(errorsIn(stderr)).toEqual([expect.stringContaining(error)]);
  expect(endingsOf(out)).toMatchObject([
    { step: 0, status: "done" },
    { step: 1, status: "done" },
  ]);
});

test("--verbose shows where the error was thrown", async () => {
  expect((await runToy("toy.fault=throw --ranks 2 --verbose")).stderr).toMatch(/^\s+at .*faults\.js/m);
});
