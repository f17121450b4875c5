import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { open } from "../../support/leaves.js";
import { hasTransport } from "../../support/optional.js";
import { boxcar, filesUnder, scratchFolder } from "../../support/process.js";
import { endingsOf, ledgerOf, linesOf, on, runToy, stepsOf } from "../../support/runs.js";

/** The tally is listed first, and must come second. */
const TALLY = "analysis.tasks=tally probe analysis.tally.module=tally.js";
const TOTALS = [1, 3, 6, 10, 15, 21].map((sum) => 512 * sum);

const totalsIn = (out) =>
  stepsOf(out, "tally").map((step) => Number(readFileSync(join(out, "analysis/tally", step, "total"), "utf8")));
const stepsWith = (out, task, status) =>
  ledgerOf(out).flatMap((entry) => (entry.task === task && entry.status === status ? entry.step : []));

function expectEachOnce(out) {
  expect(totalsIn(out)).toEqual(TOTALS);
  for (const task of ["probe", "tally"]) expect(stepsWith(out, task, "done")).toEqual([0, 1, 2, 3, 4, 5]);
  expect(readdirSync(out).filter((name) => /spilled|lock|temp/.test(name))).toEqual([]);
}

test.each(
  [
    ["threads", "--compute 2 --sidecars 1", "--ranks 2"],
    ["openmpi", "--sidecars 1", "--sidecars 2"],
  ].filter(([transport]) => hasTransport(transport)),
)("steps that were only in memory at a checkpoint outlive a kill (%s)", async (transport, before, after) => {
  // The sidecar is still on step 0 when the simulation, past its checkpoint of step 3, dies in step 5.
  const keys = `${TALLY} amr.check_int=3 amr.max_grid_size=4 toy.fault=kill toy.step=5 toy.rank=0`;
  const { cwd, out, status } = await runToy(`${keys} analysis.probe.lag=9 ${before}`, on(transport, 3));
  expect([status === 0, filesUnder(join(out, "analysis"))]).toEqual([false, {}]);
  writeFileSync(join(cwd, "spared"), "");
  const again = await runToy(`${keys} --restart ${after}`, { cwd, ...on(transport, 3) });
  expect([again.status, again.stderr]).toEqual([0, expect.stringMatching(/restarting from \S*chk00003/)]);
  expectEachOnce(out);
});

describe.each([
  ["in situ", "--ranks 2"],
  ["on sidecars", "--compute 1 --sidecars 2"],
])("%s", (_, flags) => {
  test("a task that fails once is tried again", async () => {
    const { status, out } = await runToy(`${TALLY} analysis.probe.fault=once ${flags}`);
    expect([status, stepsWith(out, "probe", "retrying")]).toEqual([0, [2]]);
    expectEachOnce(out);
  });

  test("one that overruns has its snapshot kept, and analyze does just what failed", async () => {
    const keys = "analysis.probe.fault=spin analysis.probe.timeout=1.5 analysis.probe.retries=0";
    const { status, stderr, out } = await runToy(`${TALLY} ${keys} ${flags}`);
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/step 2: it ran past its time limit of 1.5 s.*boxcar analyze out/s),
    ]);
    expect([stepsWith(out, "probe", "failed"), stepsWith(out, "tally", "failed")]).toEqual([[2], [2, 3, 4, 5]]);
    expect(open(join(out, "kept/probe/00002")).field("u").sum()).toBe(3 * 512);
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "spared"), "");
    const mended = await boxcar(["analyze", out, "--ranks", "3"], { cwd });
    expect([mended.status, totalsIn(out), filesUnder(join(out, "kept"))]).toEqual([0, TOTALS, {}]);
    expect(stepsWith(out, "probe", "started")).toEqual([0, 1, 2, 3, 4, 5, 2]);
  });

  test("one that kills its rank has so many tries, and then the run goes on without it", async () => {
    const line = `amr.check_int=1 analysis.probe.fault=kill analysis.retries=1 --restart ${flags}`;
    const cwd = scratchFolder();
    for (const _ of [1, 2]) expect((await runToy(line, { cwd })).signal).toBe("SIGKILL");
    const { status, out } = await runToy(line, { cwd });
    expect([status, stepsWith(out, "probe", "done")]).toEqual([1, [0, 1, 3, 4, 5]]);
    expect(endingsOf(out).filter((entry) => entry.status === "failed")).toMatchObject([
      { step: 2, kept: "kept/probe/00002", error: expect.stringContaining("the last of its 2 tries") },
    ]);
  });

  test("a product that cannot be written ends the run, costs no try, and is made by the restart", async () => {
    const cwd = scratchFolder();
    mkdirSync(join(cwd, "out/analysis"), { recursive: true });
    writeFileSync(join(cwd, "out/analysis/tally"), "");
    const line = `${TALLY} analysis.retries=0 --restart ${flags}`;
    const { status, stderr, out } = await runToy(line, { cwd });
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^boxcar: \S*analysis\/tally\S*: cannot be written/m)]);
    rmSync(join(out, "analysis/tally"));
    expect((await runToy(line, { cwd })).status).toBe(0);
    expectEachOnce(out);
  });
});

describe("with files limited to a megabyte", () => {
  test("a ledger that cannot grow ends the run, which names it, and the restart finishes", async () => {
    const { cwd, out } = await runToy(`${TALLY} max_step=1 amr.check_int=1`);
    appendFileSync(join(out, "ledger.jsonl"), `{}${" ".repeat(2 ** 21)}\n`);
    const line = `${TALLY} --restart --sidecars 1`;
    const { status, stderr } = await runToy(line, { cwd, fileBlocks: 1024 });
    expect([status, linesOf(stderr).at(-1)]).toEqual([
      1,
      expect.stringMatching(/^boxcar: out.ledger.jsonl: cannot be written/),
    ]);
    expect((await runToy(line, { cwd })).status).toBe(0);
    expectEachOnce(out);
  });

  test.each([
    ["plt00000", "amr.plot_int=1"],
    ["chk00000", "amr.check_int=1"],
  ])("%s is named, and nothing of it is left", async (name, key) => {
    const { status, stderr, out } = await runToy(`amr.n_cell=64 64 64 ${key}`, { fileBlocks: 1024 });
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(new RegExp(`${name}.*Cell_D_00000: cannot be written`)),
    ]);
    expect(readdirSync(out).filter((file) => file.startsWith(name))).toEqual([]);
  });
});

test("a second run in a live run's folder is refused, and the first is unharmed", async () => {
  const first = runToy("analysis.probe.lag=6 analysis.probe.until=6 --sidecars 1");
  await expect.poll(() => existsSync(join(first.cwd, "reached-5")), { timeout: 60_000 }).toBe(true);
  expect(await runToy("--restart", { cwd: first.cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`out is in use by process ${first.child.pid}`),
  });
  writeFileSync(join(first.cwd, "reached-6"), "");
  expect([(await first).status, stepsOf(first.out, "probe").length]).toEqual([0, 6]);
});

test("preserve keeps each analysed snapshot as a plotfile, with the same bytes in any place", async () => {
  const [insitu, sidecars] = await Promise.all(
    ["", "amr.max_grid_size=4 --compute 2 --sidecars 3"].map((flags) =>
      runToy(`max_step=1 analysis.policy=preserve ${flags}`),
    ),
  );
  expect(filesUnder(join(sidecars.out, "analysis"))).toEqual(filesUnder(join(insitu.out, "analysis")));
  expect(open(join(insitu.out, "analysis/probe/00001/plt00001")).field("u").sum()).toBe(2 * 512);
});
