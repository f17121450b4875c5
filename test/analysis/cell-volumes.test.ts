// Grids whose cells differ in volume, against closed forms and yt.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { contour, findRegions, project, saveRegions, slice } from "#analysis/extracts/index";
import { findFragments } from "#analysis/fragments/index";
import { pdf, powerSpectrum, temperatureDensity } from "#analysis/gimlet/index";
import { moments } from "#analysis/moments/index";
import { findHalos } from "#analysis/reeber/index";
import { summarize, totalVolume } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { openInput, writePlotfile } from "#src/io/index";
import { foreignPlotfile } from "../support/foreign-plotfile.js";
import { pythonWith } from "../support/optional.js";
import { boxcar, project as inProject, pythonJson, scratchFolder } from "../support/process.js";
import { onRanks, RANK_COUNTS } from "../support/ranks.js";
import { measure } from "./cell-volume-programs.js";

const solo = Communicator.solo();
const python = pythonWith("yt");
const { PI } = Math;
const near = (value: number, digits = 12) => expect.closeTo(value, digits - Math.log10(Math.abs(value) || 1));
const open = (plotfile: object, options = {}) =>
  openInput(solo, foreignPlotfile(plotfile), { periodic: [false, false, false], ...options });
const ABOVE_5 = { absolute: true, boundary: 5 };

