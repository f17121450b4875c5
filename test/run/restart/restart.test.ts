import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { open, stateDigests } from "../../support/leaves.js";
import { hasTransport, IS_FULL, IS_LONG, TRANSPORTS } from "../../support/optional.js";
import { filesUnder, project, scratchFolder } from "../../support/process.js";
import {
  acknowledgingSignal,
  ledgerOf,
  linesOf,
  on,
  rowsOf,
  runIn,
  runToy,
  stepsOf,
  words,
} from "../../support/runs.js";

const labels = (...steps) => steps.map((step) => String(step).padStart(5, "0"));
const doneIn = (out) => ledgerOf(out).flatMap(({ status, task, step }) => (status === "done" ? `${task} ${step}` : []));
const stepRows = (out) => rowsOf(join(out, "steps.csv")).map(({ step }) => step);
const text = (...path) => readFileSync(join(...path), "utf8");
const checkpointsIn = (out) => readdirSync(out).filter((name) => name.startsWith("chk"));

describe.runIf(IS_FULL)("a refined run", () => {
  const run = (line, options) => runIn(["run", project("test/run/programs/refined.inputs"), ...words(line)], options);
  const resultsOf = ({ out }) => ({
    state: stateDigests(open(join(out, "plt00006"))),
    products: filesUnder(join(out, "analysis")),
    done: doneIn(out).sort(),
    runlog: text(out, "runlog"),
    steps: rowsOf(join(out, "steps.csv")).map(({ step, time, dt }) => [step, time, dt]),
  });
  let unbroken: unknown;
  beforeAll(async () => {
    unbroken = resultsOf(await run(""));
    expect(unbroken.state).toHaveLength(3);
    expect(unbroken.done).toHaveLength(12);
  });

  for (const transport of TRANSPORTS) {
    test.skipIf((transport === "openmpi" && !IS_LONG) || !hasTransport(transport))(
      `stopped on 3 ranks and restarted on 2 (${transport}) is the unbroken run on 1`,
      async () => {
        const first = await run("max_step=3 amr.check_int=3 --ranks 3", on(transport, 3));
        const second = await run("amr.max_grid_size=8 --restart --ranks 2", { cwd: first.cwd, ...on(transport, 2) });
        expect([first.status, second.status]).toEqual([0, 0]);
        expect(second.stderr).toContain("at step 3");
        expect(resultsOf(second)).toEqual(unbroken);
      },
    );
  }

  test("gives the same on 5 ranks with sidecars that follow its regrids, and from a checkpoint before its end", async () => {
    const first = await run("max_step=5 amr.check_int=2 --ranks 5 --sidecars 2");
    for (const name of ["chk00004", "chk00005"]) rmSync(join(first.out, name), { recursive: true });
    expect(resultsOf(await run("--restart --compute 1 --sidecars 1", { cwd: first.cwd }))).toEqual(unbroken);
  });
});

