// Users' kernels on MultiFabs and particles, against the same arithmetic in plain loops.
import { Communicator, ExactSum } from "boxcar-amr";
import { Box, MultiFab } from "boxcar-amr/amr";
import { abs, along, exp, iterate, kernel, max, sqrt, table } from "boxcar-amr/kernel";
import { describe, expect, test } from "vitest";
import { onRanks, RANK_COUNTS } from "../../support/ranks.js";
import { cellsOf, fieldOn, geometry, particleRows, particlesOn, valueAt } from "./programs.js";

const PROGRAMS = new URL("programs.js", import.meta.url);
const comm = Communicator.solo();

function filled(options = { ghosts: 2 }) {
  const field = fieldOn(comm, options);
  field.setEach(valueAt);
  field.fillBoundary(geometry);
  return field;
}

function expectCells(cells, expected) {
  expect(cells.length).toBeGreaterThan(0);
  expect(cells.filter(([i, j, k, value]) => !Object.is(value, expected(i, j, k)))).toEqual([]);
}

const sorted = (cells) => cells.toSorted((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]);

test.each(RANK_COUNTS)("a stencil, its place and its totals are those of a plain loop, on %i ranks", async (ranks) => {
  const results = await onRanks(ranks, PROGRAMS, "stencil", { maxGridSize: ranks === 5 ? [6, 6, 6] : 2 * ranks + 2 });
  const expected = (i, j, k) => valueAt(i + 2, j, k - 1) * geometry.center(2, k) - 3 * valueAt(i, j - 2, k + 1) + i;
  const cells = results.flatMap((result) => result.cells);
  expect(cells).toHaveLength(geometry.domain.numPoints);
  expectCells(cells, expected);
  const values = Float64Array.from(cells, ([i, j, k]) => expected(i, j, k));
  const totals = { u: new ExactSum().addAll(values).value, least: Math.min(...values), most: Math.max(...values) };
  for (const result of results) expect(result.totals).toEqual(totals);
});

test("particles gather and scatter as cloud-in-cell does, with the same bits on any boxes and ranks", async () => {
  const counts = new Map();
  for (const row of particleRows()) {
    const cell = `${[0, 1, 2].map((axis) => geometry.cellIndex(axis, row[axis]))}`;
    counts.set(cell, (counts.get(cell) ?? 0) + 1);
  }
  const mass = new ExactSum().addAll(Float64Array.from(particleRows(), (row) => row[4])).value;
  let first: unknown;
  for (const ranks of RANK_COUNTS) {
    const results = await onRanks(ranks, PROGRAMS, "gatherAndScatter", {
      maxGridSize: ranks === 5 ? 6 : 2 * ranks + 2,
    });
    const all = (name) => results.flatMap((result) => result[name]);
    expect(new Set(all("mass"))).toEqual(new Set([mass]));
    expectCells(all("count"), (...at) => counts.get(`${at}`) ?? 0);
    const [cloud, density] = [all("cloud"), all("density")].map(sorted);
    const errors = cloud.map((cell, n) => Math.abs(cell[3] - density[n][3] * geometry.cellVolume));
    expect(Math.max(...errors)).toBeLessThan(1e-10);
    const interpolated = all("interpolated");
    expect(interpolated).toHaveLength(500);
    expect(Math.max(...all("gathered").map((value, n) => Math.abs(value - interpolated[n])))).toBeLessThan(1e-14);
    first ??= cloud;
    expect(cloud).toEqual(first);
  }
});

