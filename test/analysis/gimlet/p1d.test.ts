import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { gimletTasks, lymanAlpha, p1d, withNeutralHydrogen } from "#analysis/gimlet/index";
import { Communicator } from "#src/comm/index";
import { loadReaders, openInput, parseTable } from "#src/io/index";
import { withGasFields } from "#src/physics/index";
import { largest, mean, relativeError, sum } from "../../support/numbers.js";
import { pythonWith } from "../../support/optional.js";
import { filesUnder, project, pythonJson, scratchFolder } from "../../support/process.js";
import { onRanks, RANK_COUNTS } from "../../support/ranks.js";
import { AT_Z3, forestCell, gasSnapshot, p1dFiles, runTask, whole } from "./gas.js";

const cube = gasSnapshot({ size: [8, 8, 8] });
/** The Hubble flow across a cell of 0.25 Mpc at z = 3, in km/s. */
const CELL = (71 * Math.sqrt(0.27 * 64 + 0.73) * 0.25) / 4;
const worst = (found, expected) => largest(expected.map((value, n) => relativeError(found[n], value)));

function fileWith(text: string): string {
  const path = join(scratchFolder(), "table.txt");
  writeFileSync(path, text);
  return path;
}

describe("the power", () => {
  test("at one sample a cell is the mean of lya's over the axes", () => {
    const { axes } = lymanAlpha(cube, { meanFlux: 0.7 });
    const [model] = p1d(cube, { meanFlux: 0.7, samples: 1, kUnits: "length" }).models;
    const expected = axes[0].power1d.k.map((_, n) => mean(axes.map(({ power1d }) => power1d.power[n])));
    expect(worst(model.power, expected)).toBeLessThan(1e-11);
    expect(worst(model.k, axes[0].power1d.k)).toBeLessThan(1e-14);
    expect(model.scale).toBeCloseTo(mean(axes.map(({ scale }) => scale)), 12);
  });

  test("with three samples a cell is that of the same gas on cells a third as long", () => {
    const names = ["density", "Temp", "xmom"];
    const arrays = names.map((name) => whole(cube.field(name)));
    const cell = (_, i, j, k) =>
      Object.fromEntries(names.map((name, n) => [name, arrays[n].get(Math.floor(i / 3), j, k)]));
    const [fine] = lymanAlpha(gasSnapshot({ size: [24, 8, 8], hi: [2, 2, 2], cell }), { axis: "x" }).axes;
    const [model] = p1d(cube, { axis: "x", samples: 3, kUnits: "length" }).models;
    expect(worst(model.power, fine.power1d.power.slice(0, 4))).toBeLessThan(1e-10);
    expect(model.meanFlux).toBeCloseTo(fine.meanFlux, 12);
  });

  test("has converged at the default sampling, where one sample a cell has not", () => {
    const powerWith = (samples) => p1d(cube, { axis: "y", meanFlux: 0.7, samples }).models[0].power;
    expect(worst(powerWith(undefined), powerWith(16))).toBeLessThan(1e-3);
    expect(worst(powerWith(1), powerWith(16))).toBeGreaterThan(0.01);
  });

  test("in the user's bins, pixels and resolution, and its error, are those of a direct sum", () => {
    const snapshot = gasSnapshot({ size: [6, 4, 10] });
    const options = { kEdges: [0.001, 0.002, 0.05, 0.11, 0.16], pixel: CELL, resolution: 12, samples: 1, bundles: 2 };
    const [model] = p1d(snapshot, options).models;
    const modes = [];
    lymanAlpha(snapshot, {}, ({ axis, flux }) => {
      const array = whole(flux);
      const { size } = array.box;
      const meanFlux = mean(array.data);
      array.box.withRange(axis, 0, 0).forEachCell((...cell) => {
        const n = size[axis];
        const line = Array.from({ length: n }, (_, p) => array.get(...cell.with(axis, p)) / meanFlux - 1);
        const bundle = `${axis} ${cell.map((index, a) => index >= size[a] / 2)}`;
        for (let m = 1; m <= n / 2; m++) {
          const k = (2 * Math.PI * m) / (n * CELL);
          const parts = [Math.cos, Math.sin].map((wave) => mean(line.map((d, p) => d * wave(k * p * CELL))));
          const window =
            (Math.sin((k * CELL) / 2) / ((k * CELL) / 2)) * Math.exp(-0.5 * ((k * 12) / 2.354820045031) ** 2);
          modes.push({ k, bundle, power: n * CELL * (Math.hypot(...parts) * window) ** 2 });
        }
      });
    });
    expect([model.k[0], model.power[0], model.error[0]]).toEqual([Number.NaN, Number.NaN, Number.NaN]);
    for (const bin of [1, 2, 3]) {
      const own = modes.filter(({ k }) => k >= options.kEdges[bin] && k < options.kEdges[bin + 1]);
      const power = mean(own.map((mode) => mode.power));
      const bundles = [...new Set(own.map(({ bundle }) => bundle))].map((name) =>
        own.filter(({ bundle }) => bundle === name),
      );
      const squares = bundles.map(
        (part) => ((part.length / own.length) * (mean(part.map((mode) => mode.power)) - power)) ** 2,
      );
      const expected = [
        mean(own.map(({ k }) => k)),
        power,
        Math.sqrt((sum(squares) * bundles.length) / (bundles.length - 1)),
      ];
      expect(worst([model.k[bin], model.power[bin], model.error[bin]], expected)).toBeLessThan(1e-10);
    }
  });

  test("is undefined before reionisation", () => {
    const uvRates = { ionization: [0, 0, 0], heating: [0, 0, 0] };
    const cell = (random) => ({ ...forestCell(random), Temp: 5000, xmom: 0 });
    const { result, files } = runTask("p1d", gasSnapshot({ cell, attributes: { ...AT_Z3, uvRates } }), { axis: "x" });
    expect(result.models[0]).toMatchObject({ meanFlux: 0, power: Array(4).fill(Number.NaN) });
    expect(result.models[0].tauEff).toBeGreaterThan(700);
    expect(files["p1d.svg"]).not.toContain("NaN");
  });
});

