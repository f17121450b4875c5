import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { readContact, readSecret } from "#src/attach/transport/contact";
import { dial } from "#src/attach/transport/handshake";
import { until, watched } from "../run/restart/kills.js";
import { hasTransport, IS_FULL, IS_LONG } from "../support/optional.js";
import { boxcar, filesUnder, project, scratchFolder } from "../support/process.js";
import { endingsOf, ledgerOf, linesOf, on, runIn, runToy, stepsOf, words } from "../support/runs.js";

const ATTACHED = "analysis.place=attach analysis.attach_wait=10m analysis.attach_idle=10m amr.max_grid_size=4";
const ALL = [0, 1, 2, 3, 4, 5];

const attach = (cwd, line = "", options = {}) => boxcar(["attach", "out", ...words(line)], { cwd, ...options });
const stepsWith = (out, task, status) =>
  ledgerOf(out).flatMap((entry) => (entry.task === task && entry.status === status ? entry.step : []));
const sumsIn = (out, task = "probe") =>
  Object.entries(filesUnder(join(out, "analysis", task))).flatMap(([name, text]) =>
    name.endsWith("sum") ? Number(text) / 512 - 1 : [],
  );
const reached = ({ cwd }, step) => until(`step ${step}`, () => existsSync(join(cwd, `reached-${step}`)));

test.runIf(IS_FULL).each(
  [
    ["threads", 2, "threads", 3, ""],
    ["openmpi", 3, "mpich", 2, "analysis.attach_aggregators=2"],
    ...(IS_LONG
      ? [
          ["mpich", 5, "threads", 1, "analysis.attach_aggregators=1"],
          ["mpich", 3, "openmpi", 5, ""],
        ]
      : []),
  ].filter(([writing, , reading]) => hasTransport(writing) && hasTransport(reading)),
)("a job that starts first reads from %s x %i on %s x %i %s", async (writing, writers, reading, readers, keys) => {
  const cwd = scratchFolder();
  const reader = watched(attach(cwd, `--ranks ${readers}`, on(reading, readers)));
  await until(
    "the reader to wait",
    () => reader.ending || reader.said.includes("waiting up to 600 s for a run in out"),
  );
  const { status, stderr, out } = await runToy(`${ATTACHED} ${keys} --ranks ${writers}`, {
    cwd,
    ...on(writing, writers),
  });
  await until("the reader to end", () => reader.ending);
  expect([status, reader.ending.status, sumsIn(out)], stderr + reader.said).toEqual([0, 0, ALL]);
  expect(stderr).toContain("listening on 127.0.0.1");
  expect(endingsOf(out)[5]).toMatchObject({
    place: "attach",
    ranks: readers,
    products: ["analysis/probe/00005/begun", "analysis/probe/00005/sum"],
  });
  expect(readdirSync(out).filter((name) => /attach|spilled/.test(name))).toEqual([]);
});

test("under block the run waits for a late reader, which brings a task for the steps that are left", async () => {
  const run = runToy(`${ATTACHED} analysis.policy=block analysis.queue_bytes=8K`);
  await reached(run, 2);
  await setTimeout(IS_LONG ? 5000 : 100);
  const address = readContact(run.out);
  await expect(dial(address, "0".repeat(64))).rejects.toThrow("secret");
  const channel = await dial(address, readSecret(run.out));
  const external = {
    name: "mine",
    needs: { fields: ["w"] },
    first: 0,
    policy: "spill",
    retries: 0,
    keepsState: false,
    uses: [],
  };
  await expect(channel.call("claim", { tasks: [], definitions: {}, externalTasks: [external] })).rejects.toThrow(
    'mine: there is no field "w"',
  );
  await expect(
    channel.call("claim", { tasks: [], definitions: {}, externalTasks: [{ ...external, name: "../mine" }] }),
  ).rejects.toThrow("not valid");
  await expect(channel.call("describe")).rejects.toThrow("closed");

  const mine = `analysis.tasks=probe mine analysis.mine.module=${project("test/run/programs/probe.js")} analysis.mine.every=2 analysis.mine.first=1`;
  const [reader, { status, out }] = [await attach(run.cwd, mine), await run];
  expect([status, reader.status, sumsIn(out), sumsIn(out, "mine")]).toEqual([0, 0, ALL, [3, 5]]);
});

