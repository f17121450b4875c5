import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Communicator } from "#src/comm/index";
import { sidecarOrder } from "#src/scheduler/rank-groups";
import { BlockStore } from "#src/sidecar/service/block-store";
import { SharedPool } from "#src/sidecar/service/shared-pool";
import { SnapshotStore } from "#src/sidecar/service/snapshot-store";
import { sampleSnapshot } from "../io/sample.js";
import { hasTransport, TRANSPORTS } from "../support/optional.js";
import { scratchFolder } from "../support/process.js";
import { onRanks } from "../support/ranks.js";
import { ledgerOf, on, runToy, stepsOf } from "../support/runs.js";
import { contentsOf } from "./programs.js";

const programs = new URL("programs.js", import.meta.url);

test.each([
  [1, 1],
  [3, 2],
  [2, 3],
])("only what due tasks need goes from %i ranks to %i sidecars, once, on every level", async (compute, sidecars) => {
  const needsByOffer = [
    { packed: { fields: ["x velocity"] } },
    { packed: { fields: ["doubled", "density+Y(H2)"] } },
    { packed: { fields: ["density", "x velocity"], particles: ["DM"] }, taken: { fields: ["x velocity"] } },
    { packed: { particles: ["DM"] } },
    { packed: { fields: ["Y(H2)"], particles: ["DM"] } },
  ];
  const names = [["x velocity"], ["density", "Y(H2)"], ["x velocity"], ["DM"], ["Y(H2)", "DM"]];
  const results = await onRanks(compute + sidecars, programs, "transfer", { compute, needsByOffer });

  const everything = contentsOf(sampleSnapshot(Communicator.solo()));
  const linesOf = (wanted: string[]) => everything.filter((line) => wanted.some((name) => line.startsWith(name)));
  expect(results[compute].map(({ lines }) => lines)).toEqual(names.map(linesOf));
  const fieldsMoved = (ranks, offer) =>
    ranks.reduce((sum, offers) => sum + offers[offer].bytes, 0) / (8 * (64 + 64 + 512));
  expect([0, 1].map((offer) => fieldsMoved(results.slice(0, compute), offer))).toEqual([1, 2]);
  expect([0, 1, 2].map((offer) => fieldsMoved(results.slice(compute), offer))).toEqual([1, 2, 1]);
});

test("sidecars are spread over the nodes in proportion, or packed on the last", () => {
  const byBlock = [..."aaaabbbbcc"];
  expect(sidecarOrder(byBlock, "spread").slice(0, 5)).toEqual([9, 7, 3, 6, 2]);
  expect(sidecarOrder(byBlock, "packed").slice(0, 5)).toEqual([9, 8, 7, 6, 5]);
  expect(sidecarOrder([..."ababab"], "packed")).toEqual([5, 3, 1, 4, 2]);
  expect(sidecarOrder([..."aaa"], "spread")).toEqual([2, 1]);
});

test("the pool never lends a byte twice, and is whole again when all is given back", () => {
  const moves = fc.array(fc.oneof(fc.integer({ min: 1, max: 30e6 }), fc.integer({ min: -9, max: 0 })), {
    maxLength: 30,
  });
  const property = fc.property(moves, (list) => {
    const [pool, held] = [new SharedPool(), []];
    const first = pool.take(64 << 20);
    pool.give(first);
    for (const move of list) {
      if (move > 0) held.push(pool.take(move));
      else if (held.length > 0) pool.give(held.splice(-move % held.length, 1)[0]);
      const meet = (a, b) => a !== b && a.buffer === b.buffer && a.offset <= b.offset && b.offset < a.offset + a.length;
      expect(held.some((a) => a.offset + a.length > a.buffer.byteLength || held.some((b) => meet(a, b)))).toBe(false);
    }
    for (const region of held) pool.give(region);
    expect(pool.take(64 << 20).buffer === first.buffer).toBe(true);
  });
  fc.assert(property, { seed: 5, numRuns: 30 });
});

