// The cost model and the automatic choices, on timings that are given, not measured.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Deck } from "#src/io/index";
import { Groups } from "#src/scheduler/groups";
import { CostModel } from "#src/scheduler/model/cost-model";
import { Forecast } from "#src/scheduler/model/forecast";
import { placeTasks } from "#src/scheduler/model/placer";
import { Resizer } from "#src/scheduler/model/resizer";
import { fitScaling } from "#src/scheduler/model/scaling";

const share = (ranks) => 1 / ranks;
const amdahl = (work, serial) => (ranks) => work * (serial + (1 - serial) / ranks);
const stepsTo = (count) => [...Array(count).keys()];
const samples = (steps, ranks, cost) => steps.map((step) => ({ step, ranks, seconds: cost(ranks, step) }));
const split = (compute, sidecars) => ({ compute, groups: new Map(sidecars > 0 ? [["main", sidecars]] : []) });
const task = (name, rest = {}) => ({ name, place: "auto", group: "main", uses: [], analysis: {}, every: 1, ...rest });

describe("the serial fraction", () => {
  test("comes back from two rank counts, though the work grows and a start is cold", () => {
    const cost = (ranks, step) => amdahl(1 + step, 0.2)(ranks) * (step === 0 && ranks === 8 ? 9 : 1);
    const fit = fitScaling([...samples(stepsTo(30), 2, cost), ...samples(stepsTo(30), 8, cost)], share);
    expect(fit).toMatchObject({ serial: expect.closeTo(0.2, 1), isFitted: true, ranks: [2, 8] });
  });

  test("is an assumption with one, which allows twice the ranks to be only 1.6 times as fast", () => {
    const { serial, range, isFitted } = fitScaling(samples(stepsTo(9), 4, amdahl(1, 0.5)), share);
    expect([serial, isFitted]).toEqual([0, false]);
    expect(amdahl(1, range[1])(4) / amdahl(1, range[1])(8)).toBeCloseTo(1.6, 12);
  });

  test("is over 1 for work that more ranks slow down", () => {
    for (const cost of [(ranks) => 10 + ranks, (ranks) => ranks * ranks])
      expect(fitScaling([...samples([0], 2, cost), ...samples([1], 8, cost)], share).serial).toBeGreaterThan(1);
  });
});

describe("a prediction", () => {
  function modelOf(count, every, step, analysis, copy = 0) {
    const due = stepsTo(count).filter((n) => n % every === 0);
    const both = (steps, cost) => ({ samples: samples(steps, 4, cost), others: samples(steps, 1, cost) });
    const tasks = [
      { name: "a", place: "sidecar", group: "main", copy, transfer: 0, steps: due, ...both(due, analysis) },
    ];
    return new CostModel({ share, compute: both(stepsTo(count), step), tasks });
  }

  test("equals a queue played step by step", () => {
    const cost = fc.tuple(fc.integer({ min: 1, max: 50 }), fc.constantFrom(0, 0.1, 0.6)).map((pair) => amdahl(...pair));
    const ranks = fc.integer({ min: 1, max: 12 });
    fc.assert(
      fc.property(
        fc.constantFrom(9, 40, 700),
        fc.integer({ min: 1, max: 7 }),
        cost,
        cost,
        ranks,
        ranks,
        (count, every, step, analysis, n, m) => {
          let [clock, done, inSitu] = [0, 0, 0];
          for (const at of stepsTo(count)) {
            const isDue = at % every === 0;
            clock += step(n) + (isDue ? 0.5 / n : 0);
            inSitu += step(n) + (isDue ? analysis(n) : 0);
            if (isDue) done = Math.max(done, clock) + analysis(m);
          }
          const model = modelOf(count, every, step, analysis, 0.5);
          expect(model.predict(split(n, 0)).seconds / inSitu).toBeCloseTo(1, 9);
          // A long run is played in stretches.
          expect(Math.abs(model.predict(split(n, m)).seconds / Math.max(clock, done) - 1)).toBeLessThan(
            count > 50 ? 0.01 : 1e-9,
          );
        },
      ),
      { seed: 2, numRuns: 150 },
    );
  });

  test("has Student's interval", () => {
    // Five steps of 1, 3, 1, 3, 1 s after the first row: s^2 = 2, and t = 2.776445 for 4 degrees of freedom.
    const steps = samples(stepsTo(6), 1, (_, step) => (step === 0 ? 0 : step % 2 ? 1 : 3));
    const model = new CostModel({ share, compute: { samples: steps, others: [] }, tasks: [] });
    const half = 5 * 2.776445 * Math.sqrt(2 / 5);
    expect(model.interval(split(1, 0))).toEqual([expect.closeTo(9 - half, 4), expect.closeTo(9 + half, 4)]);
  });
});

