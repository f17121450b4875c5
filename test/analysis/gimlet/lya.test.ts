import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lymanAlpha, withNeutralHydrogen } from "#analysis/gimlet/index";
import { Communicator } from "#src/comm/index";
import { openInput } from "#src/io/index";
import { environmentAt, MEAN_DENSITY, referenceEquilibrium } from "../../physics/reference-chemistry.js";
import { largest, mean, relativeError, sum } from "../../support/numbers.js";
import { scratchFolder } from "../../support/process.js";
import { AT_Z3, forestCell, gasSnapshot, runTask, whole } from "./gas.js";

const forest = gasSnapshot();
const changed = (change, rest = {}) =>
  gasSnapshot({ cell: (random, ...index) => change(forestCell(random), ...index), ...rest });

const treecool = join(scratchFolder(), "TREECOOL");
writeFileSync(treecool, [0, 1].map((x) => `${x} ${Object.values(AT_Z3.uvRates).flat().join(" ")}\n`).join(""));

describe("neutral hydrogen", () => {
  const world = environmentAt(3, 1);
  const cell = ({ logUniform }) => {
    const [density, energy] = [MEAN_DENSITY * logUniform(0.01, 1e5), logUniform(10, 1e6)];
    const { temperature, neutralHydrogen } = referenceEquilibrium(world, density, energy);
    return { density, rho_e: density * energy, kelvin: temperature, expected: neutralHydrogen };
  };
  const snapshot = gasSnapshot({ size: [5, 5, 5], cell });

  test.each([[{}], [{ temperatureField: "kelvin" }]])("is that of the published rates, given %j", (options) => {
    const [found, expected] = ["n_HI", "expected"].map(
      (name) => whole(withNeutralHydrogen(snapshot, options).field(name)).data,
    );
    // The rates are interpolated, and collisional ionisation is steep.
    expect(largest(found.map((value, n) => relativeError(value, expected[n])))).toBeLessThan(2e-3);
  });

  test("is a field of pdf and spectrum, with a table where the input has no rates", () => {
    const bare = gasSnapshot({ attributes: { ...AT_Z3, uvRates: undefined } });
    const expected = mean(whole(withNeutralHydrogen(forest).field("n_HI")).data);
    for (const [type, key] of Object.entries({ pdf: "fieldMean", spectrum: "mean" })) {
      expect(() => runTask(type, bare, { field: "n_HI" })).toThrow("the rates of the UV background (give --treecool)");
      const { result, files } = runTask(type, bare, { field: "n_HI", treecool });
      expect(relativeError(result.conventions[key], expected)).toBeLessThan(1e-13);
      expect(files[`${type}.ecsv`]).toContain("photoionizationRates: [8.0e-13, 5.0e-13, 5.0e-15]");
    }
  });

  test("is refused at a redshift that the table does not reach", () => {
    const early = gasSnapshot({ attributes: { ...AT_Z3, scaleFactor: 1 / 13, uvRates: undefined } });
    expect(() => runTask("pdf", early, { field: "n_HI", treecool })).toThrow(
      "from z = 0 to 9, and does not reach z = 12",
    );
  });

  test("is not finite where the gas is not, and 0 where there is none", () => {
    const odd = [{ Temp: Infinity }, { Temp: -1 }, { density: Number.NaN }, { density: -1 }, { density: 0 }];
    const snapshot = changed((gas, i) => ({ ...gas, ...odd[i] }), { size: [6, 1, 1] });
    expect(runTask("pdf", snapshot, { field: "n_HI", log: true }).result).toMatchObject({ nonFinite: 4, below: 1 });
  });
});