describe("rescaling", () => {
  const along = { axis: "z", samples: 2 };

  test("to many mean fluxes gives what separate runs give", () => {
    const meanFluxes = [0.3, 0.9, 0.6];
    const { models } = p1d(cube, { ...along, meanFluxes });
    expect(models).toEqual(meanFluxes.map((meanFlux) => p1d(cube, { ...along, meanFlux }).models[0]));
    expect(
      worst(
        models.map(({ meanFlux }) => meanFlux),
        meanFluxes,
      ),
    ).toBeLessThan(1e-15);
  });

  test("meets any target from its first guess, even in gas that absorbs everything", () => {
    const uvRates = { ionization: [0, 0, 0], heating: [0, 0, 0] };
    for (const snapshot of [cube, gasSnapshot({ size: [4, 4, 8], attributes: { ...AT_Z3, uvRates } })]) {
      const meanFluxes = [1e-6, 0.1, 0.5, 0.999];
      const { models } = p1d(snapshot, { axis: "z", samples: 1, meanFluxes });
      lymanAlpha(snapshot, { axis: "z" }, ({ depth }) => {
        const found = models.map(({ scale }) => mean(whole(depth).data.map((tau) => Math.exp(-scale * tau))));
        expect(worst(found, meanFluxes)).toBeLessThan(2e-12);
      });
    }
  });

  test("takes factors on a power law, or on the gas's own depth", () => {
    const depths = (options) => p1d(cube, { ...along, ...options }).models.map(({ tauEff }) => tauEff);
    const law = 0.0023 * 4 ** 3.65;
    expect(worst(depths({ tauEff: [0.0023, 3.65], tauFactors: [0.5, 2] }), [law / 2, 2 * law])).toBeLessThan(1e-14);
    expect(depths({ tauFactors: [2] })).toEqual([2 * depths({})[0]]);
  });

  test("follows a table as a power law between its rows, in lya too", () => {
    const rows = [5, 2, 3.6].map((z) => `${Math.exp(-0.002 * (1 + z) ** 3.5)}, 0.01, ${z}\n`).join("");
    const fluxTable = fileWith(`# a survey\n# mean_flux, error, z\n${rows}`);
    expect(p1d(cube, { ...along, fluxTable }).models[0].tauEff).toBeCloseTo(0.256, 13);
    expect(lymanAlpha(cube, { axis: "x", fluxTable }).axes[0].tauEff).toBeCloseTo(0.256, 12);
  });

  test("to another T0 and gamma gives the forest of gas that has them", () => {
    const ratios = whole(cube.field("density"));
    const average = mean(ratios.data);
    const onLaw = (T0, gamma) =>
      gasSnapshot({
        size: [8, 8, 8],
        cell(random) {
          const gas = forestCell(random);
          return { ...gas, Temp: T0 * (gas.density / average) ** (gamma - 1) };
        },
      });
    const { models, simulated } = p1d(onLaw(12000, 1.55), { ...along, t0: [8000, 20000], gamma: [0.9, 1.3] });
    expect(worst([simulated.T0, simulated.gamma], [12000, 1.55])).toBeLessThan(1e-10);
    expect(models.map(({ T0, gamma }) => `${T0} ${gamma}`)).toEqual(["8000 0.9", "8000 1.3", "20000 0.9", "20000 1.3"]);
    for (const { T0, gamma, power, tauEff } of models) {
      const [direct] = p1d(onLaw(T0, gamma), along).models;
      expect(worst([tauEff, ...power], [direct.tauEff, ...direct.power])).toBeLessThan(1e-8);
    }
  });
});

