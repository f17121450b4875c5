import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readSteeringLog } from "#src/steering/log";
import { readLiveStatus, sendRequest } from "#src/steering/requests";
import { hasTransport, IS_FULL, IS_LONG } from "../support/optional.js";
import { boxcar, filesUnder, project, scratchFolder } from "../support/process.js";
import { RANK_COUNTS } from "../support/ranks.js";
import { endingsOf, on, rowsOf, stepsOf, words } from "../support/runs.js";
import { runBall, runForTest, until, untilLive, untilWaiting } from "../support/steering.js";

const FIXTURE = project("test/fixtures/steering-format-1/steering.jsonl");

/** By step, the gain times u. */
const echoes = (out: string) =>
  Object.fromEntries(
    stepsOf(out, "echo").map((label: string) => [
      Number(label),
      Number(readFileSync(join(out, "analysis/echo", label, "echo.txt"), "utf8")),
    ]),
  );

const set = (settings: Record<string, string>) => ({
  set: Object.fromEntries(Object.entries(settings).map(([key, text]) => [key, words(text)])),
});

// The speed is 3 in steps 2 to 4 and otherwise 1, the gain is 10 from step 2, and step 5 is analysed out of turn.
const REPLAYED = { 0: 0, 1: 1, 2: 40, 4: 100, 5: 110, 8: 140 };

test.each(
  [
    ["threads", 1, "--ranks 1"],
    ["threads", 5, "--ranks 5 --sidecars 2"],
    ["threads", 3, "analysis.resize=2 2 4 0 --ranks 3 --sidecars 1"],
    ["mpich", 2, "--sidecars 1"],
  ].filter(([transport, ranks]) => hasTransport(transport) && RANK_COUNTS.includes(ranks)),
)("a log of format 1 replays on %s, %i ranks: %s", async (transport, ranks, line) => {
  const { status, stderr, out } = await runBall(`${line} --replay ${FIXTURE}`, on(transport, ranks));
  expect(status, stderr).toBe(0);
  expect(echoes(out)).toEqual(REPLAYED);
});

