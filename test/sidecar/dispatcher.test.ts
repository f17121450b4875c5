// The queue by itself: a real block store and real files, with this thread playing the simulation and its readers.

import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { POLICY_RULES } from "#src/sidecar/policies";
import { readStatus } from "#src/sidecar/queue-status";
import { BlockStore } from "#src/sidecar/service/block-store";
import { Dispatcher } from "#src/sidecar/service/dispatcher";
import { Fetcher } from "#src/sidecar/service/fetcher";
import { LedgerWriter } from "#src/sidecar/service/ledger-writer";
import { SharedPool } from "#src/sidecar/service/shared-pool";
import { scratchFolder } from "../support/process.js";

const BYTES = 1024;

/** `tasks` gives each one's policy or rules. The limits are in snapshots. */
function queueOf(tasks, { memory = 2, disk = Infinity } = {}) {
  const [outDir, pool, ledger] = [scratchFolder(), new SharedPool(), []];
  const blockStore = new BlockStore(pool);
  const spillFolder = join(outDir, "spilled");
  blockStore.setSpillFolder(spillFolder);
  const rules = Object.entries(tasks).map(([name, given]) => ({
    ...{ name, queue: "all", retries: 0, keepsState: false, uses: [] },
    ...(typeof given === "string" ? { policy: given } : given),
  }));
  const limits = {
    bytes: memory * BYTES,
    highWater: (memory * BYTES) / 2,
    spillFolder,
    spillBytes: disk * BYTES,
  };
  const options = { rules, limits, pending: { history: [], snapshots: [], unrecorded: [] } };
  const nothing = () => undefined;
  const writer = new LedgerWriter(options, {
    outDir,
    versions: {},
    steering: { optionsAt: () => ({}) },
    requireLock: nothing,
    saveVersions: nothing,
    show: (entry) => ledger.push(entry),
  });
  const dispatcher = new Dispatcher(options, writer, async (method, snapshot) => blockStore[method](snapshot));
  const most = { bytes: 0, spilledBytes: 0 };

  async function offer(step, due = rules.map(({ name, queue }) => ({ task: name, place: "sidecar", queue }))) {
    if (due.length === 0) return;
    const { id, skipped } = await dispatcher.admit({ step, time: step, bytes: BYTES, tasks: due, holders: [0] });
    if (!id)
      return offer(
        step,
        due.filter(({ task }) => !skipped.includes(task)),
      );
    const [{ buffer, offset }] = blockStore.reserve(id, 0, [BYTES]);
    new Float64Array(buffer, offset, BYTES / 8).fill(step);
    dispatcher.seal(`${step}`);
    for (const key of Object.keys(most)) most[key] = Math.max(most[key], readStatus(dispatcher.status())[key]);
  }

  /** Does one assignment, and checks that its data is its step's. */
  async function work(queue = "all", status = "done", pause = 0) {
    const assignment = await dispatcher.next(queue, true);
    if (!assignment) return undefined;
    const [fetcher, step] = [
      new Fetcher(pool, undefined, { store: blockStore, process: 0 }),
      Number(assignment.snapshot.manifest),
    ];
    const [{ buffer, offset }] = await fetcher.fetch(0, [
      { snapshot: assignment.snapshot.id, writer: 0, offset: 0, length: BYTES },
    ]);
    for (let n = 0; n < pause; n++) await setImmediate();
    expect(new Set(new Float64Array(buffer, offset, BYTES / 8))).toEqual(new Set([step]));
    fetcher.release(0);
    dispatcher.finish(queue, {
      task: assignment.task,
      step,
      place: assignment.place,
      status: assignment.grant.refusal ? "failed" : status,
    });
    return assignment;
  }

  async function finish() {
    const [left] = await Promise.all([
      dispatcher.drain(["all"]),
      (async () => {
        while (await work());
      })(),
    ]);
    dispatcher.close();
    return left;
  }

  const steps = (task, status) =>
    ledger.flatMap((entry) => (entry.task === task && entry.status === status ? entry.step : []));
  return { dispatcher, spillFolder, ledger, most, offer, work, finish, steps };
}

const range = (length) => Array.from({ length }, (_, n) => n);

/** Whether a promise is still waiting once the disk has had ample time. */
const waits = (promise) =>
  Promise.race([promise.then(() => false), new Promise((resolve) => setTimeout(resolve, 100, true))]);

test("spill takes every step within the limit on memory, and gives them back in order", async () => {
  const { offer, finish, steps, most, spillFolder } = queueOf({ a: "spill" }, { memory: 4 });
  for (const step of range(20)) await offer(step);
  expect(most.bytes).toBeLessThanOrEqual(4 * BYTES);
  expect(readdirSync(spillFolder).length).toBeGreaterThanOrEqual(16);
  expect([await finish(), steps("a", "done"), readdirSync(spillFolder)]).toEqual([0, range(20), []]);
});

test.each([
  ["block", { memory: 3 }],
  ["spill", { memory: 1, disk: 2 }],
])("%s makes the simulation wait at %o, until a step is done", async (policy, limits) => {
  const { offer, work, finish, steps } = queueOf({ a: policy }, limits);
  for (const step of range(3)) await offer(step);
  const fourth = offer(3);
  expect(await waits(fourth)).toBe(true);
  await work();
  await fourth;
  expect([await finish(), steps("a", "done")]).toEqual([0, range(4)]);
});