describe("cylindrical and spherical coordinates", () => {
  test.each([
    ["a cylinder", { cells: [8, 4], hi: [2, 3], coordinates: 1 }, PI * 4 * 3],
    ["a unit length of pipe", { cells: [8], lo: [1], hi: [2], coordinates: 1 }, PI * 3],
    ["a wedge", { cells: [4, 4, 4], hi: [2, 3, 0.5], coordinates: 1 }, 0.25 * 4 * 3],
    ["a ball", { cells: [7], hi: [2], coordinates: 2 }, (4 / 3) * PI * 8],
    ["a shell's cap", { cells: [5, 6], lo: [1, 0], hi: [2, PI / 3], coordinates: 2 }, (2 / 3) * PI * 7 * 0.5],
    ["an octant", { cells: [4, 4, 4], hi: [1, PI / 2, PI / 2], coordinates: 2 }, PI / 6],
    ["WarpX's RZ", { cells: [8, 4], hi: [2, 3], files: { warpx_job_info: "geometry.dims = RZ\n" } }, PI * 4 * 3],
    ["WarpX's RSPHERE", { cells: [8], hi: [1], files: { warpx_job_info: "geometry.dims = RSPHERE\n" } }, (4 / 3) * PI],
  ])("%s has its volume", (_, plotfile, volume) => {
    const snapshot = open({ ...plotfile, fields: { density: () => 3 } });
    expect(summarize(snapshot, "density")).toMatchObject({ integral: near(3 * volume), mean: near(3) });
    expect(totalVolume(snapshot)).toEqual(near(volume));
  });

  // A ring of 10, from 1 to 2 in radius and 1 high, in a cylinder of ones. Level 1 has its inner half.
  const isInRing = (r: number, z: number) => r > 1 && r < 2 && z > 1 && z < 2;
  const ring = {
    cells: [8, 8],
    hi: [4, 4],
    coordinates: 1,
    refined: [
      [0, 0],
      [5, 11],
    ],
    fields: {
      density: (r: number, z: number) => (isInRing(r, z) ? 10 : 1),
      Temp: (r: number, z: number) => (isInRing(r, z) ? 1000 : 100),
      x_velocity: () => 3,
      y_velocity: (r: number) => (r < 1.5 ? 9.6 : 0),
    },
  };
  const share = (3 * PI) / (64 * PI);

  test("PDFs and moments are weighted by volume", () => {
    const snapshot = open(ring);
    const mean = 1 + 9 * share;
    expect(pdf(snapshot, { bins: 2, weight: "mass" })).toMatchObject({
      volumeFraction: [near(1 - share), near(share)],
      massFraction: [near((1 - share) / mean), near((10 * share) / mean)],
      mean: [near(1), near(10)],
    });
    expect(temperatureDensity(snapshot, { bins: 2 }).fraction).toEqual([near(1 - share), near(share)]);
    expect(moments(snapshot)).toMatchObject({ mean: near(mean), central: { 2: near(81 * share * (1 - share)) } });
  });

  test("so are the reductions of a condition", () => {
    const errors = [`mean(density) / ${1 + 9 * share}`, `integral(density) / ${91 * PI}`].map((x) => `abs(${x} - 1)`);
    expect(findRegions(open(ring), { where: `${errors.join(" + ")} < 1e-12` }).fraction).toEqual(near(1));
  });

  test("so are halos and fragments, which have no shape", () => {
    const snapshot = open(ring);
    const { conventions, halos } = findHalos(snapshot, { ...ABOVE_5, means: ["y_velocity"] });
    const expected = { volume: near(3 * PI), mass: near(30 * PI), center: { 1: near(1.5) } };
    // The inner half has (1.5^2 - 1) / 3 of the volume.
    expect(halos).toMatchObject([{ ...expected, means: { y_velocity: near(4) } }]);
    expect(conventions.mean).toEqual(near(1 + 9 * share));
    expect(findFragments(snapshot, { threshold: 5, absolute: true }).fragments).toMatchObject([
      { ...expected, speed: near(5), area: Number.NaN, sphericity: Number.NaN },
    ]);
  });

  test("what needs a Cartesian grid, or one volume for all cells, refuses by name", () => {
    const snapshot = open(ring);
    for (const [name, analysis] of Object.entries({ spectrum: powerSpectrum, projection: project, contour }))
      expect(() => analysis(snapshot)).toThrow(`a ${name} needs a uniform Cartesian grid, and this one is cylindrical`);
    expect(() => snapshot.levels[1].geometry.cellVolume).toThrow("use snapshot.cellVolumes(level)");
    expect(() => open({ ...ring, lo: [-1, 0] })).toThrow("its radius starts at -1");
  });

  test("a saved region keeps its volumes, as does the sample of format 2", () => {
    const path = join(scratchFolder(), "ring");
    const regions = findRegions(open(ring), { where: "density > 5", block: 2 });
    saveRegions(open(ring), regions, path, ["density"]);
    expect(regions.fraction).toEqual(near(share));
    for (const saved of [path, inProject("test/fixtures/plotfile-format-2")]) {
      const snapshot = openInput(solo, saved);
      expect(snapshot.fieldNames).toEqual(["density"]);
      expect(summarize(snapshot, "density").integral).toEqual(near(30 * PI));
      expect(() => findHalos(snapshot)).toThrow("the input has density in only part of the domain");
    }
  });

  test("diff weights its norms, and info names the coordinates", async () => {
    const [a, b] = [ring.fields.density, () => 1].map((density) =>
      foreignPlotfile({ ...ring, refined: undefined, fields: { density } }),
    );
    const [diff, info] = await Promise.all([
      boxcar(["diff", a, b, "--norm", "1", "--json"]),
      boxcar(["info", a, "--stats"]),
    ]);
    expect(JSON.parse(diff.stdout).pairs[0].levels[0].density.absolute).toEqual(near(27 * PI));
    expect(info.stdout).toMatch(
      /periodicity not stated\ncylindrical: the axes x, y, z are r, z, theta\nvolume 201\.06/,
    );
  });

  test.skipIf(!python)("cylindrical integrals and variances are yt's", async () => {
    const fields = { density: (r: number, z: number) => 2 + Math.sin(3 * r) * Math.cos(z) };
    const paths = [
      { ...ring, lo: [0, -1] },
      { cells: [16, 4], lo: [1, 0], hi: [2, 3], coordinates: 1 },
    ].map((grid) => foreignPlotfile({ ...grid, fields, files: { job_info: "" } }));
    const script = `
import json, sys, yt
yt.set_log_level(50)
def of(path):
    cells = yt.load(path).all_data()
    density, volume = cells["boxlib", "density"].d, cells["index", "cell_volume"].d
    mean = (density * volume).sum() / volume.sum()
    return [(density * volume).sum(), ((density - mean)**2 * volume).sum() / volume.sum()]
print(json.dumps([of(path) for path in sys.argv[1:]]))`;
    const theirs = await pythonJson(python, script, ...paths);
    const ours = paths.map((path) => openInput(solo, path));
    expect(ours.map((snapshot) => [summarize(snapshot, "density").integral, moments(snapshot).central[2]])).toEqual(
      theirs.map((pair: number[]) => pair.map((value) => near(value))),
    );
  });
});

