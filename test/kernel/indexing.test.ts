import { describe, expect, test } from "vitest";
import { Array3, Box } from "#src/amr/index";
import { along, compileKernel, finerCells, input, Kernel, OutsideGridError, pass, uniforms } from "#src/kernel/index";
import { randomStream } from "../support/numbers.js";
import { runScalar, usableBackends } from "../support/scalar-kernel.js";

function filled(box: Box, value: (i: number, j: number, k: number) => number): Array3 {
  const array = new Array3(box);
  box.forEachCell((i, j, k) => array.set(i, j, k, value(i, j, k)));
  return array;
}

const label = (i: number, j: number, k: number): number => i + 1e3 * j + 1e6 * k;
const row = (count: number): Box => Box.ofSize([count, 1, 1]);
const position = input("x", "y", "z");
const field = input("u", "v");
const amount = input("u");
const CORNERS = [0, 1, 2, 3, 4, 5, 6, 7].map((n) => [n & 1, (n >> 1) & 1, n >> 2]);

describe.each(usableBackends().map((backend) => [backend.name, backend]))("on %s", (_, backend) => {
  const compiled = (parts: object) =>
    new Kernel(
      { name: "trial", inputs: [position, field, amount], uniforms: uniforms(), outputs: [], ...parts },
      { backend, compile: compileKernel },
    );

  test("a cell knows its index, also where a later pass reads it as a neighbour", () => {
    const own = pass("own", (cell) => ({ label: label(...cell.index()) }));
    const both = pass("both", (cell) => ({ here: cell.read(own).label, there: cell.read(own, [-1, 2, 1]).label }));
    const kernel = compiled({ outputs: [both], tile: [16, 4, 3] });
    for (const corner of [
      [0, 0, 0],
      [-40, 7, -3],
      [90_000, -90_000, 500],
      [3, 3, 3],
    ]) {
      const box = Box.ofSize([37, 6, 5]).shift(corner);
      const write = { here: new Array3(box), there: new Array3(box) };
      kernel.run(box, { uniforms: {}, read: {}, write });
      expect(write.here.data).toEqual(filled(box, label).data);
      expect(write.there.data).toEqual(filled(box, (i, j, k) => label(i - 1, j + 2, k + 1)).data);
    }
  });

  test.each([[[2, 2, 2]], [[3, 1, 4]]])("a coarse cell reads and writes its fine cells, at a ratio of %j", (ratio) => {
    const difference = pass("difference", (cell) => ({ u: cell.read(field, along(0, 1)).u - 2 * cell.read(field).u }));
    const kernel = compiled({ outputs: [difference] });
    const coarse = new Box([-3, 1, -2], [17, 4, 70]);
    const source = filled(coarse.grow(1).refine(ratio), label);
    const target = new Array3(coarse.refine(ratio));
    Box.ofSize(ratio).forEachCell((...offset) => {
      const read = { u: finerCells(source, ratio, offset) };
      kernel.run(coarse, { uniforms: {}, read, write: { u: finerCells(target, ratio, offset) } });
    });
    expect(target.data).toEqual(filled(target.box, (i, j, k) => label(i + ratio[0], j, k) - 2 * label(i, j, k)).data);

    const u = finerCells(source, ratio, [0, 0, 0]);
    expect(() => kernel.run(coarse, { uniforms: {}, read: { u }, write: { u } })).toThrow("cannot overwrite");
    expect(() => kernel.run(coarse.grow(2), { uniforms: {}, read: { u }, write: {} })).toThrow("does not lie within");
  });

  const gathering = (offsets: number[][]) =>
    compiled({
      outputs: [
        pass("gather", (cell) => {
          const { x, y, z } = cell.read(position);
          const found = cell.gather(field, [x, y, z], offsets);
          return Object.fromEntries(
            found.flatMap(({ u, v }, n) => [
              [`u${n}`, u],
              [`v${n}`, v],
            ]),
          );
        }),
      ],
    });

  /** Positions in random cells of a box. The first two are in its corners. */
  function particlesIn({ lo, hi }: Box, count: number, seed: number) {
    const { uniform } = randomStream(seed);
    const [x, y, z] = [0, 1, 2].map((axis) =>
      filled(row(count), (n) => [hi[axis] + 0.9, lo[axis]][n] ?? uniform(lo[axis], hi[axis] + 1)),
    );
    return { x, y, z };
  }

  test.each([
    ["one cell", [[0, 0, 0]], new Box([-4, 2, -1], [5, 6, 3])],
    ["the only cell", [[0, 0, 0]], new Box([7, 7, 7], [7, 7, 7])],
    [
      "a column",
      [
        [1, 0, -1],
        [1, 0, 1],
      ],
      new Box([-4, 2, -1], [-4, 6, 3]),
    ],
    ["eight corners", CORNERS, new Box([-4, 2, -1], [5, 6, 3])],
    [
      "a cross",
      [
        [-1, 0, 0],
        [0, 0, 0],
        [1, 0, 0],
        [0, -1, 0],
        [1, 0, 2],
      ],
      new Box([0, 0, 0], [80, 50, 9]),
    ],
  ])("a particle gathers %s", (_, offsets, cells) => {
    const ends = [Math.min, Math.max].map((pick) => [0, 1, 2].map((axis) => pick(...offsets.map((at) => at[axis]))));
    const box = new Box(cells.shift(ends[0]).lo, cells.shift(ends[1]).hi);
    const gatherFrom = { u: filled(box, label), v: filled(box, (...at) => 0.5 - label(...at)) };
    const kernel = gathering(offsets);
    for (const count of [1, 2, 7, 8, 43, 5001]) {
      const read = particlesIn(cells, count, count);
      const write = Object.fromEntries(kernel.manifest.outputs.map(({ name }) => [name, new Array3(row(count))]));
      kernel.run(row(count), { uniforms: {}, read, gatherFrom, write });
      for (const [n, offset] of offsets.entries()) {
        const cellOf = (p: number) => [read.x, read.y, read.z].map(({ data }, a) => Math.floor(data[p]) + offset[a]);
        const expected = filled(row(count), (p) => label(...cellOf(p))).data;
        expect(write[`u${n}`].data.every((value, p) => value === expected[p])).toBe(true);
        expect(write[`v${n}`].data.every((value, p) => value === 0.5 - expected[p])).toBe(true);
      }
    }
  });

  const scattering = () =>
    compiled({
      scatters: {
        sums: pass("shares", (cell) => {
          const { x, y, z } = cell.read(position);
          const { u } = cell.read(amount);
          return { at: [x, y, z], offsets: CORNERS, values: CORNERS.map((_, n) => u / (n + 1)) };
        }),
      },
    });
  const sumsOn = (box: Box) => ({ box, data: new Float64Array(2 * box.numPoints) });

  test("a scatter has the same bits as plain TypeScript, in any order and in any pieces", () => {
    const cells = new Box([-2, 0, 5], [1, 2, 6]);
    const box = new Box(cells.lo, cells.grow(1).hi);
    const { uniform } = randomStream(3);
    const count = 1003;
    const read = { ...particlesIn(cells, count, 4), u: filled(row(count), () => uniform(-1, 1) ** 5) };
    const kernel = scattering();
    const [expected, whole, pieces] = [box, box, box].map(sumsOn);
    runScalar(kernel, row(count), { read, write: {}, scatterTo: { sums: expected } });
    kernel.run(row(count), { uniforms: {}, read, write: {}, scatterTo: { sums: whole } });
    expect(whole.data).toEqual(expected.data);

    for (const { data } of Object.values(read)) data.reverse();
    for (let first = 0, length = 1; first < count; first += length++) {
      const piece = row(count).withRange(0, first, Math.min(first + length, count) - 1);
      kernel.run(piece, { uniforms: {}, read, write: {}, scatterTo: { sums: pieces } });
    }
    expect(pieces.data).toEqual(expected.data);
    const total = read.u.data.reduce((sum, u) => sum + u) * CORNERS.reduce((sum, _, n) => sum + 1 / (n + 1), 0);
    expect(whole.data.reduce((sum, part) => sum + part)).toBeCloseTo(total, 10);
  });

  test("a store sets just the cells that are chosen, and reports one that is outside", () => {
    const storing = (offsets: number[][]) =>
      compiled({
        stores: {
          fine: pass("fine", (cell) => {
            const at = cell.index().map((index) => 2 * index);
            const values = offsets.map(([i, j, k]) => label(at[0] + i, at[1] + j, at[2] + k));
            return { at, offsets, values };
          }),
        },
      });
    const coarse = new Box([-5, 1, 0], [5, 3, 1]);
    const fine = filled(coarse.refine(2).grow(1), () => -7);
    const call = { uniforms: {}, read: {}, write: {}, storeTo: { fine } };
    storing(CORNERS).run(coarse, call);
    const isSet = (...at: number[]) => coarse.refine(2).containsPoint(...at);
    expect(fine.data).toEqual(filled(fine.box, (...at) => (isSet(...at) ? label(...at) : -7)).data);
    expect(() => storing(CORNERS).run(coarse.grow(1), call)).toThrow('stores to "fine" at a cell that is outside');
    expect(() => storing(CORNERS.slice(1)).run(coarse, call)).toThrow("must come in pairs");
  });

  test("a cell outside the array is reported, from any lane, and memory beside the array is left alone", () => {
    const box = Box.ofSize([4, 4, 4]);
    const gatherFrom = { u: new Array3(box), v: new Array3(box) };
    const memory = new Float64Array(3 * 2 * box.numPoints);
    const sums = { box, data: memory.subarray(2 * box.numPoints, 4 * box.numPoints) };
    const [gather, scatter] = [gathering(CORNERS), scattering()];
    for (const [n, bad] of [3, -1e-9, Number.NaN, Infinity, -Infinity, 1e18, -3e9, 3.5, -1, 2 ** 31, 4].entries()) {
      const read = { ...particlesIn(Box.ofSize([3, 3, 3]), 11, n), u: filled(row(11), () => 1) };
      const call = { uniforms: {}, read, write: {}, gatherFrom, scatterTo: { sums } };
      gather.run(row(11), call);
      read["xyz"[n % 3]].data[n] = bad;
      expect(() => gather.run(row(11), call)).toThrow(OutsideGridError);
      expect(() => scatter.run(row(11), call)).toThrow('scatters to "sums" at a cell that is outside its array');
    }
    sums.data.fill(0);
    expect(memory.every((value) => value === 0)).toBe(true);
  });

  test("arrays that cannot serve a gather or a scatter are refused", () => {
    const box = Box.ofSize([4, 4, 4]);
    const [u, v] = [new Array3(box), new Array3(box)];
    const read = { ...particlesIn(row(1), 1, 1), u: new Array3(row(1)) };
    const gather = (gatherFrom, write = {}) =>
      gathering(CORNERS).run(row(1), { uniforms: {}, read, write, gatherFrom });
    const flat = new Array3(Box.ofSize([4, 1, 4]));
    const short = new Array3(box, new Float64Array(63));
    expect(() => gather({ u })).toThrow('disagree about "v"');
    expect(() => gather({ u, v: new Array3(box.grow(1)) })).toThrow("must have one shape");
    expect(() => gather({ u, v: short })).toThrow("do not lie within its array");
    expect(() => gather({ u: flat, v: flat })).toThrow(OutsideGridError);
    expect(() => gather({ u, v }, { u0: v })).toThrow("cannot write that too");
    const scatterTo = { sums: { box, data: new Float64Array(127) } };
    expect(() => scattering().run(row(1), { uniforms: {}, read, write: {}, scatterTo })).toThrow("do not lie within");
  });
});