test.each([
  [{ meanFluxes: [0.5], tauEff: 0.3 }, "takes the place of any other target"],
  [{ kEdges: [0.1, 0.05] }, "must rise, but 0.05 follows 0.1"],
  [
    { kEdges: [1, 2] },
    'no mode lies between the edges of k: in the units "velocity", the skewers have k from 0.0417 to 0.167',
  ],
  [{ pixel: 0.1 }, "a pixel of 0.1 km/s needs 189 samples"],
  [{ t0: [1e4], neutralField: "density" }, "cannot follow another T0 or gamma"],
  [{ t0: [1e4, 2e4], skewers: true }, "holds one thermal state"],
  [{ fluxTable: fileWith("z flux\n3 0.7\n") }, "needs a column z, and a column mean_flux or tau_eff; it has z, flux"],
  [{ fluxTable: fileWith("3 0.7\n") }, "it has no line of titles"],
  [{ fluxTable: fileWith("z mean_flux\n3 1.2\n") }, "at z = 3, the mean flux must be above 0 and below 1"],
  [{ fluxTable: fileWith("z tau_eff\n2 0.1\n2.5 0.2\n") }, "from z = 2 to 2.5, and does not reach z = 3"],
])("%j is refused", (options, message) => {
  expect(() => runTask("p1d", cube, options)).toThrow(message);
});

test("a table that is too short is refused from a step's attributes alone", () => {
  const fluxTable = fileWith("z tau_eff\n2 0.1\n2.5 0.2\n");
  for (const type of ["p1d", "lya", "gimlet"])
    expect(() => gimletTasks[type].checkMoment({ fluxTable }, AT_Z3)).toThrow("does not reach z = 3");
});

test("n_HI and its column are derived fields of a snapshot with rates", () => {
  const snapshot = withGasFields(cube);
  const atoms = whole(withNeutralHydrogen(cube).field("n_HI")).data;
  expect(whole(snapshot.field("n_HI")).data).toEqual(atoms);
  const perComovingMpc = [...atoms].map((value) => (value * 3.0856776e24) / 4);
  expect(worst(whole(snapshot.field("column_HI")).data, perComovingMpc)).toBeLessThan(1e-15);
  expect(withGasFields(gasSnapshot({ attributes: { ...AT_Z3, uvRates: undefined } })).fieldNames).not.toContain("n_HI");
});