describe("a formula", () => {
  test("sees the present values of parameters, outer variables, getters and functions", () => {
    const from = filled();
    const to = from.like();
    const settings = { table: [1, 2] };
    let offset = 0;
    let shape = (x) => x;
    const steerable = {
      get value() {
        return 2 * offset;
      },
    };
    const formula = kernel((u, { c, isNegative }) => {
      const value = shape(u(offset, 0, 0)) * Math.cos(c) + settings.table[1] + steerable.value;
      if (isNegative) return -value;
      return value;
    });
    for (const c of [0, 1, 2, 0.3]) {
      formula.run({ from, to, c, isNegative: c > 1 });
      const value = (i, j, k) => shape(valueAt(i + offset, j, k)) * Math.cos(c) + settings.table[1] + 2 * offset;
      expectCells(cellsOf(to), (...at) => (c > 1 ? -value(...at) : value(...at)));
      offset = 1 - offset;
      settings.table[1] += 0.5;
      shape = c > 0 ? sqrt : (x) => x * x;
    }
  });

  test("is traced again only if that could give another result", () => {
    const from = filled();
    const to = from.like();
    const runs = (formula, changes, expected) => {
      const compiled = kernel(formula);
      for (const change of changes) {
        const parameters = change();
        compiled.run({ from, to, ...parameters });
        expectCells(cellsOf(to), (...at) => expected(valueAt(...at), parameters, at));
      }
    };
    const thrice = (make) => [1, 1, 1, 2, 2, 1].map((n) => () => make(n));
    // A setter shows nothing that could change, so counting by it does not itself call for a new trace.
    let traces = 0;
    const counter = {
      inner: {
        set more(count) {
          traces += count;
        },
      },
    };
    const traced = (u, { dt, axis }) => {
      counter.inner.more = 1;
      return dt[0] * u(...along(axis, 1));
    };
    const shifted = (_, { dt, axis }, at) => dt[0] * valueAt(...along(axis, 1, at));
    runs(
      traced,
      thrice((axis) => ({ axis, dt: [0.5] })),
      shifted,
    );
    const first = traces;
    runs(
      traced,
      [0, 1, 2, 3, 4].flatMap((step) => thrice((axis) => ({ axis, dt: [step / 7] }))),
      shifted,
    );
    expect(first).toBeGreaterThan(0);
    expect(traces).toBe(2 * first);

    // None of these changes shows among the parameters, or as a variable of the formula itself.
    let hidden = 0;
    const readHidden = () => hidden;
    const addHidden = (x) => x + hidden;
    const map = new Map();
    const list = [[0]];
    const array = new Float64Array(1);
    const set = (n) => {
      hidden = list[0][0] = array[0] = globalThis.boxcarTestValue = n;
      map.set("n", n);
      return { options: { array } };
    };
    for (const formula of [
      (u) => u() + readHidden(),
      (u) => addHidden(u()),
      (u) => u() + map.get("n"),
      (u) => u() + list[0][0],
      (u, { options }) => u() + options.array[0],
      (u) => u() + globalThis.boxcarTestValue,
    ])
      runs(formula, thrice(set), (u) => u + hidden);
    delete globalThis.boxcarTestValue;
    runs(
      (u, { n }) => (n > 1 ? u() : -u()),
      thrice((n) => ({ n })),
      (u, { n }) => (n > 1 ? u : -u),
    );
    runs(
      (u, { n }) => (n > 5 ? u(9, 0, 0) : u()),
      thrice((n) => ({ n })),
      (u) => u,
    );
  });

  test("may use methods, closures, callbacks, loops and optional calls", () => {
    class Gas {
      gamma = 1.4;
      pressure(energy) {
        return (this.gamma - 1) * energy;
      }
    }
    const gas = new Gas();
    const scaledBy = (factor) => (x) => factor * x;
    function formula(u, { limiter, axes = [0, 1, 2] }) {
      let sum = 0;
      for (const axis of axes) sum += abs(u(...along(axis, 1)) - u());
      const roots = [u(), u(1), u(0, 1)].map(sqrt);
      const { n } = iterate(
        { x: u(), n: 0 },
        { step: (s) => ({ x: 2 * s.x, n: s.n + 1 }), done: (s) => s.x > 1, limit: 8 },
      );
      return (limiter?.(sum) ?? gas.pressure(sum)) + roots.reduce(max) + scaledBy(3)(n);
    }
    const from = filled();
    const to = from.like();
    for (const parameters of [{}, { limiter: scaledBy(7), axes: [2] }]) {
      kernel(formula).run({ from, to, ...parameters });
      const fieldAt =
        (i, j, k) =>
        (di = 0, dj = 0, dk = 0) =>
          valueAt(i + di, j + dj, k + dk);
      expectCells(cellsOf(to), (...at) => formula(fieldAt(...at), parameters));
    }
  });

  test("may change, on one side of a choice, what that side has made", () => {
    const formula = (u) => {
      const side = (x) => {
        const parts = [x, 1].map((part) => 2 * part);
        const record = { sum: 0 };
        let count = x;
        parts.push(count++);
        parts.forEach((part) => {
          record.sum += part;
          count *= 2;
        });
        return [record.sum, count];
      };
      const pair = u() < 0.01 ? side(u()) : side(-u());
      pair[0] += pair[1];
      return pair[0];
    };
    const from = filled();
    const to = from.like();
    kernel(formula).run({ from, to });
    expectCells(cellsOf(to), (...at) => formula(() => valueAt(...at)));
  });

  test("reads tables, each with its own values", () => {
    const from = filled();
    const to = from.like();
    const formula = kernel((u, { curve }) => curve(1 / u() - 100) + curve(2));
    for (const factor of [1, 3, 1]) {
      const values = Array.from({ length: 500 }, (_, n) => factor * n * n);
      formula.run({ from, to, curve: table(values) });
      const row = (...at) => Math.min(Math.max(Math.floor(1 / valueAt(...at) - 100), 0), 499);
      expectCells(cellsOf(to), (...at) => values[row(...at)] + values[2]);
    }
  });

  test("may exchange components in place, and leaves the others alone", () => {
    const data = fieldOn(comm, { components: ["a", "b", "c"] }, 12);
    data.fill(7);
    data.setEach(valueAt, "a");
    kernel(({ a, b }) => ({ a: b() + 1, b: a() })).run({ from: data, to: data });
    expectCells(cellsOf(data, "a"), () => 8);
    expectCells(cellsOf(data, "b"), valueAt);
    expectCells(cellsOf(data, "c"), () => 7);
  });
});