test.each([
  ["is no failure if the snapshot has been removed", true],
  ["is a failure if the snapshot is still wanted", false],
])("a spill folder that goes while another process writes in it %s", async (_, isRemoved) => {
  const [spillFolder, blockStore] = [scratchFolder(), new BlockStore(new SharedPool())];
  const snapshot = { id: "00001", bytes: 64, holders: [0, 1] };
  let lose: (error: Error) => void;
  const slowWriter = new Promise((_, reject) => {
    lose = reject;
  });
  const limits = { bytes: 64, highWater: 0, spillFolder, spillBytes: 64 };
  const queue = new SnapshotStore(limits, (order, id) =>
    Promise.all([blockStore[order](id), order === "save" && slowWriter]),
  );
  blockStore.setSpillFolder(spillFolder);
  blockStore.reserve(snapshot.id, 0, [32]);
  queue.add(snapshot);
  queue.seal(snapshot, "{}");
  const saving = queue.save(snapshot, "{}");
  const removal = isRemoved && queue.remove(snapshot);
  lose(new Error("data-1: cannot be written"));
  if (isRemoved) await saving;
  else await expect(saving).rejects.toThrow("data-1: cannot be written");
  await (removal || queue.remove(snapshot));
  expect([existsSync(join(spillFolder, snapshot.id)), queue.diskBytes, queue.memoryBytes]).toEqual([false, 0, 0]);
});

test("a snapshot that is removed while it is being committed loses its label before its folder", async () => {
  const [spillFolder, snapshot] = [scratchFolder(), { id: "00001", bytes: 64, holders: [0] }];
  const [folder, atDiscard] = [join(spillFolder, snapshot.id), []];
  const queue = new SnapshotStore({ bytes: 64, highWater: 0, spillFolder, spillBytes: 64 }, async (order) => {
    if (order === "discard") atDiscard.push(existsSync(folder) && readdirSync(folder));
  });
  queue.add(snapshot);
  queue.seal(snapshot, "{}");
  const saving = queue.save(snapshot, "{}");
  // The commit takes several turns of the event loop.
  await setImmediate();
  await Promise.all([saving, queue.remove(snapshot)]);
  expect(atDiscard).toEqual([["manifest.json"]]);
  expect([existsSync(folder), queue.diskBytes, queue.memoryBytes]).toEqual([false, 0, 0]);
});

for (const transport of TRANSPORTS) {
  describe.skipIf(!hasTransport(transport))(transport, () => {
    // A snapshot is 4 KiB. While a sidecar holds step s, a blocking queue of n lets the simulation compute step s + n.
    const queues = [
      { size: "4K", keys: "", lag: 5, furthest: [5, 5, 5, 5, 5, 5] },
      { size: "12K", keys: "analysis.policy=block", lag: 3, furthest: [3, 4, 5, 5, 5, 5] },
      { size: "1", keys: "analysis.policy=block", lag: 1, furthest: [1, 2, 3, 4, 5, 5] },
      { size: "8K", keys: "analysis.spill_bytes=0", lag: 2, furthest: [2, 3, 4, 5, 5, 5] },
    ];
    test.each(queues.slice(0, transport === "threads" ? 4 : 1))(
      "the simulation runs $lag ahead of a slow sidecar with a queue of $size $keys",
      async ({ size, keys, lag, furthest }) => {
        const line = `analysis.queue_bytes=${size} ${keys} analysis.probe.lag=${lag} amr.max_grid_size=4 --compute 2 --sidecars 2`;
        const { status, out } = await runToy(line, on(transport, 4));
        expect(status).toBe(0);
        const product = (step: string, name: string) =>
          Number(readFileSync(join(out, "analysis/probe", step, name), "utf8"));
        expect(stepsOf(out, "probe").map((step) => product(step, "furthest"))).toEqual(furthest);
        // The simulation has moved on, yet each step's own data is analysed.
        expect(stepsOf(out, "probe").map((step) => product(step, "sum") / 512)).toEqual([1, 2, 3, 4, 5, 6]);
        expect(ledgerOf(out).findIndex((entry) => entry.status === "done")).toBeGreaterThanOrEqual(lag);
        expect(readdirSync(out)).not.toContain("spilled");
      },
    );
  });
}

test.skipIf(!hasTransport("mpich"))(
  "blocks of megabytes go by memory and by disk over an MPI that takes one thread at a time",
  async () => {
    const line = `amr.n_cell=128 96 64 amr.max_grid_size=128 amr.refine_grid_layout=0 max_step=3 amr.plot_files_output=0
    analysis.queue_bytes=13M analysis.probe.lag=3 analysis.probe.until=3 --sidecars 1`.replaceAll("\n", "");
    const { status, out } = await runToy(line, { mpi: ["mpich", 2], env: { BOXCAR_MPI_THREADS: "serialized" } });
    const sums = stepsOf(out, "probe").map((step) =>
      Number(readFileSync(join(out, "analysis/probe", step, "sum"), "utf8")),
    );
    expect([status, sums]).toEqual([0, [1, 2, 3, 4].map((u) => u * 128 * 96 * 64)]);
    expect(ledgerOf(out).some((entry) => entry.status === "spilled")).toBe(true);
  },
);