test("drop skips new steps and latest old ones, each with the tasks that use it, and a third task loses none", async () => {
  const tasks = {
    a: "drop",
    b: "latest",
    c: "spill",
    ofA: { policy: "spill", uses: ["a"] },
    ofB: { policy: "spill", uses: ["b"] },
  };
  const { offer, finish, steps } = queueOf(tasks);
  for (const step of range(5)) await offer(step);
  await finish();
  expect(Object.keys(tasks).map((task) => [steps(task, "done"), steps(task, "skipped")])).toEqual([
    [
      [0, 1],
      [2, 3, 4],
    ],
    [[4], [0, 1, 2, 3]],
    [range(5), []],
    [
      [0, 1],
      [2, 3, 4],
    ],
    [[4], [0, 1, 2, 3]],
  ]);
});

test("a skip's reason names the policy that caused it, even a new one", async () => {
  Object.assign(POLICY_RULES, { shed: POLICY_RULES.drop, fresh: POLICY_RULES.latest });
  onTestFinished(() => {
    delete POLICY_RULES.shed;
    delete POLICY_RULES.fresh;
  });
  const using = (task) => ({ policy: "spill", uses: [task] });
  const tasks = { a: "drop", b: "shed", c: "latest", d: "fresh", ofB: using("b"), far: using("ofB"), ofD: using("d") };
  const { offer, finish, ledger } = queueOf(tasks);
  for (const step of range(3)) await offer(step);
  await finish();
  const lastSkips = ledger.flatMap(({ task, status, reason }) => (status === "skipped" ? [[task, reason]] : []));
  expect(Object.fromEntries(lastSkips)).toEqual({
    a: "drop: the queue was full",
    b: "shed: the queue was full",
    ofB: "shed: the queue was full",
    far: "shed: the queue was full",
    c: "latest: step 2 took its place",
    d: "fresh: step 2 took its place",
    ofD: "fresh: step 2 took its place",
  });
});

test("a slow group does not hold up a quick one", async () => {
  const { offer, work, steps } = queueOf({ slow: { policy: "spill", queue: "slow" }, quick: "spill" });
  for (const step of range(6)) await Promise.all([offer(step), work()]);
  expect([steps("quick", "done"), steps("slow", "done")]).toEqual([range(6), []]);
});

test("after a failure, a task that keeps state and one that uses it are refused, and others go on", async () => {
  const tasks = {
    a: { policy: "spill", keepsState: true, retries: 1 },
    b: { policy: "spill", uses: ["a"] },
    c: "spill",
  };
  const { offer, work, finish, steps } = queueOf(tasks);
  for (const step of range(2)) await offer(step);
  expect((await work("all", "retrying")).grant).toMatchObject({ try: 1, isLast: false });
  expect((await work("all", "failed")).grant).toMatchObject({ try: 2, isLast: true });
  await finish();
  expect([steps("a", "started"), steps("a", "failed"), steps("b", "failed"), steps("c", "done")]).toEqual([
    [0, 0],
    [0, 1],
    [0, 1],
    [0, 1],
  ]);
});

test("at a deadline nothing is handed out or waited for, and all is left on the disk whatever its limit", async () => {
  const { dispatcher, offer, finish, spillFolder } = queueOf({ a: "block" }, { memory: 1, disk: 0 });
  await offer(0);
  const second = offer(1);
  dispatcher.setDeadline(Date.now());
  await second;
  expect(await finish()).toBe(2);
  expect(["00000", "00001"].map((id) => existsSync(join(spillFolder, id, "tasks.json")))).toEqual([true, true]);
});

test("a spill that cannot be written fails the simulation's wait, and names the file", async () => {
  const { offer, spillFolder } = queueOf({ a: "spill" }, { memory: 1 });
  mkdirSync(spillFolder);
  writeFileSync(join(spillFolder, "00000"), "");
  await offer(0);
  await expect(offer(1)).rejects.toThrow(/00000\/data-0: cannot be written/);
});

test("under any policies, limits and pace, each step ends once and in order, within the limits", async () => {
  const policy = fc.constantFrom("spill", "block", "drop", "latest");
  const cases = fc.record({
    policies: fc.array(policy, { minLength: 1, maxLength: 3 }),
    memory: fc.constantFrom(0.5, 1, 3),
    disk: fc.constantFrom(0, 2, Infinity),
    pauses: fc.array(fc.nat(30), { minLength: 3, maxLength: 3 }),
    checkpoint: fc.nat(12),
  });
  const property = fc.asyncProperty(cases, async ({ policies, memory, disk, pauses, checkpoint }) => {
    const queues = ["all", "other"];
    const tasks = Object.fromEntries(policies.map((policy, n) => [`t${n}`, { policy, queue: queues[n % 2] }]));
    const { dispatcher, spillFolder, offer, work, steps, most } = queueOf(tasks, { memory, disk });
    const readers = queues.map(async (queue, n) => {
      while (await work(queue, "done", pauses[n]));
    });
    for (const step of range(12)) {
      await offer(step);
      if (step === checkpoint) await dispatcher.flushToDisk(false);
      for (let n = 0; n < pauses[2] / 4; n++) await setImmediate();
    }
    expect(await Promise.all([dispatcher.drain(queues), ...readers])).toEqual([0, undefined, undefined]);
    dispatcher.close();
    for (const [task, { policy }] of Object.entries(tasks)) {
      const [done, skipped] = [steps(task, "done"), steps(task, "skipped")];
      expect(done).toEqual(range(12).filter((step) => !skipped.includes(step)));
      expect(done.length + (/drop|latest/.test(policy) ? skipped.length : 0)).toBe(12);
    }
    expect(most.bytes).toBeLessThanOrEqual(Math.max(1, memory) * BYTES);
    expect(most.spilledBytes).toBeLessThanOrEqual(disk * BYTES);
    expect(existsSync(spillFolder) ? readdirSync(spillFolder) : []).toEqual([]);
  });
  await fc.assert(property, { seed: 7, numRuns: 40 });
});
