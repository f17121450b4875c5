// Fields that are not densities, and the grid that a spectrum is taken on.
import { describe, expect, test } from "vitest";
import { contour, project } from "#analysis/extracts/index";
import { lineSpectrum, lymanAlpha, pdf, powerSpectrum, spectrumTable } from "#analysis/gimlet/index";
import { buildTree, findHalos, persistencePairs } from "#analysis/reeber/index";
import { Communicator } from "#src/comm/index";
import { multiplyUnits, openInput } from "#src/io/index";
import { foreignPlotfile } from "../support/foreign-plotfile.js";
import { pythonWith } from "../support/optional.js";
import { pythonJson } from "../support/process.js";

const solo = Communicator.solo();
const python = pythonWith("astropy");
const near = (value: number) => expect.closeTo(value, 10 - Math.log10(Math.abs(value) || 1));
const files = {
  job_info:
    " Nyx Job Information\ngeometry.is_periodic = 1 1 1\nnyx.comoving_OmM = 0.3\nnyx.comoving_OmB = 0.05\nnyx.comoving_h = 0.7\n",
  comoving_a: "0.25\n",
};
const open = (plotfile: object) => openInput(solo, foreignPlotfile({ files, ...plotfile }));

/** One wave across a box of side 8. Of an amplitude A, P summed over all modes is V A^2 / 2. */
const wave = (x: number) => Math.cos((2 * Math.PI * x) / 8);
const totalOf = ({ power, modes }) => power.reduce((sum: number, p: number, n: number) => sum + p * modes[n], 0);

const snapshot = open({
  cells: [8, 8, 8],
  fields: {
    density: (x: number) => 7 * (1 + 0.3 * wave(x)),
    delta: (x: number) => 0.3 * wave(x) + 1e-17,
    offset: (x: number) => 2 + 3 * wave(x),
    x_velocity: (x: number) => 100 + 5 * wave(x),
  },
});

describe("the spectrum of", () => {
  test("a contrast is that of its density, and the header says which was taken", () => {
    const [density, delta] = ["density", "delta"].map((field) => powerSpectrum(snapshot, { field }));
    expect([density, delta].map(totalOf)).toEqual([near(256 * 0.09), near(256 * 0.09)]);
    expect(density.conventions).toMatchObject({
      dividedByMean: true,
      contrast: expect.stringContaining("field / mean - 1"),
    });
    expect(delta.conventions).toMatchObject({
      dividedByMean: false,
      contrast: expect.stringContaining("the field itself"),
    });
  });

  test("a velocity is its own, in its own unit, even where it has one sign", () => {
    const spectrum = powerSpectrum(snapshot, { field: "x_velocity" });
    expect(totalOf(spectrum)).toEqual(near(256 * 25));
    expect(spectrumTable(spectrum).columns).toMatchObject({
      power: { unit: "km2 Mpc3 / s2" },
      dimensionless: { unit: "km2 / s2" },
      power_velocity: { unit: "km5 / s5" },
    });
    const line = lineSpectrum(snapshot, { name: "u", data: snapshot.field("offset") }, 0);
    expect(line.power[0]).toEqual(near((8 * 9) / 4));
  });

  test("a density with a velocity divides only the first", () => {
    const spectrum = powerSpectrum(snapshot, { cross: "x_velocity" });
    expect(totalOf(spectrum)).toEqual(near(256 * 0.3 * 5));
    expect(spectrum.conventions).toMatchObject({
      dividedByMean: true,
      crossDividedByMean: false,
      varianceUnit: "km / s",
    });
  });

  test("any field follows the option, unless its mean is rounding error", () => {
    expect(totalOf(powerSpectrum(snapshot, { contrast: false }))).toEqual(near(256 * 2.1 * 2.1));
    expect(totalOf(powerSpectrum(snapshot, { field: "offset", contrast: true }))).toEqual(near(256 * 1.5 * 1.5));
    expect(() => powerSpectrum(snapshot, { field: "delta", contrast: true })).toThrow("it has no contrast");
  });

  test("matter about an axis says that it is in real space", () => {
    expect(powerSpectrum(snapshot, { muAxis: "z" }).conventions.space).toMatch(/^real space/);
  });

  test("a small 2-D plotfile has the shells of its own sides, and the variance per ln k of two dimensions", () => {
    const plane = open({
      cells: [8, 8],
      hi: [8e-6, 8e-6],
      fields: { density: (x: number) => 1 + 0.3 * wave(1e6 * x) },
    });
    const spectrum = powerSpectrum(plane);
    expect(spectrum.conventions).toMatchObject({ kFundamental: near(Math.PI / 4e-6), kNyquist: near(Math.PI / 1e-6) });
    expect([spectrum.modes[0], spectrum.complete[0]]).toEqual([8, true]);
    const [k] = spectrum.k;
    expect(spectrumTable(spectrum).columns.dimensionless.values[0]).toEqual(
      near((k * k * 64e-12 * 0.045) / 8 / (2 * Math.PI)),
    );
  });
});

test("nothing is a multiple of the mean of a field with negative values, and no such field is a weight", () => {
  for (const field of ["delta", "offset"]) {
    const message = new RegExp(`${field} .* cannot be multiples of its mean`);
    expect(() => findHalos(snapshot, { field })).toThrow(message);
    expect(() => pdf(snapshot, { field, relative: true })).toThrow(message);
    expect(() => contour(snapshot, { field, isovalue: 2, relative: true })).toThrow(message);
    expect(() => persistencePairs(buildTree(snapshot, { field }), { minPersistence: 1 })).toThrow(message);
    expect(() => persistencePairs(buildTree(snapshot, { field }), { minRatio: 2 })).toThrow("has negative values");
    expect(() => project(snapshot, { weight: field })).toThrow("cannot be a weight");
  }
  expect(contour(snapshot, { field: "delta" }).surfaces[0].isovalue).toEqual(near(0.15 * wave(0.5)));
});