describe("place = auto", () => {
  /** Steps take 1 s, with 90 to go, and each task 2 s on the four ranks of the simulation and 8 s on the sidecar. */
  function placeOf(tasks, queued, { step = 10, copy = 0 } = {}) {
    const forecast = new Forecast();
    for (const n of [step - 1, step]) forecast.noteStep({ step: n, ranks: 4, seconds: 1 }, n / 100);
    for (const { name } of tasks) forecast.noteCopy(name, copy, 4);
    const ended = tasks.map(({ name }) => ({ task: name, step: 0, status: "done", ranks: 1, seconds: 8 }));
    forecast.update({ ended, queued, running: {} }, step);
    return [...placeTasks(tasks, tasks, split(4, 1), forecast).values()].map(({ place }) => place);
  }

  test("keeps the sidecars busy, and no more", () => {
    expect(placeOf([task("a")], {})).toEqual(["sidecar"]);
    expect(placeOf([task("a")], { a: 1 })).toEqual(["insitu"]);
    expect(placeOf([task("a"), task("b")], {})).toEqual(["sidecar", "insitu"]);
  });

  test("does in situ what would outlast the run, or is cheaper than its copy", () => {
    expect(placeOf([task("a")], {}, { step: 99 })).toEqual(["insitu"]);
    expect(placeOf([task("a")], {}, { copy: 3 })).toEqual(["insitu"]);
  });

  test("keeps together tasks that use each other, and in order those that keep state", () => {
    expect(placeOf([task("a"), task("b", { uses: ["a"] })], {})).toEqual(["sidecar", "sidecar"]);
    expect(placeOf([task("a", { analysis: { keepsState: true } })], { a: 5 })).toEqual(["sidecar"]);
  });
});

describe("--sidecars auto", () => {
  /** The numbers of sidecars that a run of 16 ranks goes through, when each task ends at its own step. */
  function partitions(step, analysis, noise = () => 1, others = []) {
    const [forecast, tasks, history] = [new Forecast(), [task("a", { place: "sidecar" }), ...others], [2]];
    const resizer = new Resizer(forecast, tasks, new Groups(Deck.parse(""), tasks), 16);
    for (const n of stepsTo(400)) {
      const sidecars = history.at(-1);
      const ranks = sidecars || 16;
      forecast.noteStep({ step: n, ranks: 16 - sidecars, seconds: step(16 - sidecars) * noise() }, n / 400);
      forecast.noteDue("a", n);
      const ended = [{ task: "a", step: n, status: "done", ranks, seconds: analysis(ranks, n) * noise() }];
      forecast.update({ ended, queued: {}, running: {} }, n);
      const resize = resizer.propose(n, sidecars);
      if (!resize) continue;
      history.push(resize.sidecars);
      resizer.noteResize(0.5);
    }
    return history;
  }
  const step = amdahl(16, 0.02);
  const pace = (analysis, m) => (m === 0 ? step(16) + analysis(16) : Math.max(step(16 - m), analysis(m)));
  const regret = (analysis, m) => pace(analysis, m) / Math.min(...stepsTo(16).map((other) => pace(analysis, other)));

  test("does not wait for ever for a task that is never due", () => {
    const heavy = amdahl(8, 0.15);
    expect(regret(heavy, partitions(step, heavy, undefined, [task("rare")]).at(-1))).toBeLessThan(1.053);
  });

  test("settles within 5% of the best partition, and follows a change of cost", () => {
    const [light, heavy] = [amdahl(2.5, 0.3), amdahl(8, 0.15)];
    expect(regret(light, partitions(step, light).at(-1))).toBeLessThan(1.053);
    const history = partitions(step, (ranks, n) => (n < 200 ? light : heavy)(ranks));
    expect(regret(heavy, history.at(-1))).toBeLessThan(1.053);
    expect(regret(heavy, partitions(step, light).at(-1))).toBeGreaterThan(1.2);
  });

  test("does not hunt when timings scatter by a tenth", () => {
    let state = 1;
    const noise = () => {
      state = (48271 * state) % 2147483647;
      return 0.9 + (0.2 * state) / 2147483647;
    };
    const analysis = amdahl(8, 0.15);
    for (const _ of stepsTo(4)) {
      const history = partitions(step, analysis, noise);
      expect(history.length - 1).toBeLessThanOrEqual(5);
      expect(regret(analysis, history.at(-1))).toBeLessThan(1.053);
    }
  });
});
