import { Communicator } from "boxcar-amr";
import { decode } from "fast-png";
import { expect, test } from "vitest";
import { imagePng } from "#src/io/index";
import { randomFrom } from "../../support/hierarchy.js";
import { largest, mean, sum } from "../../support/numbers.js";
import { randomCases } from "../reeber/random-cases.js";
import { extract } from "./programs.js";
import { painted, sampled } from "./support.js";

const run = (job) => extract(Communicator.solo(), job);

/** For each pixel of the finest grid, the values along its line of sight. */
function linesOf(given, axis) {
  const { domain, leafAt } = painted(given);
  const lines = [];
  domain.withRange(axis, 0, 0).forEachCell((...cell) => {
    const along = (_, n) => leafAt(...cell.with(axis, domain.lo[axis] + n)).value;
    lines.push(Array.from({ length: domain.size[axis] }, along));
  });
  return lines;
}

const gap = (found, expected) => largest(expected.map((value, n) => Math.abs(found[n] - value)));

test("slices and projections are those of the leaves painted on the finest grid", () => {
  for (const [n, { options: _, ...given }] of randomCases(11, 24, 7).entries()) {
    const [axis, length] = [n % 3, given.hi[n % 3] - given.lo[n % 3]];
    const lines = linesOf(given, axis);
    const found = (call, options) => run({ call, given, options: { axis: "xyz"[axis], ...options } }).values;
    const position = given.lo[axis] + 0.37 * length;
    expect([...found("slice", { position })]).toEqual(lines.map((line) => line[Math.floor(0.37 * line.length)]));
    expect([...found("project", { method: "max" })]).toEqual(lines.map(largest));
    expect([...found("project", { method: "min" })]).toEqual(lines.map((line) => Math.min(...line)));
    expect(
      gap(
        found("project", {}),
        lines.map((line) => length * mean(line)),
      ),
    ).toBeLessThan(1e-12);
    const weighted = lines.map((line) => sum(line.map((v) => v ** 3)) / sum(line.map((v) => v * v)));
    const kept = (values) => [...values].filter((_, pixel) => !Number.isNaN(weighted[pixel]));
    expect(gap(kept(found("project", { weight: "square" })), kept(weighted))).toBeLessThan(1e-12);
    // Coarser pixels are means of the leaves, and not the covered cells' own values.
    expect(mean(found("project", { method: "mean", level: 0 }))).toBeCloseTo(mean(lines.flat()), 12);
  }
});

test("a picture of several patches has each leaf in its place, with pixels of either level", () => {
  const levels = [{ ratio: 2, lo: [0.25, 0.25, 0.25], hi: [0.75, 0.75, 0.375] }];
  const given = sampled(72, (x, y) => x + 10 * y, levels);
  const centre = (place, cells) => (Math.floor(place * cells) + 0.5) / cells;
  const picture = (side) =>
    Array.from({ length: side * side }, (_, pixel) => {
      const [x, y] = [pixel % side, Math.floor(pixel / side)].map((n) => (n + 0.5) / side);
      const cells = [x, y].every((place) => Math.abs(place - 0.5) < 0.25) ? side : 72;
      return centre(x, cells) + 10 * centre(y, cells);
    });
  expect(gap(run({ call: "slice", given, options: { position: 0.3 } }).values, picture(144))).toBeLessThan(1e-12);
  const coarse = run({ call: "project", given, options: { method: "mean", level: 0 } });
  expect(gap(coarse.values, picture(72))).toBeLessThan(1e-12);
});

const REFINED = [{ ratio: 2, lo: [0.25, 0.5, 0.25], hi: [0.75, 0.75, 0.75] }];
const ramp = sampled(8, (x, y, z) => x + 10 * y + 100 * z, REFINED, { maxGridSize: 4 });