test.each([0, 1, 2])("on faces along axis %i, offset 0 is the cell above, and the place is the face's", (axis) => {
  const cells = filled();
  const faces = cells.faces(axis, { components: ["jump", "position"] });
  kernel((u, _, place) => ({ jump: u() - u(...along(axis, -1)), position: place["xyz"[axis]] })).run({
    from: cells,
    to: faces,
    geometry,
  });
  const jump = (...at) => valueAt(...at) - valueAt(...along(axis, -1, at));
  expectCells(cellsOf(faces, "jump"), jump);
  expectCells(cellsOf(faces, "position"), (...at) => geometry.face(axis, at[axis]));
  kernel(({ F }) => F[0].jump(...along(axis, 1)) - F[0].jump()).run({ from: { F: [faces] }, to: cells });
  expectCells(cellsOf(cells), (...at) => jump(...along(axis, 1, at)) - jump(...at));
});

test.each([[[2, 2, 2]], [[4, 3, 1]]])("levels with a ratio of %j read each other", (ratio) => {
  const coarse = filled();
  const boxes = coarse.boxes.map((box) => box.refine(ratio));
  const fine = new MultiFab(comm, boxes, coarse.owners, { ghosts: 1 });
  const before = fine.like();
  const finer = geometry.refine(ratio);
  before.setEach((i, j) => i * j);
  kernel(({ coarse, before }, _, { j, x }) => coarse(-1, 0, 1) * x + j + before()).run({
    from: { coarse, before },
    to: fine,
    geometry: finer,
  });
  const fineAt = (i, j, k) => {
    const [a, b, c] = [i, j, k].map((index, axis) => Math.floor(index / ratio[axis]));
    return valueAt(a - 1, b, c + 1) * finer.center(0, i) + j + i * j;
  };
  expectCells(cellsOf(fine), fineAt);
  kernel((u) => u() - u(1, 1, 0)).run({ from: fine, to: coarse });
  const [a, b, c] = ratio;
  expectCells(cellsOf(coarse), (i, j, k) => fineAt(a * i, b * j, c * k) - fineAt(a * i + 1, b * j + 1, c * k));
});

test("a MultiFab on faces has extremes, but no sum, which would depend on its boxes", () => {
  const faces = fieldOn(comm, {}).faces(1);
  faces.fill(3);
  expect([faces.min(), faces.max()]).toEqual([3, 3]);
  expect(() => faces.sum()).toThrow("would count twice");
});

test("a region may take in ghost cells, or leave out valid ones", () => {
  const field = fieldOn(comm, { ghosts: 1 });
  kernel(() => 2).run({ to: field, region: (box) => box.grow(1) });
  expect([...field.localFabs()].every((fab) => fab.read().data.every((value) => value === 2))).toBe(true);
  const hole = new Box([0, 3, 3], [4, 6, 4]);
  const totals = kernel((u) => ({ u: u() })).run({
    from: field,
    region: (box) => box.subtract(hole),
    reduce: { u: "sum" },
  });
  expect(totals).toEqual({ u: 2 * (geometry.domain.numPoints - hole.numPoints) });
});