describe("--restart", () => {
  test("with no checkpoint starts from step 0 and keeps its products; on a finished run it does nothing", async () => {
    const { cwd, out } = await runToy("max_step=3 analysis.every=2");
    writeFileSync(join(out, "analysis/probe/00002/mark"), "");
    expect((await runToy("analysis.every=2 --restart", { cwd })).stderr).toContain("starts again from step 0");
    expect([doneIn(out), stepRows(out)]).toEqual([
      ["probe 0", "probe 2", "probe 4"],
      [0, 1, 2, 3, 4, 5],
    ]);
    expect(existsSync(join(out, "analysis/probe/00002/mark"))).toBe(true);
    const before = filesUnder(out);
    expect(await runToy("analysis.every=2 --restart", { cwd })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("finished already"),
    });
    expect(filesUnder(out)).toEqual(before);
  });

  test.runIf(IS_FULL)("goes back far enough to make a queued step whose spilled files have gone", async () => {
    const { cwd, out } = await runToy("amr.check_int=2 --compute 1 --sidecars 1");
    // As a kill leaves it, after the checkpoint of step 4 and before the sidecar had finished step 3, without `spilled`.
    for (const path of [...labels(3, 4, 5).map((step) => `analysis/probe/${step}`), "chk00005", "plt00005"])
      rmSync(join(out, path), { recursive: true });
    const lines = ledgerOf(out).filter(({ step, status }) => step < 3 || (step < 5 && status === "queued"));
    writeFileSync(join(out, "ledger.jsonl"), lines.map((line) => `${JSON.stringify(line)}\n`).join(""));
    const { status, stderr } = await runToy("amr.check_int=2 --restart", { cwd });
    expect(stderr).toMatch(/snapshot of step 3 is owed to probe.*restarting from \S*chk00002/s);
    expect([status, doneIn(out), stepRows(out)]).toEqual([
      0,
      [0, 1, 2, 3, 4, 5].map((step) => `probe ${step}`),
      [0, 1, 2, 3, 4, 5],
    ]);
    expect(checkpointsIn(out)).toEqual(["chk00000", "chk00002", "chk00004", "chk00004.old.1", "chk00005"]);
  });

  test.runIf(IS_FULL)("still exits 1 for a task that failed before it", async () => {
    const { cwd, status } = await runToy(
      "max_step=3 amr.check_int=3 analysis.probe.fault=throw analysis.probe.step=1 analysis.probe.rank=0",
    );
    const again = await runToy("--restart", { cwd });
    expect([status, again.status, again.stderr]).toEqual([
      1,
      1,
      expect.stringContaining("probe failed at step 1, before this restart"),
    ]);
  });

  test("in an empty folder is a plain run", async () => {
    const { status, out } = await runToy("--restart");
    expect([status, stepRows(out)]).toEqual([0, [0, 1, 2, 3, 4, 5]]);
  });

  test.runIf(IS_FULL)("amr.restart into an empty folder gives files with headers, and the later steps", async () => {
    const earlier = await runToy("amr.check_int=2");
    const { status, out } = await runToy(`amr.restart=${join(earlier.out, "chk00002")}`);
    expect([status, stepRows(out), stepsOf(out, "probe")]).toEqual([0, [3, 4, 5], labels(2, 3, 4, 5)]);
    expect(linesOf(text(out, "toy.log"))).toEqual(["header", "set up", "3", "4", "5"]);
  });

  const flipByte = (path) =>
    writeFileSync(
      path,
      readFileSync(path).map((byte, n) => (n === 200 ? byte ^ 1 : byte)),
    );
  test.runIf(IS_FULL).each([
    ["a flipped bit", "Level_0/Cell_D_00000", flipByte],
    ["a short file", "Level_0/Cell_D_00000", (path) => truncateSync(path, 100)],
    ["a missing file", "Header", rmSync],
    ["an edited clock", "checkpoint.json", (path) => writeFileSync(path, text(path).replace('"dt": 1', '"dt": 2'))],
  ])("names a checkpoint with %s, and takes the one before it", async (_, file, damage) => {
    const { cwd, out } = await runToy("max_step=4 amr.check_int=2");
    damage(join(out, "chk00004", file));
    appendFileSync(join(out, "ledger.jsonl"), '{"task":"pro');
    const { status, stderr } = await runToy("amr.check_int=2 --restart --ranks 2", { cwd });
    expect(stderr).toMatch(new RegExp(`damaged checkpoint \\S*chk00004: \\S*chk00004/${file}`));
    expect(stderr).toMatch(/restarting from \S*chk00002/);
    expect([status, stepRows(out), stepsOf(out, "probe")]).toEqual([0, [0, 1, 2, 3, 4, 5], labels(0, 1, 2, 3, 4, 5)]);
    expect(linesOf(text(out, "toy.log"))).toEqual(["header", "set up", "1", "2", "3", "4", "5"]);
    expect(JSON.parse(linesOf(text(out, "ledger.jsonl")).at(-1))).toMatchObject({ step: 5, status: "done" });
  });

  test.each([
    ["amr.n_cell=16 8 8", /amr.n_cell = 16 8 8: \S*chk00002 was written with amr.n_cell = 8 8 8/],
    ["toy.log=other.log", /toy.log = other.log: \S*chk00002 was written without it/],
  ])("refuses a deck with %s, and changes nothing", async (change, message) => {
    const { cwd, out } = await runToy("max_step=2 amr.check_int=2");
    const before = filesUnder(out);
    const { status, stderr } = await runToy(`${change} --restart`, { cwd });
    expect([status, linesOf(stderr)]).toEqual([2, [expect.stringMatching(message)]]);
    expect(filesUnder(out)).toEqual(before);
  });

  test("refuses a checkpoint of a later format, rather than pass over it", async () => {
    const { cwd, out } = await runToy("max_step=2 amr.check_int=1");
    const record = join(out, "chk00002/checkpoint.json");
    writeFileSync(record, text(record).replace('"format": 1', '"format": 2'));
    expect(await runToy("--restart", { cwd })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("update Boxcar"),
    });
  });

  test("goes on from a checkpoint and a spilled step of format 1", async () => {
    const cwd = scratchFolder();
    cpSync(project("test/fixtures/stopped-run-format-1"), join(cwd, "out"), { recursive: true });
    const { status, out } = await runToy("amr.n_cell=2 2 2 --restart", { cwd });
    expect(status).toBe(0);
    expect(labels(0, 1, 2, 3, 4, 5).map((step) => text(out, "analysis/probe", step, "sum"))).toEqual([
      "8",
      "16",
      "24",
      "32",
      "40",
      "48",
    ]);
  });
});