test("a window and a depth grow to whole cells, and a place outside the domain is refused", () => {
  const options = { method: "mean", window: [0.3, 0.5, 0.5, 0.6], depth: [0.3, 0.45] };
  const plane = run({ call: "project", given: ramp, options });
  expect(plane).toMatchObject({ window: [0.25, 0.5, 0.5, 0.625], depth: [0.25, 0.5], level: 1, width: 4, height: 2 });
  expect(plane.values[1]).toBe(5.5 / 16 + (10 * 8.5) / 16 + 37.5);
  const refusal = (call, options) => () => run({ call, given: ramp, options });
  expect(refusal("slice", { position: 2 })).toThrow(
    "the position 2 is outside the domain, in which z runs from 0 to 1",
  );
  expect(refusal("slice", { window: [0, 1, 1, 2] })).toThrow("the window from 1 to 2 is outside");
  expect(refusal("project", { weight: "x", method: "max" })).toThrow("a weight is for the mean");
});

test.each(["slice", "project"])("%s refuses a level that is not there, and maxLevel only limits its choice", (call) => {
  expect(() => run({ call, given: ramp, options: { level: 2 } })).toThrow("there is no level 2: the finest is 1");
  const widths = [0, 1, 5].map((maxLevel) => run({ call, given: ramp, options: { maxLevel } }).width);
  expect(widths).toEqual([8, 16, 16]);
});

test("a level's outline goes round it, and not round its boxes", () => {
  const outlinesAt = (position) => run({ call: "slice", given: ramp, options: { position } }).outlines;
  expect(outlinesAt(0.1)).toEqual([[]]);
  expect(outlinesAt(0.5)[0].map(Object.values)).toEqual([
    [0.25, 0.5, 0, 0.25],
    [0.75, 0.5, 0, 0.25],
    [0.25, 0.5, 0.5, 0],
    [0.25, 0.75, 0.5, 0],
  ]);
});

const side = { label: "x", range: [0, 8] };

/** The picture as another decoder reads it, with the colour at a place in the frame, from 0 to 1 from its lower left. */
function pictureOf(plot) {
  const png = decode(imagePng({ title: "ρ <b>", x: side, y: side, colour: { label: "c" }, ...plot }), {
    checkCrc: true,
  });
  const hex = (x, y) => Buffer.from(png.palette[png.data[x + png.width * y]]).toString("hex");
  const left = png.data.subarray(png.width * 555).findIndex((colour) => colour > 15);
  return { png, left, at: (x, y) => hex(left + Math.floor(512 * x), 44 + Math.floor(512 * (1 - y))) };
}

test("a PNG has its first value at the lower left, a log colour scale, rings and outlines", () => {
  const marks = { rings: [{ x: 6, y: 6, radius: 1 }], outlines: [[{ x: 1, y: 1, width: 2, height: 0 }]] };
  const { at } = pictureOf({
    colour: { label: "c", log: true },
    width: 2,
    height: 2,
    values: [1, 100, 0, 10],
    ...marks,
  });
  // The ends and the middle of matplotlib's viridis.
  expect([at(0.4, 0.4), at(0.6, 0.4), at(0.4, 0.6), at(0.6, 0.6)]).toEqual(["440154", "fde725", "ffffff", "21918c"]);
  expect([at(0.875, 0.75), at(0.25, 0.125)]).toEqual(["ff5a4f", "ffffff"]);
});

test("noise comes back from a PNG pixel for pixel", () => {
  const random = randomFrom(5);
  // Runs of every length, and rows that repeat in part.
  const values = new Float64Array(512 * 512);
  for (let n = 0; n < values.length; ) {
    const end = Math.min(n + 1 + Math.floor(300 * random() ** 4), values.length);
    if (n > 512 && random() < 0.3) values.copyWithin(n, n - 512, end - 512);
    else values.fill(Math.floor(234 * random()), n, end);
    n = end;
  }
  const { png, left } = pictureOf({ colour: { label: "", range: [-0.5, 233.5] }, width: 512, height: 512, values });
  const shade = (n) => png.data[left + (n % 512) + png.width * (44 + 511 - Math.floor(n / 512))] - 22;
  expect(values.findIndex((value, n) => shade(n) !== value)).toBe(-1);
});