test("the statistics are those of the skewers, on a grid that is no cube", () => {
  const fluxes = [];
  const { axes } = lymanAlpha(forest, { meanFlux: 0.7 }, ({ flux }) => fluxes.push(whole(flux)));
  const velocityPerLength = (71 * Math.sqrt(0.27 * 64 + 0.73)) / 4;
  for (const [axis, { meanFlux, pixelWidth, pdf, power1d, power3d, powerMu }] of axes.entries()) {
    const { data, box } = fluxes[axis];
    const [cells, volume] = [box.size[axis], box.numPoints / 64];
    expect([meanFlux, mean(data), pixelWidth]).toEqual(
      [0.7, 0.7, velocityPerLength / 4].map((x) => expect.closeTo(x, 12)),
    );
    expect(pdf.count).toEqual(
      pdf.count.map((_, bin) => data.filter((flux) => Math.min(49, Math.floor(50 * flux)) === bin).length),
    );
    const variance = mean(data.map((flux) => (flux / 0.7 - 1) ** 2));
    for (const { power, modes } of [power3d, powerMu])
      expect(sum(power.map((p, n) => p * modes[n])) / volume).toBeCloseTo(variance, 12);
    const lines = [];
    box.withRange(axis, 0, 0).forEachCell((...first) => {
      const part = (wave) =>
        mean(
          Array.from(
            { length: cells },
            (_, n) => (fluxes[axis].get(...first.with(axis, n)) / 0.7) * wave((2 * Math.PI * n) / cells),
          ),
        );
      lines.push((part(Math.cos) ** 2 + part(Math.sin) ** 2) * (cells / 4));
    });
    expect(power1d.power[0]).toBeCloseTo(mean(lines), 12);
    expect([power1d.conventions.velocityPerLength, powerMu.conventions.muAxis]).toEqual([
      expect.closeTo(velocityPerLength, 12),
      "xyz"[axis],
    ]);
  }
});

test("targets may be power laws in 1 + z, and one axis alone gives what it gives among three", () => {
  const { axes } = lymanAlpha(forest, { tauEff: [0.0023, 3.65] });
  expect(axes.map(({ tauEff }) => tauEff)).toEqual(Array(3).fill(expect.closeTo(0.0023 * 4 ** 3.65, 12)));
  expect(lymanAlpha(forest, { tauEff: [0.0023, 3.65], axis: "y" }).axes).toEqual([axes[1]]);
  expect(lymanAlpha(forest, { meanFlux: [2, -1], axis: "x" }).meanFlux).toBeCloseTo(0.5, 12);
});

test("a black skewer and a clear one are both inside the PDF", () => {
  const cell = (_, i) => ({ n_HI: i * 1e-3, Temp: 1e4, z_velocity: 0 });
  const [{ pdf, meanFlux, power1d }] = lymanAlpha(gasSnapshot({ size: [2, 1, 8], cell }), {
    axis: "z",
    fluxBins: 4,
  }).axes;
  expect({ ...pdf, meanFlux }).toMatchObject({ count: [8, 0, 0, 8], below: 0, above: 0, meanFlux: 0.5 });
  expect(power1d.power).toEqual([0, 0, 0, 0]);
});

test("before reionisation the same files are written, with the spectra marked undefined", () => {
  const attributes = { ...AT_Z3, scaleFactor: 0.05, uvRates: { ionization: [0, 0, 0], heating: [0, 0, 0] } };
  const { result, files } = runTask(
    "lya",
    changed((gas) => ({ ...gas, Temp: 8, xmom: 0 }), { attributes }),
    { axis: "x" },
  );
  expect(result.axes[0]).toMatchObject({
    meanFlux: 0,
    spectraDefined: false,
    power1d: { power: Array(4).fill(Number.NaN) },
  });
  expect(result.axes[0].tauEff).toSatisfy((tau) => tau > 1e5 && tau < Infinity);
  expect(Object.keys(files)).toEqual(Object.keys(runTask("lya", forest, { axis: "x" }).files));
  expect(files["flux_power_mu_x.ecsv"]).toContain('undefined: "the mean flux is 0');
  for (const name of Object.keys(files).filter((file) => file.endsWith(".svg"))) {
    expect(files[name]).not.toMatch(/NaN|Infinity/);
  }
});