describe("mistakes", () => {
  const from = fieldOn(comm, { components: ["T", "density"], ghosts: [1, 1, 0] });
  const to = from.like({ components: ["T"], ghosts: 1 });
  const array = new Float64Array(4);
  const totals = { sum: 0 };
  const floored = (q) => Object.assign(q, { rho: 1 });
  function raise(list) {
    list[0]++;
    return list;
  }
  let count = 0;
  class Secret {
    #factor = 2;
    scaled(x) {
      return this.#factor * x;
    }
    formula = ({ T }) => this.other * T();
  }

  test.each([
    [({ T }) => Math.sin(T()), "Math.sin cannot take a cell's value; write sinPi(x / Math.PI)"],
    [({ T }) => Math.max(T(), 0), "write max from boxcar-amr/kernel"],
    [({ T }) => max(T(), 0, 1), "takes two numbers"],
    [({ T }) => T() ** 2, "write x * x"],
    [({ T }) => T() % 2, "write x - y * floor(x / y)"],
    [({ T }) => (Number.isNaN(T()) ? 1 : 0), "write x !== x"],
    [({ T }) => ([T()].includes(0) ? 1 : 0), "includes cannot take a cell's value"],
    [({ T }) => [T(), 1].filter((x) => x > 0).length, "the test of filter"],
    [({ T }) => (T() ? 1 : 0), "compare it"],
    [({ T }) => T() > 0, "write `test ? 1 : 0`"],
    [({ T }) => array[T()], "an index cannot depend on a cell's value"],
    [({ T }) => T(T(), 0, 0), "an offset is up to three whole numbers"],
    [({ T }) => T(0.5), "an offset is up to three whole numbers"],
    [({ T }) => 2 * T, "T is a field, not a number; call it"],
    [({ T }) => max(T, T()), "T is a field, not a number; call it"],
    [({ T }) => T() + T, "T is a field, not a number; call it"],
    [({ T }) => ({ T }), "the result for to.T is a field"],
    [({ densty }) => densty(), 'from has no component "densty"; it has "T", "density" (did you mean density?)'],
    [(u) => u(), "from has several parts; name one of T, density"],
    [({ T }) => ({ t: T() }), 'the formula gives "t", but to and reduce have only T'],
    [() => ({}), "the formula gives nothing for to"],
    [() => undefined, "the formula returns nothing"],
    [({ T }, { rate }) => T() * (2 * rate), "computes with undefined; run was not given rate"],
    [({ T }, { rate }) => T() * -rate, "computes with undefined; run was not given rate"],
    [({ T }, { rate }) => T() * sqrt(rate), "computes with undefined; run was not given rate"],
    [(_, __, { x }) => x, "needs `geometry`"],
    [({ T }) => T() + Math.random(), "cannot draw random numbers"],
    [({ T }) => (count += T()), "cannot change a constant, or anything outside it"],
    [({ T }, _, __, x = 0) => (T() > 0 ? x++ : x), "cannot change what was there before it"],
    [({ T }) => new Secret().scaled(T()), "a private #member"],
    [new Secret().formula, "cannot use `this`"],
    [({ T }) => (totals.sum += T()), "anything outside it"],
    [({ T }, _, __, q = { rho: T() }) => (q.rho < 0 ? floored(q) : q).rho, "what was there before it"],
    [({ T }, _, __, list = [1]) => (T() < 0 ? raise(list) : list)[0], "what was there before it"],
    [({ T }, _, __, list = []) => (T() < 0 && list.push(1) > 0 ? 1 : 0), "what was there before it"],
    [({ T }, _, __, n = 0, add = (x) => (n += x)) => (T() < 0 ? add(1) : 0), "what was there before it"],
    [
      ({ T }, _, __, n = 0) => iterate({ x: T() }, { step: () => ({ x: n++ }), done: ({ x }) => x > 3, limit: 5 }).x,
      "before it",
    ],
    [({ T }, _, __, a = [1], b = [2], up = T() < 0 ? a : b) => raise(a)[0] + up[0], "cannot be changed"],
    [({ T }, _, __, a = [1], b = [2]) => ((T() < 0 ? a : b) === a ? 1 : 0), "cannot be changed or compared"],
    [({ T }) => (T() < 0 ? [1] : [1, 2]).length, "not an array of 1 and an array of 2"],
    [({ T }) => (T() < 0 ? { a: 1 } : { a: 1, b: 2 }).a, "not { a } and { a, b }"],
    [({ T }) => (T() < 0 ? sqrt : exp)(2), "choose between the results"],
    [
      ({ T }, { most }) => iterate({ x: T() }, { step: (s) => s, done: () => false, limit: most }).x,
      "was not given most",
    ],
    [
      ({ T }) => iterate({ x: T(), n: 0 }, { step: () => ({ x: 1 }), done: () => false, limit: 1 }).x,
      "must give { n, x }",
    ],
    [({ T }, { axis }) => T(...along(axis, 1)), "an axis is 0, 1 or 2, not undefined; run was not given axis"],
    [({ T }) => T(...along(3, 1)), "an axis is 0, 1 or 2, not 3"],
    [({ T }, { shift }) => T(shift, 0, 0), "was not given shift"],
    [({ T }, { a }) => T() * exp(a), "was not given a"],
    [({ T }) => T() / (2 * geometry.cellSize), "computes with an array"],
    [
      ({ T }) => {
        try {
          return Math.exp(T());
        } catch {
          return 0;
        }
      },
      "cannot catch an error",
    ],
    [({ T }) => Array.from({ length: 3000 }).reduce((x) => x + 1, T()), "cannot chain over 2000 operations"],
    [({ T }) => T(-2, 0, 0), "reads from.T 2 beyond its box along x, but it has 1 ghost cells"],
    [({ T }) => T(0, 0, 1), "reads from.T 1 beyond its box along z, but it has 0 ghost cells"],
  ])("in a formula are refused: %s", (formula, message) => {
    expect(() => kernel(formula).run({ from, to })).toThrow(message);
    expect(to.max()).toBe(0);
  });

  test.each([
    ["no target", { from }, "needs `to`, or `from` and `reduce`"],
    ["a Fab", { from: from.fab(0), to }, "from must be a MultiFab or particles"],
    ["other boxes", { from, to: fieldOn(comm, {}, 4) }, "lie on different boxes or ranks"],
    ["a read-only target", { from, to: to.readOnly() }, "read-only"],
    ["a stencil in place", { from, to: from.select(["T"]) }, "reads from.T in neighbouring cells"],
    ["cells and faces", { from, to: [to, to.faces(0)] }, "must lie on the same cells or faces"],
    [
      "a wide region",
      { from: to, to: to.like({ components: ["T"] }), region: (box) => box.grow([0, 1, 0]) },
      "goes beyond to",
    ],
    ["a misspelt option", { from, to, regions: (box) => box }, "did you mean region?"],
    ["a region of nothing", { from, to, region: () => undefined }, "must return a Box"],
    ["data as a parameter", { from, to, more: from }, "more is data, not a parameter"],
    ["an unknown reducer", { from, reduce: { T: "mean" } }, '"sum", "min" or "max"'],
    ["a sum over faces", { from: from.faces(1), reduce: { T: "sum" } }, "would count twice"],
    ["the geometry of another level", { from, to, geometry: geometry.refine(2) }, "give that of the same level"],
  ])("in a run are refused: %s", (_, call, message) => {
    expect(() => kernel(({ T }) => ({ T: T(1, 0, 0) })).run(call)).toThrow(message);
  });

  test.each([
    [({ p }) => ({ to: p.x(1, 0, 0) }), "a particle has no neighbours"],
    [({ from }) => ({ to: from.T(0, 0, 1) }), "a particle reaches from.from.T beyond the cells of its box"],
    [({ p }) => ({ to: p.mass() / 0 }), "a particle's share of to.to.T is NaN or infinite"],
    [({ p }) => ({ to: [p.mass()] }), "a list of { offset: [di, dj, dk], value }"],
    [({ to }) => ({ to: to() }), "so it cannot scatter to it"],
  ])("with particles are refused: %s", (formula, message) => {
    expect(() => kernel(formula).run({ from: { p: particlesOn(from), from, to }, to: { to } })).toThrow(message);
  });
});