test.runIf(IS_FULL).each(["threads", ...(IS_LONG ? ["openmpi", "mpich"] : [])].filter(hasTransport))(
  "a live run on %s is paused, refuses what is out of range, takes the rest, and replays to the same bits",
  async (transport) => {
    const tasks = "analysis.tasks=echo slice contour";
    const run = runBall(`${tasks} amrex.waits=2 --ranks 3 --sidecars 1`, on(transport, 3));
    const { out } = run;
    await untilWaiting(run, 2);
    expect(await sendRequest(out, { pause: true })).toEqual({ step: 3 });

    for (const [settings, reason] of [
      [{ "ball.speed": "6" }, "ball.speed = 6: this is out of range; it must be from 0 to 5"],
      [{ "ball.speed": "2", "analysis.echo.gain": "0" }, "the range is from 1 to 100"],
      [{ "analysis.slice.position": "1.5" }, "runs from 0 to 1"],
      [{ "analysis.slice.position": "0.1 0.2" }, "takes one value"],
      [{ "analysis.slice.level": "3" }, "there is no level 3; it must be from 0 to 0"],
      [{ "analysis.contour.isovalue": "8,5e9" }, "write decimals with a point"],
      [{ "analysis.slice.every": "0" }, "must be at least 1"],
      [{ "analysis.slice.field": "nothing" }, "nothing"],
      [{ "analysis.slice.place": "attach" }, "expected insitu or sidecar or auto"],
      [{ "analysis.contour.isovalu": "1" }, "analysis.contour.isovalue"],
      ...["gate", "table", "module", "command"].map((name) => [
        { [`analysis.echo.${name}`]: "u" },
        "cannot be steered",
      ]),
      [{ max_step: "3" }, "steerable parameters are: ball.speed"],
    ] as [Record<string, string>, string][]) {
      expect(await sendRequest(out, set(settings))).toEqual({ refusal: expect.stringContaining(reason) });
    }

    const line = "ball.speed=2 analysis.contour.isovalue=0.4 analysis.echo.place=insitu analysis.slice.every=100";
    const steered = await boxcar(["steer", out, ...words(`${line} analysis.slice.position=0.1 --analyze slice`)]);
    expect(steered).toMatchObject({ status: 0, stdout: expect.stringContaining("from step 3, ball.speed = 2") });
    await until(() => readLiveStatus(out)?.step === 3);
    expect(await sendRequest(out, { checkpoint: true })).toEqual({ step: 4 });
    const { stdout } = await boxcar(["steer", out]);
    expect(stdout).toMatch(/^# paused, at step 3\nball.speed = 2 +# from 0 to 5 km \/ s; steered\n/);
    expect(await sendRequest(out, { pause: false, ...set({ "analysis.echo.gain": "10" }) })).toEqual({ step: 4 });

    const { status, stderr } = await run;
    expect(status, stderr).toBe(0);
    expect(echoes(out)).toEqual({ 0: 0, 1: 1, 2: 2, 3: 4, 4: 60, 5: 80, 6: 100, 7: 120, 8: 140 });
    const places = endingsOf(out).flatMap(({ task, step, place }) => (task === "echo" ? [[step, place]] : []));
    expect(Object.fromEntries(places)).toMatchObject({ 2: "sidecar", 3: "insitu", 8: "insitu" });
    expect(stepsOf(out, "slice")).toEqual(["00000", "00001", "00002", "00003"]);
    const area = (label: string) => rowsOf(join(out, "analysis/contour", label, "contour.ecsv"))[0].area;
    expect(area("00002") / (4 * Math.PI * 0.2 ** 2)).toBeCloseTo(1, 0.8);
    expect(area("00003") / (4 * Math.PI * 0.4 ** 2)).toBeCloseTo(1, 1);
    expect(["chk00003", "live.json"].map((name) => existsSync(join(out, name)))).toEqual([true, false]);
    expect(await sendRequest(out, { stop: true })).toEqual({ refusal: `no run is live in ${out}` });

    const replay = await runBall(`${tasks} --ranks 2 --replay ${out}`);
    expect(replay.status, replay.stderr).toBe(0);
    expect(filesUnder(join(replay.out, "analysis"))).toEqual(filesUnder(join(out, "analysis")));
  },
);

test
  .runIf(IS_FULL)
  .each([["--ranks 1"], ["--ranks 3 --sidecars 1"], ...(IS_LONG ? [["--ranks 2"], ["--ranks 5"]] : [])])(
  "options with which a task would fail are refused, and trying them changes nothing: %s",
  async (partition) => {
    const tasks = "analysis.tasks=spectrum moments halos mass-function slice analysis.mass-function.halos=halos";
    const line = `run ${project("test/run/programs/refined.inputs")} ${tasks} analysis.moments.field=Temp nyx.relative_max_change_a=1e-4`;
    const run = runForTest(words(`${line} max_step=1000000 ${partition}`));
    const { out } = run;
    await untilLive(run);
    await sendRequest(out, { pause: true });
    const controlOf = (key: string) => readLiveStatus(out)?.controls.find((control) => control.key === key);
    const finest = controlOf("analysis.slice.level")?.max as number;
    expect(finest).toBeGreaterThan(0);

    for (const [settings, reason] of [
      [{ "analysis.spectrum.level": "3" }, `there is no level 3; it must be from 0 to ${finest}`],
      [{ "analysis.spectrum.level": "1" }, "level 1 covers"],
      // Only the data shows that a momentum is negative somewhere.
      [{ "analysis.moments.weight": "xmom" }, "xmom cannot be a weight"],
      // It is another task that cannot read two catalogs.
      [{ "analysis.halos.boundary": "2 3" }, "mass-function would fail"],
    ] as [Record<string, string>, string][]) {
      expect(await sendRequest(out, set(settings))).toEqual({ refusal: expect.stringContaining(reason) });
    }
    const good = { "analysis.halos.boundary": "2", "analysis.slice.level": "1", "analysis.slice.max": "1.5e13" };
    const { step } = (await sendRequest(out, { ...set(good), analyze: [] })) as { step: number };
    await until(() => controlOf("analysis.slice.max")?.isSteered && readLiveStatus(out)?.step === step);
    expect(controlOf("analysis.slice.max")?.value).toBe("1.5e13");
    await sendRequest(out, { stop: true });
    expect((await run).status).toBe(75);
    expect(endingsOf(out).filter(({ status }) => status !== "done")).toEqual([]);
    expect(readdirSync(out).filter((name) => name.startsWith("."))).toEqual([]);

    // A replay makes no trials.
    const replay = await runForTest(words(`${line} max_step=${step} --replay ${out}`));
    expect(replay.status, replay.stderr).toBe(0);
    expect(filesUnder(join(replay.out, "analysis"))).toEqual(filesUnder(join(out, "analysis")));
  },
);

test("a deck that names a level which the run cannot have is refused before step 0", async () => {
  const { status, stderr, out } = await runBall("analysis.tasks=spectrum analysis.spectrum.level=2");
  expect([status, existsSync(out)]).toEqual([2, false]);
  expect(stderr).toContain("analysis.spectrum.level = 2: there is no level 2; it must be from 0 to 0");
});

test.runIf(IS_FULL)(
  "steps that a stop leaves on the disk keep their own options, and the changes outlast the restart",
  async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "gate"), "");
    const run = runBall("amrex.waits=2 4 --ranks 2 --sidecars 1 --grace 0.01s", { cwd });
    await untilWaiting(run, 2);
    expect(await sendRequest(run.out, set({ "ball.speed": "2", "analysis.echo.gain": "10" }))).toEqual({ step: 3 });
    await untilWaiting(run, 4);
    expect(await sendRequest(run.out, { stop: true, ...set({ "analysis.echo.gain": "100" }) })).toEqual({ step: 5 });
    await until(() => readFileSync(join(run.out, "run.json"), "utf8").includes('"end"'));
    rmSync(join(cwd, "gate"));
    expect((await run).status).toBe(75);
    expect(stepsOf(run.out, "echo").length).toBeLessThan(3);

    // As a crash in the middle of a line would leave it.
    writeFileSync(join(run.out, "steering.jsonl"), '{"format":1,"st', { flag: "a" });
    const { status, stderr } = await runBall("--ranks 3 --restart", { cwd });
    expect(status, stderr).toBe(0);
    expect(echoes(run.out)).toEqual({ 0: 0, 1: 1, 2: 2, 3: 40, 4: 60, 5: 800, 6: 1000, 7: 1200, 8: 1400 });
    expect(readFileSync(join(run.out, "steering.jsonl"), "utf8")).toMatch(/}\n$/);
  },
);