test("saved skewers are arrays indexed [x, y, z], thinned across the axis", () => {
  const folder = join(scratchFolder(), "out");
  runTask("lya", forest, { skewerStride: 3, meanFlux: 0.5 }, folder);
  lymanAlpha(forest, { meanFlux: 0.5 }, ({ axis, depth, flux }) => {
    for (const [name, field] of Object.entries({ tau: depth, flux })) {
      const saved = openInput(Communicator.solo(), join(folder, `${name}_${"xyz"[axis]}.npy`));
      const [found, all, expected] = [whole(saved.field(saved.fieldNames[0])), whole(field), []];
      found.box.forEachCell((...cell) =>
        expected.push(all.get(...cell.map((index, a) => (a === axis ? index : 3 * index)))),
      );
      expect([found.box.size, [...found.data]]).toEqual([[3, 2, 4].with(axis, [8, 6, 10][axis]), expected]);
    }
  });
});

test("a finer level is used if it is asked for and covers the domain", () => {
  const refined = (hi) => gasSnapshot({ size: [4, 4, 4], fine: [[0, 0, 0], hi] });
  expect(lymanAlpha(refined([3, 3, 3]), { axis: "x" }).conventions).toMatchObject({ level: 0, cells: [4, 4, 4] });
  expect(lymanAlpha(refined([7, 7, 7]), { axis: "x", level: 1 }).axes[0].firstSkewer).toHaveLength(8);
  expect(() => lymanAlpha(refined([3, 3, 3]), { level: 1 })).toThrow("level 1 covers 64 of the domain's 512 cells");
});

describe("bad input", () => {
  const renamed = ({ density, Temp, xmom, ymom, zmom }) => ({
    rho: density,
    T: Temp,
    u: xmom / density,
    v: ymom / density,
    w: zmom / density,
  });
  const foreign = changed(renamed, { attributes: {} });
  const supplied = {
    densityField: "rho",
    temperatureField: "T",
    velocityFields: ["u", "v", "w"],
    redshift: 3,
    hubble: 0.71,
    omegaMatter: 0.27,
    treecool,
  };

  test("options stand in for all that an input lacks", () => {
    expect(runTask("lya", foreign, supplied).result.axes).toEqual(lymanAlpha(forest).axes);
  });

  test.each([
    ["densityField", 'the field "density" (give --density-field)'],
    ["temperatureField", 'the field "Temp" or "rho_e" (give --temperature-field)'],
    ["velocityFields", 'the field "z_velocity" or "zmom" (give --velocity-fields)'],
    ["redshift", "the redshift (give --redshift)"],
    ["hubble", "the Hubble constant h (give --hubble)"],
    ["omegaMatter", "Omega_m (give --omega-matter)"],
    ["treecool", "the rates of the UV background (give --treecool)"],
  ])("without %s, the message names just that, and with nothing it is among the rest", (name, words) => {
    expect(() => runTask("lya", foreign, { ...supplied, [name]: undefined, axis: "z" })).toThrow(
      `the input lacks ${words};`,
    );
    expect(() => runTask("lya", foreign)).toThrow(words);
  });

  test.each([
    [{ meanFlux: 1 }, "a mean flux of 1 cannot be reached"],
    [{ meanFlux: [1, 1] }, "a mean flux of 4 (tau_eff = -1.38629) cannot be reached"],
    [{ tauEff: 0 }, "an effective depth of 0 cannot be reached"],
    [{ meanFlux: 0.7, tauEff: 0.3 }, "not both"],
    [{ redshift: 5 }, "the snapshot is at z = 3, not 5"],
    [{ hubble: 71 }, "H0 / (100 km/s/Mpc)"],
    [{ temperatureField: "Tmp" }, 'there is no field "Tmp"'],
    [{ level: 1 }, "there is no level 1"],
  ])("%j is refused", (options, words) => {
    expect(() => lymanAlpha(forest, options)).toThrow(words);
  });

  test("a cell that is not finite is named, in the field that the input stores", () => {
    for (const name of ["density", "Temp", "ymom"]) {
      const spoilt = changed((gas, ...cell) => (`${cell}` === "1,2,3,0" ? { ...gas, [name]: Infinity } : gas));
      expect(() => lymanAlpha(spoilt, { axis: "y" })).toThrow(`${name} is Infinity in cell (1, 2, 3)`);
    }
  });

  test("other units are refused", () => {
    const attributes = { ...AT_Z3, units: { length: "cm", mass: "g", time: "s" } };
    expect(() => lymanAlpha(gasSnapshot({ attributes }))).toThrow("the input is in cm and g");
  });
});