test.runIf(IS_FULL)(
  "a task that kills its reader has so many tries, and one that throws on a rank is kept too",
  async () => {
    const second =
      "analysis.tasks=probe other analysis.other.module=probe.js analysis.other.fault=throw analysis.other.step=4";
    const run = runToy(`${ATTACHED} ${second} analysis.probe.fault=kill analysis.probe.retries=0`);
    expect((await attach(run.cwd, "--ranks 2")).signal).toBe("SIGKILL");
    const [reader, { status, out }] = [await attach(run.cwd, "--ranks 2"), await run];
    expect([status, reader.status, sumsIn(out), sumsIn(out, "other")]).toEqual([
      1,
      1,
      [0, 1, 3, 4, 5],
      [0, 1, 2, 3, 5],
    ]);
    expect(endingsOf(out).filter((entry) => entry.status === "failed")).toMatchObject([
      { step: 2, kept: "kept/probe/00002", error: "the job ended during its only try" },
      { step: 4, kept: "kept/other/00004", error: "rank 1 gives up", try: 3 },
    ]);
  },
);

test.runIf(IS_FULL)(
  "a reader whose simulation is killed while sending step 3 names step 2; the restart keeps the task that it brought",
  async () => {
    const transport = hasTransport("mpich") ? "mpich" : "threads";
    const line = `${ATTACHED} analysis.policy=block analysis.queue_bytes=1 analysis.probe.field=v toy.fault=send toy.step=3 --ranks 2`;
    const run = runToy(line, on(transport, 2));
    await reached(run, 1);
    const mine = `analysis.tasks=probe mine analysis.mine.module=${project("test/run/programs/probe.js")}`;
    const [{ status, stderr }, { cwd, out }] = [await attach(run.cwd, mine), await run];
    expect([status, linesOf(stderr).at(-1)]).toEqual([
      1,
      expect.stringMatching(/in out has gone .*the last whole step was 2$/),
    ]);
    expect(stepsOf(out, "probe")).toEqual(["00000", "00001", "00002"]);

    // With no reader in time, the run stops in good order. The task that was brought is dropped first.
    writeFileSync(join(cwd, "spared"), "");
    const alone = await runToy(`${line} analysis.attach_wait=0.2s --restart`, { cwd });
    expect([alone.status, alone.stderr]).toEqual([
      75,
      expect.stringMatching(/mine is dropped.*no attached job has come/s),
    ]);
    const [again] = await Promise.all([runToy(`${line} --restart`, { cwd }), attach(cwd)]);
    expect([again.status, sumsIn(out), stepsWith(out, "probe", "done"), sumsIn(out, "mine")]).toEqual([
      0,
      ALL,
      ALL,
      [2],
    ]);
  },
);

test.runIf(IS_LONG)("a reader that is asked to leave finishes its task, and the next takes over", async () => {
  const run = runToy(`${ATTACHED} analysis.retries=0`);
  const first = attach(run.cwd, "analysis.probe.lag=6 analysis.probe.until=6");
  const leaver = watched(first);
  await until(
    "a try",
    () => existsSync(join(run.cwd, "reached-5")) && stepsWith(run.out, "probe", "started").length > 0,
  );
  const second = watched(attach(run.cwd));
  await until("the second to wait", () => second.said.includes("for another attached job to let go of probe"));
  first.child.kill("SIGTERM");
  await until("the first to hear", () => leaver.said.includes("then leaving"));
  writeFileSync(join(run.cwd, "reached-6"), "");
  await until("the second to end", () => second.ending);
  expect([(await first).status, second.ending.status, (await run).status]).toEqual([75, 0, 0]);
  expect([sumsIn(run.out), stepsWith(run.out, "probe", "started")]).toEqual([ALL, ALL]);
});