test.runIf(IS_FULL)("an attached job runs each step with the options that it had", async () => {
  const run = runBall(`analysis.place=attach analysis.attach_wait=10m --replay ${FIXTURE}`);
  const reader = await boxcar(["attach", "out"], { cwd: run.cwd });
  expect([reader.status, (await run).status], reader.stderr).toEqual([0, 0]);
  expect(echoes(run.out)).toEqual(REPLAYED);
});

test("a change waits for the steps that are computed again, whose products are there already", async () => {
  const first = await runBall("max_step=5 amr.check_int=2");
  for (const name of ["chk00004", "chk00005"]) rmSync(join(first.out, name), { recursive: true });
  const run = runBall("amrex.waits=3 --restart", { cwd: first.cwd });
  await untilWaiting(run, 3);
  expect(await sendRequest(run.out, set({ "ball.speed": "0" }))).toEqual({ step: 6 });
  expect((await run).status).toBe(0);
  expect(echoes(run.out)).toMatchObject({ 4: 4, 5: 5, 6: 5, 8: 5 });
});

test("a replay that does not fit the deck is refused before anything is written", async () => {
  const log = join(scratchFolder(), "log");
  writeFileSync(log, '{"format":1,"step":4,"set":{"ball.speed":["9"]}}\n');
  const { status, stderr, out } = await runBall(`--replay ${log}`);
  expect([status, existsSync(out)]).toEqual([2, false]);
  expect(stderr).toMatch(/at step 4: .*from 0 to 5/);
  writeFileSync(log, '{"format":2,"step":4}\n');
  expect(() => readSteeringLog(log)).toThrow("update Boxcar");
  writeFileSync(log, '{"format":1,"step":4,"set":{"a":"b"}}\n');
  expect(() => readSteeringLog(log)).toThrow(":1: this is not a line of a steering log");
});