test("a folder of format 1 goes on record with the options that it had", async () => {
  const cwd = scratchFolder();
  cpSync(project("test/fixtures/stopped-run-format-1"), join(cwd, "out"), { recursive: true });
  const { out } = await runToy("amr.n_cell=2 2 2 analysis.probe.until=9 --restart", { cwd });
  expect(JSON.parse(text(out, "run.json"))).toMatchObject({
    format: 2,
    products: {
      probe: [
        { options: { until: 5 }, code: "not recorded", steps: [[0, 0]] },
        { options: { until: 9 }, steps: [[1, 5]] },
      ],
    },
  });
});

describe("a run that is told to stop", () => {
  const slow = (line, options) =>
    acknowledgingSignal(
      runIn(
        ["exec", project("test/run/programs/slow.js"), project("test/run/programs/toy.inputs"), ...words(line)],
        options,
      ),
    );
  const expectWhole = (out, last) => {
    const steps = Array.from({ length: last + 1 }, (_, step) => step);
    expect([doneIn(out).sort(), stepRows(out)]).toEqual([steps.map((step) => `probe ${step}`).sort(), steps]);
    expect(labels(...steps).map((step) => Number(text(out, "analysis/probe", step, "sum")))).toEqual(
      steps.map((step) => 512 * (1 + step)),
    );
  };

  for (const [transport, signal] of [
    ...["SIGTERM", ...(IS_FULL ? ["SIGINT", "SIGUSR1"] : [])].map((name) => ["threads", name]),
    ["openmpi", "SIGUSR1"],
    ["mpich", "SIGTERM"],
  ]) {
    test.skipIf(!hasTransport(transport))(
      `by ${signal} on ${transport} finishes the step, checkpoints and exits 75`,
      async () => {
        const line = `amr.checkpoint_files_output=0 analysis.signal=${signal} --ranks 3 --sidecars 1`;
        const { status, cwd, out } = await slow(line, on(transport, 3));
        expect([status, checkpointsIn(out), stepsOf(out, "probe")]).toEqual([75, ["chk00002"], labels(0, 1, 2)]);
        expect((await slow("--restart", { cwd })).status).toBe(0);
        expectWhole(out, 5);
      },
    );
  }

  test.runIf(IS_FULL)("keeps what the sidecars have no time for, and the restart does it", async () => {
    // The task of step 0 lasts until the checkpoint is there, so steps 1 and 2 are still queued.
    const keys = `analysis.probe.module=${project("test/run/programs/slow-probe.js")}`;
    const { status, cwd, out } = await slow(`${keys} analysis.signal=SIGTERM --compute 2 --sidecars 2 --grace 0`);
    expect([status, stepsOf(out, "probe"), readdirSync(join(out, "spilled"))]).toEqual([75, labels(0), labels(1, 2)]);
    const spilled = ledgerOf(out).flatMap(({ status, step }) => (status === "spilled" ? step : []));
    expect(spilled.sort()).toEqual([1, 2]);
    expect((await slow("--restart --ranks 3", { cwd })).status).toBe(0);
    expectWhole(out, 5);
    expect(existsSync(join(out, "spilled"))).toBe(false);
  });

  test.runIf(IS_FULL)("by --walltime goes on where it stopped", async () => {
    const { status, stderr, cwd, out } = await slow("max_step=100000 analysis.pause=20 --walltime 3s");
    expect({ status, stderr }).toEqual({ status: 75, stderr: expect.stringContaining("to stay within --walltime") });
    const last = stepRows(out).at(-1);
    expect(checkpointsIn(out).at(-1)).toBe(`chk${labels(last)}`);
    expect((await slow(`max_step=${last + 2} --restart`, { cwd })).status).toBe(0);
    expectWhole(out, last + 2);
  });
});