test("a window is not divided out of the gas by default", () => {
  const both = open({ cells: [4, 4, 4], fields: { density: () => 1, particle_mass_density: () => 5 } });
  expect(() => powerSpectrum(both, { window: "cic" })).toThrow("the default field is the gas");
  expect(powerSpectrum(both, { window: "cic", field: "density" }).conventions.window).toBe("cic");
});

test("nor out of the gas in a sum", () => {
  // Waves along the diagonals of 8 x 8 x 8 cells, where the cloud's window is sinc(pi m / 8)^2 on each axis.
  const wave = (m: number) => (x: number, y: number, z: number) => Math.cos(2 * Math.PI * m * (x + y - z) + 1);
  const window = (m: number) => (Math.sin((Math.PI * m) / 8) / ((Math.PI * m) / 8)) ** 6;
  const density = (...at) => 1 + 0.5 * wave(2)(...at) + 0.3 * wave(3)(...at);
  const particles = (...at) => 4 + 2 * window(2) * wave(2)(...at);
  const fields = { density, particle_mass_density: particles, total_density: () => 5 };
  const snapshot = open({ cells: [8, 8, 8], hi: [1, 1, 1], fields });
  const field = "density+particle_mass_density";
  for (const options of [{}, { cross: field, crossWindow: "cic" }]) {
    const { power, modes } = powerSpectrum(snapshot, { field, window: "cic", ...options });
    // Parseval: a wave of amplitude A has the variance A^2 / 2. These two fall in the third shell and the fifth.
    expect([2, 4].map((shell) => power[shell] * modes[shell])).toEqual(
      [2.5, 0.3].map((amplitude) => expect.closeTo((amplitude / 5) ** 2 / 2, 13)),
    );
  }
  expect(() => powerSpectrum(snapshot, { field: "total_density", window: "cic" })).toThrow("has the gas too");
});

test("a lone field is not taken for its own mass", () => {
  const alone = open({ cells: [4, 4, 4], fields: { Temp: (x: number) => x } });
  expect(() => pdf(alone, { weight: "mass" })).toThrow("name another with --mass-field");
});

describe("the forest and spectra", () => {
  const fields = {
    density: (x: number, y: number) => 6e9 * Math.exp(Math.sin(5 * x) + Math.cos(3 * y)),
    n_HI: (x: number, y: number) => 1e-10 * Math.exp(2 * Math.sin(5 * x) + Math.cos(3 * y)),
    Temp: () => 1e4,
    z_velocity: () => 0,
  };
  const box = { cells: [4, 4, 4], hi: [4, 4, 4], fields };
  const upTo = (i: number) => [
    [0, 0, 0],
    [i, 7, 7],
  ];
  const forestOf = (plotfile: object, options = {}) => lymanAlpha(open(plotfile), { axis: "z", ...options });

  test("take the finest level that covers the domain", () => {
    const [covered, fine] = [
      { ...box, refined: upTo(7) },
      { ...box, cells: [8, 8, 8] },
    ];
    expect(forestOf(covered).axes[0].tauEff).toBe(forestOf(fine).axes[0].tauEff);
    expect(forestOf(covered, { level: 0 }).axes[0].tauEff).toBe(forestOf(box).axes[0].tauEff);
    expect(powerSpectrum(open(covered))).toEqual({
      ...powerSpectrum(open(fine)),
      conventions: { ...powerSpectrum(open(fine)).conventions, level: 1 },
    });
  });

  test("say when finer data are left out", () => {
    const patched = { ...box, refined: upTo(3) };
    for (const { conventions } of [forestOf(patched), powerSpectrum(open(patched))])
      expect(conventions).toMatchObject({ level: 0, finerLevelsLeftOut: 1 });
  });

  test("refuse a wall, a thin axis, and fields in other units", () => {
    const walled = { ...box, files: { ...files, job_info: `${files.job_info}geometry.is_periodic = 1 1 0\n` } };
    expect(() => forestOf(walled)).toThrow("the domain is not along z");
    const velocityFields = ["z_velocity", "z_velocity", "z_velocity"];
    expect(() => forestOf({ ...box, cells: [4, 4, 1] }, { axis: "all", velocityFields })).toThrow(
      "one cell thick along z",
    );
    expect(() => forestOf(box, { temperatureField: "density" })).toThrow("cannot stand for Temp, which must be in K");
  });
});

test.skipIf(!python)("products of units are astropy's", async () => {
  const cases = [
    [
      ["solMass / Mpc3", 1],
      ["Mpc", 3],
    ],
    [
      ["km2 solMass / (Mpc3 s2)", 2],
      ["1 / cm3", 1],
    ],
    [
      ["g/cm3", -1],
      ["m kg / (s3 A)", 1],
    ],
    [
      ["km / s", 1],
      ["km/s", -1],
    ],
  ];
  const script = `
import json, sys, math, astropy.units as u
print(json.dumps([u.Unit(ours) == math.prod(u.Unit(a)**n for a, n in case) for case, ours in json.loads(sys.argv[1])]))`;
  const given = JSON.stringify(cases.map((factors) => [factors, multiplyUnits(...factors)]));
  expect(await pythonJson(python, script, given)).toEqual(cases.map(() => true));
  expect(multiplyUnits(["", 1], ["Mpc", 3])).toBe("");
});