describe("an embedded boundary", () => {
  const box = { cells: [8, 8, 8], hi: [1, 1, 1] };
  const lowerHalf = (x: number) => Number(x < 0.5);

  test.each([
    ["vfrac", lowerHalf],
    ["volFrac", lowerHalf],
    ["eb_covered", (x: number) => 1 - lowerHalf(x)],
  ])("in %s leaves half of a box's mass", (name, fraction) => {
    const path = foreignPlotfile({ ...box, fields: { density: () => 1.2, [name]: fraction } });
    expect(summarize(openInput(solo, path), "density")).toMatchObject({ integral: near(0.6), mean: near(1.2) });
    expect(summarize(openInput(solo, path, { volumeFraction: "none" }), "density").integral).toEqual(near(1.2));
    expect(() => powerSpectrum(openInput(solo, path))).toThrow(`has an embedded boundary, in the field ${name}`);
  });

  // A plate fills the fourth layer of cells and half of the fifth. Gas of 10 lies on both its sides.
  const vfrac = (x: number) => [1, 1, 1, 0, 0.5, 1, 1, 1][Math.floor(8 * x)];
  const plate = (inSolid: number) => ({
    ...box,
    fields: { vfrac, density: (x: number) => [1, 1, 10, inSolid, 10, 10, 1, 1][Math.floor(8 * x)] },
  });

  test.each([10, 1e40, -1, Number.NaN])("whose solid cells hold %s leaves them out of everything", (inSolid) => {
    const snapshot = open(plate(inSolid));
    expect(summarize(snapshot, "density")).toMatchObject({ min: 1, max: 10, integral: 29 / 8, nonFinite: 0 });
    expect(pdf(snapshot, { bins: 2 })).toMatchObject({ count: [256, 192], volumeFraction: [4 / 6.5, 2.5 / 6.5] });
    expect(moments(snapshot).mean).toEqual(near(29 / 6.5));
    const rows = new Set();
    snapshot.forEachLeafRow("density", (values, start, end) => rows.add(values.subarray(start, end).join(" ")));
    expect([...rows]).toEqual(["1 1 10", "10 10 1 1"]);
    const expected = [
      { cells: 128, volume: 1.5 / 8, mass: 15 / 8, center: [near((0.5 * 4.5 + 5.5) / 1.5 / 8), 0.5, 0.5] },
      { cells: 64, volume: 1 / 8, mass: 10 / 8, center: [2.5 / 8, 0.5, 0.5] },
    ];
    expect(findHalos(snapshot, { boundary: 2 }).halos).toMatchObject(expected);
    expect(findFragments(snapshot, { threshold: 5.5, absolute: true }).fragments).toMatchObject(expected);
    // Each side of each of the two slabs.
    const periodic = open(plate(inSolid), { periodic: [false, true, true] });
    expect(contour(periodic, { isovalue: 5.5 }).surfaces[0].area).toEqual(near(4));
    expect([...slice(snapshot).values.subarray(0, 6)]).toEqual([1, 1, 10, Number.NaN, 10, 10]);
    const along = (method: string) => project(snapshot, { axis: "x", method }).values[0];
    expect(["integral", "mean", "max", "min"].map(along)).toEqual([29 / 8, near(29 / 6.5), 10, 1]);
    expect(project(snapshot, { method: "max" }).values[3]).toBeNaN();
  });

  test("is itself the contour of its fraction", () => {
    const snapshot = open({ ...box, fields: { vfrac: lowerHalf } }, { periodic: [false, true, true] });
    expect(contour(snapshot, { isovalue: 0.5 }).surfaces[0].area).toEqual(near(1));
  });

  test("that cuts nothing leaves a uniform grid, and a field that is no fraction is refused", () => {
    expect(open({ ...box, fields: { vfrac: () => 1 } }).hasUniformCells).toBe(true);
    const snapshot = open({ ...box, fields: { vfrac: () => 30 } });
    expect(() => summarize(snapshot, "vfrac")).toThrow("vfrac is 30 in cell (0, 0, 0), so it is no volume fraction");
  });

  test("in cylindrical coordinates cuts rings", () => {
    const snapshot = open({ cells: [8, 8], hi: [1, 1], coordinates: 1, fields: { vfrac: lowerHalf } });
    expect(totalVolume(snapshot)).toEqual(near(PI / 4));
  });
});