test.runIf(IS_FULL)(
  "nothing listens unless the deck asks, and a lone reader says what it awaits and gives up",
  async () => {
    const run = runToy("analysis.probe.lag=6 analysis.probe.until=6 --sidecars 1");
    await reached(run, 5);
    const { status, stderr } = await attach(run.cwd, "--wait 0.1s");
    writeFileSync(join(run.cwd, "reached-6"), "");
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^waiting up to 0.1 s for a run in out.*\nboxcar: gave up after 0.1 s/),
    ]);
    expect((await run).stderr).not.toContain("listening");
  },
);

test.runIf(IS_FULL).each(IS_LONG ? ["spill", "block", "drop", "latest"] : ["latest"])(
  "with a slow sidecar under %s, each of 200 steps is analysed or listed as skipped",
  async (policy) => {
    const slow = `analysis.probe.module=${project("bench/sidecars/slow-task.js")} analysis.probe.seconds=0.02`;
    const { status, out } = await runToy(
      `max_step=199 ${slow} analysis.policy=${policy} analysis.queue_bytes=16K --sidecars 1`,
    );
    const [done, skipped] = ["done", "skipped"].map((ending) => stepsWith(out, "probe", ending));
    expect([status, [...done, ...skipped].sort((a, b) => a - b)]).toEqual([0, [...Array(200).keys()]]);
    expect(stepsOf(out, "probe").map(Number)).toEqual(done);
    if (policy === "spill" || policy === "block") expect(skipped).toEqual([]);
    if (policy === "latest") expect(done.at(-1)).toBe(199);
  },
);

test.runIf(IS_FULL)("a restart keeps what a brought task with state made after the checkpoint", async () => {
  const cwd = scratchFolder();
  const programs = project("test/run/programs");
  // The run cannot pass step 1 before the reader has come.
  const keys = "max_step=6 analysis.tasks=away analysis.away.place=attach analysis.policy=block analysis.queue_bytes=1";
  const run = () => runIn(words(`exec ${programs}/churn.js ${programs}/churn.inputs ${keys} --restart`), { cwd });
  const brought = `analysis.tasks=away external analysis.external.module=${programs}/chain.js`;
  const [{ out }] = await Promise.all([run(), boxcar(words(`attach out ${brought}`), { cwd })]);
  expect(stepsOf(out, "external")).toEqual(expect.arrayContaining(["00005", "00006"]));
  const products = filesUnder(join(out, "analysis"));
  // As a kill leaves it, just before the last checkpoint.
  rmSync(join(out, "chk00006"), { recursive: true });
  const record = JSON.parse(readFileSync(join(out, "run.json"), "utf8"));
  writeFileSync(join(out, "run.json"), JSON.stringify({ ...record, end: undefined }));
  const { status, stderr } = await run();
  expect([status, stderr]).toEqual([0, expect.stringContaining("at step 4")]);
  expect(stderr).not.toContain("set aside");
  expect(filesUnder(join(out, "analysis"))).toEqual(products);
});

test.runIf(IS_FULL)("a job is refused a trigger that the protocol does not carry, and the run goes on", async () => {
  const run = runToy(ATTACHED);
  const mine = `analysis.tasks=mine analysis.mine.module=${project("test/run/programs/probe.js")}`;
  const refused = await attach(run.cwd, `${mine} analysis.mine.budget=5%`);
  const [reader, { status, out }] = [await attach(run.cwd), await run];
  expect([refused.status, refused.stderr]).toEqual([2, expect.stringMatching(/mine.budget.*only the run's own tasks/)]);
  expect([reader.status, status, stepsWith(out, "probe", "done")]).toEqual([0, 0, ALL]);
});