describe("products", () => {
  const cases = [
    { size: [6, 6, 6], options: { meanFluxes: [0.5, 0.8], t0: [15000], samples: 2, skewers: true } },
    { size: [9, 7, 5], options: { axis: "y", pixel: 10, kEdges: [0, 0.1, 0.3], skewerStride: 2 } },
  ];
  const written = (given = cases) => {
    const folder = scratchFolder();
    return { folder, files: p1dFiles(Communicator.solo(), { cases: given, folder }) };
  };

  test("are the same bytes on any ranks and boxes, skewers included", async () => {
    const expected = written();
    for (const ranks of RANK_COUNTS) {
      const folder = scratchFolder();
      const boxed = cases.map((given) => ({ ...given, maxGridSize: ranks + 1 }));
      const [files] = await onRanks(ranks, new URL("gas.js", import.meta.url), "p1dFiles", { cases: boxed, folder });
      expect(files).toEqual(expected.files);
      expect(filesUnder(folder)).toEqual(filesUnder(expected.folder));
    }
  });

  test("of format 1 still make a run's table, and their skewers still open", async () => {
    const home = project("test/fixtures/p1d-format-1");
    const table = parseTable(gimletTasks.p1d.series.format(home, ["00001", "00002"], "00002"), "p1d.ecsv");
    expect([...new Set(table.numbers("redshift"))]).toEqual([4, 3]);
    expect(table.meta).toMatchObject({ p1d_format: 1, omegaMatter: 0.31, uvb_density_A: 1 });
    expect(table.meta.redshift).toBeUndefined();
    const path = `${home}/00002/skewers.hdf5:/tau/H/1/1215`;
    await loadReaders(Communicator.solo(), [path]);
    expect(openInput(Communicator.solo(), path).geometry.domain.size).toEqual([3, 8, 1]);
  });

  const python = pythonWith("h5py", "numpy");

  test.skipIf(!python)("h5py finds what fake_spectra's loader asks for, and numpy the same power in it", async () => {
    const options = { samples: 3, skewers: true };
    const { folder, files } = written([{ size: [6, 6, 6], options }]);
    const script = `
import json, sys, h5py, numpy as np
with h5py.File(sys.argv[1]) as f:
    head = {name: value.tolist() for name, value in f["Header"].attrs.items()}
    tau, colden, cofm, axis = (f[name][...] for name in ("tau/H/1/1215", "colden/H/1", "spectra/cofm", "spectra/axis"))
    empty = [list(f[name]) for name in ("tau_obs", "num_important")]
length = head["box"] / 1000 / head["hubble"] * head["Hz"] / (1 + head["redshift"])
flux = np.exp(-tau).reshape(3, -1, head["nbins"])
contrast = flux / flux.mean(axis=(1, 2), keepdims=True) - 1
power = length * (abs(np.fft.rfft(contrast) / head["nbins"]) ** 2).mean(axis=(0, 1))
# A line's integral of tau over velocity is sigma lambda times its column.
ratio = tau.sum(axis=1) * 1e5 * length / head["nbins"] / (0.02654008 * 0.4164 * 1.21567e-5 * colden.sum(axis=1))
print(json.dumps({"head": head, "empty": empty, "power": power[1:4].tolist(), "ratio": abs(ratio - 1).max(),
    "axis": axis[::36].tolist(), "cofm": cofm[36 + 8].tolist(), "colden": colden[36 + 8, ::3].tolist()}))`;
    const read = await pythonJson(python, script, join(folder, "0/skewers.hdf5"));
    expect(read).toMatchObject({ empty: [[], []], axis: [1, 2, 3] });
    expect(read.head).toMatchObject({ redshift: 3, nbins: 18, box: 1065, hubble: 0.71, omegam: 0.27, omegab: 0.045 });
    expect(read.head).toMatchObject({ omegal: 0.73, discarded: 0, npart: [0, 0, 0, 0, 0, 0] });
    expect(worst(read.power, [...parseTable(files[0]["p1d.ecsv"], "").numbers("power")])).toBeLessThan(1e-11);
    expect(read.ratio).toBeLessThan(1e-7);
    expect(worst(read.cofm, [710 * 0.625, 0, 710 * 0.375])).toBeLessThan(1e-14);
    const atoms = whole(withNeutralHydrogen(gasSnapshot({ size: [6, 6, 6] })).field("n_HI"));
    const columns = [0, 1, 2, 3, 4, 5].map((j) => (atoms.get(2, j, 1) * 3.0856776e24 * 0.25) / 4 / 3);
    expect(worst(read.colden, columns)).toBeLessThan(1e-14);
  });
});

test("a resolution that would leave no power is refused", () => {
  expect(() => p1d(cube, { resolution: 50000 })).toThrow("for a resolving power R");
  expect(() => p1d(cube, { resolution: 999 })).toThrow("wider than a skewer");
});