describe("moved nodes", () => {
  const still = () => 0;
  // The floor rises from 0 to 1/2 along x, under a flat top at 1.
  const slope = { cells: [4, 4, 4], hi: [1, 1, 1], fields: { density: () => 10 } };
  const lift = (x: number, _: number, z: number) => (x / 2) * (1 - z);

  test("over a slope give its volume and centroid", () => {
    const snapshot = open({ ...slope, shifts: [still, still, lift] });
    const expected = { volume: near(0.75), mass: near(7.5), center: [near(4 / 9), near(0.5), near(11 / 18)] };
    expect(findHalos(snapshot, ABOVE_5).halos).toMatchObject([expected]);
    expect(findFragments(snapshot, { threshold: 5, absolute: true }).fragments).toMatchObject([expected]);
    expect(() => powerSpectrum(snapshot)).toThrow("has moved nodes");

    const path = join(scratchFolder(), "copy");
    writePlotfile(snapshot, path, { fields: ["density"] });
    expect(findHalos(openInput(solo, path), ABOVE_5).halos).toMatchObject([expected]);
  });

  test("along every axis scale volumes by the determinant", () => {
    const shifts = [(x, y) => x + y / 2, (_, y, z) => z - y / 2, (x, _, z) => x / 4 + 2 * z];
    // The determinant of ((2, 1/2, 0), (0, 1/2, 1), (1/4, 0, 3)).
    expect(totalVolume(open({ ...slope, shifts }))).toEqual(near(3.125));
    const plane = { cells: [4, 4], hi: [1, 1], fields: slope.fields, shifts: [still, (x, y) => (x / 2) * (1 - y)] };
    expect(totalVolume(open(plane))).toEqual(near(0.75));
  });

  test("give no height where codes differ on its origin, and are refused if they fold the grid", () => {
    const deep = open({
      ...slope,
      lo: [0, 0, -1],
      hi: [1, 1, 0],
      shifts: [still, still, (x, y, z) => lift(x, y, z + 1)],
    });
    expect(findHalos(deep, ABOVE_5).halos).toMatchObject([
      { center: [near(4 / 9), near(0.5), Number.NaN], winds: false },
    ]);
    expect(() => totalVolume(open({ ...slope, shifts: [still, still, (_x, _y, z) => -2 * z] }))).toThrow("no volume");
  });
});

test("all of it has the same bits on any ranks and boxes, and from a merge tree", async () => {
  const density = (x: number, y: number, z = 0) => 1.5 + Math.sin(37 * x + 101 * y * y + 53 * z * x) / 2;
  const grids = [
    {
      cells: [8, 8],
      coordinates: 1,
      fields: { density },
      refined: [
        [4, 0],
        [11, 7],
      ],
    },
    { cells: [8, 6, 6], fields: { density, vfrac: (x, y, z) => Math.max(0, Math.sin(x * y + z)) } },
    {
      cells: [8, 6, 6],
      lo: [0, 0, -6],
      hi: [8, 6, 0],
      fields: { density },
      shifts: [(x, y) => (x * y) / 50, () => 0, (x) => x / 3],
    },
  ];
  const pathsWith = (side: number) => grids.map((grid) => foreignPlotfile({ ...grid, side }));
  const expected = measure(solo, { paths: pathsWith(8) });
  for (const { halos, fromTree } of expected) {
    expect(halos.halos.length).toBeGreaterThan(1);
    expect(fromTree).toEqual(halos);
  }
  const paths = pathsWith(2);
  const programs = new URL("cell-volume-programs.js", import.meta.url);
  for (const ranks of RANK_COUNTS.slice(1))
    expect((await onRanks(ranks, programs, "measure", { paths }))[0]).toEqual(expected);
});

test("fragments in two dimensions have two components of velocity, and a speed", () => {
  const density = (x: number, y: number) => (Math.abs(x - 4) < 2 && Math.abs(y - 4) < 2 ? 10 : 1);
  const fields = { density, x_velocity: () => 3, y_velocity: () => -4 };
  const fragmentsOf = (cells: number[]) =>
    findFragments(open({ cells, fields }, { periodic: cells.map(() => false) }), { threshold: 5, absolute: true })
      .fragments;
  expect(fragmentsOf([8, 8])).toMatchObject([
    { mass: 160, velocity: [3, -4, Number.NaN], speed: 5, sphericity: Number.NaN },
  ]);
  expect(fragmentsOf([8, 8, 2])[0].speed).toBeNaN();
});
