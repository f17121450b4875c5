import assert from "node:assert/strict";
import { ExactSum } from "boxcar-amr";
import { PROBE_AFTER_MS } from "#src/comm/deadlock";
import { InputError } from "#src/errors";

const range = (n) => Array.from({ length: n }, (_, index) => index);
const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** What most ranks call, and what the last calls. */
const MISMATCHES = [
  [(comm) => comm.max(1), (comm) => comm.min(1)],
  [(comm) => comm.allReduce(1, Math.max), (comm) => comm.allReduce(1, Math.min)],
  [(comm) => comm.barrier(), (comm) => comm.max(0)],
  [(comm) => comm.sum(1), (comm) => comm.max(1)],
  [(comm) => comm.sumEach([1, 2]), (comm) => comm.sumEach([1, 2, 3])],
  [(comm) => comm.allGather(1), (comm) => comm.gather(1)],
  [(comm) => comm.split(0), (comm) => comm.allGather([0, 0])],
];

/** What every transport must do. Each clause is collective, and asserts on every rank. */
export const clauses = {
  "messages keep their order, short after long, and are matched by tag"(comm) {
    const [next, previous] = [(comm.rank + 1) % comm.size, (comm.rank + comm.size - 1) % comm.size];
    const early = comm.irecv(previous, 2);
    const lengths = [300_000, 0, 490, 494, 500, 1];
    for (const length of lengths) comm.isendArray(next, 1, new Float64Array(length).fill(comm.rank + 0.5));
    comm.isend(next, 2, { from: comm.rank, text: "é" });
    assert.deepEqual(early.wait(), { from: previous, text: "é" });
    for (const length of lengths) {
      assert.deepEqual(comm.irecvArray(previous, 1).wait(), new Float64Array(length).fill(previous + 0.5));
    }
  },
  "a receive is incomplete until its message is sent, and a send takes a copy"(comm) {
    const request = comm.irecv((comm.rank + 1) % comm.size, 3);
    assert.equal(request.test(), false);
    comm.barrier();
    const values = Int32Array.of(1, 2);
    comm.isend((comm.rank + comm.size - 1) % comm.size, 3, values);
    values[0] = 9;
    while (!request.test()) pause(1);
    assert.deepEqual(request.wait(), Int32Array.of(1, 2));
  },
  "numbers and nothing arrive as they are, like any other value"(comm) {
    for (const value of [-0, Number.NaN, 5e-324, -Infinity, 2 ** 53, undefined, null, 0n, ""])
      assert.equal(comm.broadcast(comm.rank === 0 ? value : "unset"), value);
  },
  "an array that is recycled is handed out once, and spoils no message"(comm) {
    const [next, previous] = [(comm.rank + 1) % comm.size, (comm.rank + comm.size - 1) % comm.size];
    for (const round of range(4)) {
      const arrays = [comm.blankArray(1000), comm.blankArray(1000)];
      for (const [n, array] of arrays.entries()) array.fill(100 * comm.rank + 10 * round + n);
      for (const array of arrays) comm.isendArray(next, 4, array);
      const arrived = arrays.map(() => comm.irecvArray(previous, 4).wait());
      for (const [n, array] of arrived.entries()) {
        assert.deepEqual(array, new Float64Array(1000).fill(100 * previous + 10 * round + n));
        comm.recycle(array);
      }
    }
  },
  "broadcast from every root"(comm) {
    for (const root of range(comm.size)) assert.equal(comm.broadcast(`from ${comm.rank}`, root), `from ${root}`);
  },
  "gathers and reductions go in rank order"(comm) {
    assert.deepEqual(comm.allGather(comm.rank), range(comm.size));
    assert.deepEqual(comm.gather(comm.rank), comm.rank === 0 ? range(comm.size) : undefined);
    assert.equal(
      comm.allReduce(`${comm.rank}`, (a, b) => a + b),
      range(comm.size).join(""),
    );
    assert.deepEqual([comm.min(comm.rank), comm.max(comm.rank)], [0, comm.size - 1]);
  },
  "sums are exact however the terms are shared"(comm) {
    const mine = [1e100, 1, -1e100, 1e-30, 3, 2 ** -60, -4].filter((_, n) => n % comm.size === comm.rank);
    assert.equal(comm.sum(new ExactSum().addAll(Float64Array.from(mine))), 2 ** -60 + 1e-30);
  },
  "a sparse exchange finds its senders"(comm) {
    const sends = (from, to) => (from * 7 + to * 3) % 4 !== 1;
    const targets = range(comm.size).filter((to) => sends(comm.rank, to));
    const got = comm.exchange(new Map(targets.map((to) => [to, Float64Array.of(comm.rank, to)])));
    const senders = range(comm.size).filter((from) => sends(from, comm.rank));
    assert.deepEqual(
      [...got],
      senders.map((from) => [from, Float64Array.of(from, comm.rank)]),
    );
    assert.deepEqual(
      comm.exchangeValues(new Map(targets.map((to) => [to, `${comm.rank} to ${to}`]))),
      senders.map((from) => `${from} to ${comm.rank}`),
    );
  },
  "split orders by key, and keeps messages apart"(comm) {
    const half = comm.split(comm.rank % 2, -comm.rank);
    comm.isend(comm.rank, 0, "parent");
    half.isend(half.rank, 0, "child");
    assert.deepEqual([half.recv(half.rank, 0), comm.recv(comm.rank, 0)], ["child", "parent"]);
    assert.deepEqual(
      half.allGather(comm.rank),
      range(comm.size)
        .filter((r) => r % 2 === comm.rank % 2)
        .reverse(),
    );
  },
  "an error on one rank reaches all, and the communicator lives on"(comm) {
    for (const culprit of range(comm.size)) {
      const work = (inner) => {
        if (inner.rank === culprit) throw new InputError(`rank ${culprit} objects`);
        inner.split(0).together((nested) => nested.allGather(new Float64Array(2000)));
      };
      assert.throws(
        () => comm.together(work),
        (e) => e instanceof InputError && e.message === `rank ${culprit} objects`,
      );
      assert.equal(comm.sum(1), comm.size);
    }
  },
  "a slow rank is waited for, but a collective that one rank skips is an error"(comm) {
    const slow = (inner) => {
      if (inner.rank === inner.size - 1) pause(60);
      return inner.sum(1);
    };
    assert.equal(comm.together(slow), comm.size);
    if (comm.size > 1) assert.throws(() => comm.together((inner) => inner.rank === 0 && inner.sum(1)), /never sent/);
  },
  "calls of different kinds are an error on every rank, which lists them"(comm) {
    if (comm.size === 1) return;
    for (const [usual, odd] of MISMATCHES) {
      const work = (inner) => (inner.rank === inner.size - 1 ? odd(inner) : usual(inner));
      assert.throws(() => comm.together(work), /calls .* where rank \d calls .*\n.*\n {2}rank.* at .*programs\.js:\d+/);
    }
    assert.equal(comm.sum(1), comm.size);
  },
  "a gather, reduce or broadcast that only some ranks call is found when the work ends, with its line"(comm) {
    if (comm.size === 1) return;
    const last = comm.size - 1;
    const strays = [
      [last, "gather", (inner) => inner.gather(1)],
      [last, "reduce", (inner) => inner.reduce(1, Math.max)],
      [0, "broadcast", (inner) => inner.broadcast(1)],
    ];
    for (const [rank, name, call] of strays) {
      const blamed = new RegExp(
        `more often than the others:\\n {2}rank ${rank}: Communicator.${name} at .*programs.js:\\d+`,
      );
      // Alone; then before a proper call, which gets its value; then before a call of another kind.
      for (const next of [() => 0, call, (inner) => inner.sum(1)]) {
        const work = (inner) => [inner.rank === rank && call(inner), next(inner)];
        assert.throws(() => comm.together(work), blamed);
      }
      const onOwnBranches = (inner) => (inner.rank === 0 ? inner.gather(0) : inner.gather(1));
      comm.together(onOwnBranches);
    }
  },
  "an error about such calls cannot be swallowed"(comm) {
    const work = (inner) => {
      try {
        if (inner.rank === 0) inner.reduce(1, Math.max);
        else inner.reduce(1, Math.min);
      } catch {}
    };
    if (comm.size > 1) assert.throws(() => comm.together(work), /reduce with max where rank 1 calls reduce with min/);
  },
  "ranks that wait for each other in a ring all get an error"(comm) {
    if (comm.size === 1) return;
    const ring = (inner) => inner.recv((inner.rank + 1) % inner.size, 0);
    const all = new RegExp(
      `none can go on.*\\n.*\\n {2}ranks 0-${comm.size - 1}: Communicator.recv at .*programs.js:\\d+$`,
    );
    assert.throws(() => comm.together(ring), all);
    assert.equal(comm.sum(1), comm.size);
  },
  "a chain of ranks that wait for a slow one is no deadlock"(comm) {
    if (comm.size === 1) return;
    if (comm.rank === 0) pause(PROBE_AFTER_MS + 200);
    else comm.recv(comm.rank - 1, 5);
    comm.isend((comm.rank + 1) % comm.size, 5, comm.rank);
    if (comm.rank === 0) assert.equal(comm.recv(comm.size - 1, 5), comm.size - 1);
  },
};

/** The clauses that held. */
export function contract(comm) {
  return Object.keys(clauses).filter((name) => {
    clauses[name](comm);
    return true;
  });
}

export function die(comm, { how }) {
  if (comm.rank === 1 && how === "exit") process.exit(7);
  if (comm.rank === 1 && how === "kill") process.kill(process.pid, "SIGKILL");
  if (comm.rank === 1) throw new Error("rank one gives up");
  comm.barrier();
}
