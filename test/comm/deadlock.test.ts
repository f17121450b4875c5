// The search for cycles, on simulated ranks whose messages take any time to arrive.
import fc from "fast-check";
import { expect, test } from "vitest";
import { CycleSearch } from "#src/comm/deadlock";
import { describeCalls, joinCalls } from "#src/comm/rank-calls";
import { randomStream } from "../support/numbers.js";

/** Each rank's program: sends to, and waits for, other ranks. */
type Step = { kind: "send" | "wait"; peer: number };

/** The ranks that can never finish, by running everything that can run. Sends never block. */
function stuckRanks(programs: Step[][]): Map<number, number> {
  const rest = programs.map((program) => [...program]);
  const sent = programs.map(() => programs.map(() => 0));
  for (let hasMoved = true; hasMoved; ) {
    hasMoved = false;
    for (const [rank, steps] of rest.entries()) {
      while (steps.length > 0 && (steps[0].kind === "send" || sent[steps[0].peer][rank] > 0)) {
        const { kind, peer } = steps.shift();
        if (kind === "send") sent[rank][peer]++;
        else sent[peer][rank]--;
        hasMoved = true;
      }
    }
  }
  return new Map(rest.flatMap((steps, rank) => (steps.length > 0 ? [[rank, steps[0].peer]] : [])));
}

function ranksOnCycles(programs: Step[][]): number[] {
  const awaited = stuckRanks(programs);
  return [...awaited.keys()].filter((rank) => {
    let other = rank;
    return programs.some(() => {
      other = awaited.get(other);
      return other === rank;
    });
  });
}

/** The ranks that report a cycle, when steps, probes and deliveries happen in a random order. */
function accusers(programs: Step[][], random: () => number): number[] {
  const links = programs.map(() => programs.map(() => []));
  const found = [];
  const ranks = programs.map((program) => ({ steps: [...program], arrived: programs.map(() => 0), waits: 0 }));
  const movesOf = (self, rank: number): (() => void)[] => {
    const [step] = self.steps;
    const isBlocked = step?.kind === "wait" && self.arrived[step.peer] === 0;
    const deliver = (from: number) => () => {
      const message = links[from][rank].shift();
      if (message === "data") self.arrived[from]++;
      else if (isBlocked && self.search?.handle(message)) found.push(rank);
    };
    const deliveries = programs.flatMap((_, from) => (links[from][rank].length > 0 ? [deliver(from)] : []));
    const beginWait = () => {
      const send = (to: number, probe: object) => links[rank][to].push(probe);
      self.search = new CycleSearch({ rank, number: self.waits++ }, step.peer, send);
      self.hasProbed = false;
    };
    const probe = () => {
      self.search.probe();
      self.hasProbed = true;
    };
    const goOn = () => {
      self.steps.shift();
      self.search = undefined;
      if (step.kind === "send") links[rank][step.peer].push("data");
      else self.arrived[step.peer]--;
    };
    if (!isBlocked) return step ? [...deliveries, goOn] : deliveries;
    if (!self.search) return [...deliveries, beginWait];
    return self.hasProbed ? deliveries : [...deliveries, probe];
  };
  for (let moves = ranks.flatMap(movesOf); moves.length > 0; moves = ranks.flatMap(movesOf))
    moves[Math.floor(random() * moves.length)]();
  return found;
}

/** Messages that can all be received, in a global order, and then a few waits for which nothing is sent. */
const programsOf = (size: number) => {
  const pair = fc.tuple(fc.nat(size - 1), fc.integer({ min: 1, max: size - 1 }));
  const events = fc.array(fc.tuple(pair, fc.nat(3)), { maxLength: 25, size: "max" });
  return events.map((list) => {
    const programs: Step[][] = Array.from({ length: size }, () => []);
    for (const [[rank, distance], die] of list) {
      const peer = (rank + distance) % size;
      if (die > 0) programs[peer].push({ kind: "send", peer: rank });
      programs[rank].push({ kind: "wait", peer });
    }
    return programs;
  });
};

test("a cycle is found if there is one, and only by its own ranks, however slow the ranks and messages are", () => {
  let deadlocks = 0;
  const property = fc.property(
    fc.constantFrom(2, 3, 5).chain(programsOf),
    fc.integer({ min: 1, max: 1e9 }),
    (programs, seed) => {
      const guilty = ranksOnCycles(programs);
      const found = accusers(programs, randomStream(seed).uniform);
      expect(found.length > 0).toBe(guilty.length > 0);
      expect(guilty).toEqual(expect.arrayContaining(found));
      if (guilty.length > 0) deadlocks++;
    },
  );
  fc.assert(property, { seed: 1, numRuns: 2000 });
  expect(deadlocks).toBeGreaterThan(200);
  expect(deadlocks).toBeLessThan(1800);
});

test("ranks in the same call share a line, and the odd one out comes first", () => {
  const calls = [0, 1, 2, 3, 4, 5, 4].map((rank) => new Map([[rank === 3 ? "min" : "max", [rank]]]));
  expect(describeCalls(calls.reduce(joinCalls))).toBe("  rank 3: min\n  ranks 0-2, 4-5: max");
});
