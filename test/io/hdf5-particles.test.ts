// Gadget and SWIFT files, as inputs of the analyses and as initial conditions.
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { lengthUnitsOf } from "#analysis/gimlet/spectra/units";
import { referencesOf } from "#analysis/reeber/fof/overdensity";
import { fitParameters } from "#analysis/reeber/mass-function/mass-function";
import nyxLite from "#apps/nyx-lite/index";
import { Communicator } from "#src/comm/index";
import { InputError } from "#src/errors";
import { listInputs, loadReaders, openInput } from "#src/io/index";
import { deckOf, particlesOf, start, valuesOf } from "../apps/nyx-lite/evolve.js";
import { pythonWith } from "../support/optional.js";
import { boxcar, pythonJson, scratchFolder } from "../support/process.js";
import { onRanks, RANK_COUNTS } from "../support/ranks.js";
import { words } from "../support/runs.js";
import { saveParticleFiles } from "./particle-files.js";
import { particlesIn } from "./particle-programs.js";

const python = pythonWith("h5py");
const solo = Communicator.solo();
const folder = scratchFolder();
const pathOf = (name: string): string => join(folder, `${name}.hdf5`);
const read = (name: string) => particlesIn(solo, { path: pathOf(name) });
const total = (values: number[]): number => values.reduce((sum, value) => sum + value);

function expectRows(ours: number[][], expected: number[][], tolerance = 1e-14): void {
  expect(ours).toHaveLength(expected.length);
  const errors = ours.flatMap((row, n) => row.map((value, column) => Math.abs(value / expected[n][column] - 1)));
  expect(Math.max(...errors)).toBeLessThan(tolerance);
}

describe.runIf(python)("HDF5 files of particles", () => {
  let truth: Record<"alone" | "gas" | "dark", number[][]>;
  beforeAll(async () => {
    truth = await saveParticleFiles(python, folder);
    await loadReaders(solo, [pathOf("swift")]);
  });

  test.each([
    ["monofonic", 1e-14],
    ["parts.2", 1e-14],
    ["music", 1e-7],
    ["gadget4", 1e-14],
    ["swift", 1e-14],
  ])("%s is read in Mpc, solar masses and peculiar km/s", async (name, tolerance) => {
    expectRows((await read(name)).DM, truth.alone, tolerance);
    const { geometry, redshift } = openInput(solo, pathOf(name));
    expect(geometry.domain.size).toEqual([6, 6, 6]);
    expect(geometry.hi[0]).toBeCloseTo(40, 12);
    expect(redshift).toBeCloseTo(49, 12);
  });

  test("the cosmology is the header's, and what that lacks is not guessed", () => {
    const attributesOf = (name: string) => openInput(solo, pathOf(name)).attributes;
    const near = (value: number) => expect.closeTo(value, 12);
    const cosmology = { omegaMatter: near(0.3), omegaBaryon: near(0.05), omegaRadiation: 0, h: 0.625 };
    for (const name of ["music", "gas.0", "swift-gas.0"]) expect(attributesOf(name).cosmology).toEqual(cosmology);
    expect(attributesOf("music").baryonsUnknown).toBeUndefined();
    expect(attributesOf("gadget4")).toMatchObject({ cosmology: { h: near(0.625) }, baryonsUnknown: true });
    expect(attributesOf("swift").cosmology).toBeUndefined();
  });

  test("gas is a species, and part of the density, with the same bits on any ranks", async () => {
    const expected = await read("swift-gas.1");
    expectRows(expected.gas, truth.gas);
    expectRows(expected.DM, truth.dark);
    expect(expected.mass / (216 * truth.alone[0][4])).toBeCloseTo(1, 12);
    const programs = new URL("particle-programs.js", import.meta.url);
    for (const ranks of RANK_COUNTS)
      expect((await onRanks(ranks, programs, "particlesIn", { path: pathOf("swift-gas.0") }))[0]).toEqual(expected);
  });

  test("fof and spectra of particles take a file, and know gas for the missing mass", async () => {
    const jsonOf = async (...args: string[]) => JSON.parse((await boxcar([...args, "--json"])).stdout);
    const groups = await jsonOf("fof", pathOf("swift-gas.0"), "--link", "0.01", "--min-particles", "1");
    expect(groups.conventions.matterShare).toBeCloseTo(0.25 / 0.3, 12);
    expect(groups.halos.map(({ id }) => id).sort()).toEqual(truth.dark.map((row) => row[3]).sort());
    const counts = await jsonOf("mass-function", pathOf("swift"), "--finder", "fof", "--link", "0.01");
    expect(counts.conventions.forceResolution).toBe(0);
    const spectrum = await jsonOf("spectrum", pathOf("music"), "--mesh", "10", "--redshift-space", "x");
    expect(spectrum.conventions).toMatchObject({ field: "DM", cells: [10, 10, 10], interlaced: true });
  });

  test("the id 0 follows the greatest, and the others stay", async () => {
    expectRows((await read("from-zero")).DM, truth.alone);
  });

  test("the parts of a snapshot are one input", () => {
    const paths = ["parts.0", "parts.1", "parts.2", "swift"].map(pathOf);
    expect(listInputs(paths).inputs).toEqual([paths[0], paths[3]]);
  });

  test.each([
    ["lacking.0", /lacking\.1\.hdf5 is missing; .* has 3 parts/],
    ["mixed.0", /mixed\.1\.hdf5: it differs from .* in its Redshift/],
    ["copied.0", /two particles have the id/],
    ["renamed", /one of 3 parts, which must be named/],
    ["curved", /only a flat universe/],
    ["light", /does not state its units.*Omega_m would be 0\.117 in Mpc\/h/],
    ["nan", /row 7 of \/PartType1 has a value in \/PartType1\/Velocities/],
    ["no-h", /gives Omega_m = 0\.117, and its header has 0\.3/],
    ["shrunk", /span 0\.0\d+ Mpc along x, and its box 40/],
    ["spilling", /span \d{5} Mpc along x, and its box 40/],
    ["still", /has no Velocities/],
    ["short", /should be a dataset of the shape \(216, 3\)/],
    ["miscounted", /counts 4294967512 particles of type 1, but .* hold 216/],
  ])("%s is refused", async (name, message) => {
    await expect(read(name)).rejects.toThrow(InputError);
    await expect(read(name)).rejects.toThrow(message);
  });

  test("a zoom, a file without its baryons, and a mismatch that is allowed are read", async () => {
    for (const name of ["zoom", "dark-only"]) expect((await read(name)).DM).toHaveLength(216);
    expect(() => openInput(solo, pathOf("no-h"), { allowMismatch: true }).particles("DM")).not.toThrow();
  });

  test("other dark energy enters the rate of expansion, and is refused by the fit", () => {
    const snapshot = openInput(solo, pathOf("quintessence"));
    const a = 0.5;
    const attributes = { ...snapshot.attributes, scaleFactor: a };
    const squared = 0.3 / a ** 3 + 0.7 * a ** -1.2 * Math.exp(-0.15);
    expect(lengthUnitsOf(attributes).velocityPerLength).toBeCloseTo(a * 62.5 * Math.sqrt(squared), 10);
    const { criticalDensity, matterDensity } = referencesOf(attributes, 1);
    expect(criticalDensity / matterDensity).toBeCloseTo((squared * a ** 3) / 0.3, 10);
    expect(() => fitParameters({ sigma8: 0.8, spectralIndex: 1 }, snapshot)).toThrow("w_0 = -0.7");
  });

  async function startFrom(name: string, keys = {}) {
    const source = { "nyx.particle_init_type": "HDF5File", "nyx.hdf5_particle_file": `"${pathOf(name)}"` };
    const deck = deckOf({ "amr.n_cell": [4, 4, 4], ...source, ...keys });
    await nyxLite.prepare(deck, solo);
    return start(deck);
  }
  const rowsOf = (amr): number[][] => particlesOf(amr).map(Object.values);
  const onGrid = (amr, field: string): number => 1000 * total(valuesOf(amr, field));
  const UNIVERSE = { "nyx.comoving_OmM": 0.3, "nyx.comoving_OmB": 0.05, "nyx.comoving_h": 0.625 };

  test("a run takes its box and cosmology from the header, and its gas from the gas particles", async () => {
    const amr = await startFrom("gas.0");
    expect(amr.snapshot().attributes).toMatchObject({ scaleFactor: 0.02, cosmology: { omegaMatter: 0.3, h: 0.625 } });
    expectRows(rowsOf(amr), truth.dark);
    expect(onGrid(amr, "density") / total(truth.gas.map((row) => row[4]))).toBeCloseTo(1, 12);
    expect(onGrid(amr, "ymom") / total(truth.gas.map((row) => row[4] * row[6]))).toBeCloseTo(1, 10);
    expectRows(rowsOf(await startFrom("gas.0", { "nyx.do_hydro": 0 })), [...truth.dark, ...truth.gas]);
  });

  test("without gas particles, the gas is the baryons' share of the others", async () => {
    const amr = await startFrom("swift", UNIVERSE);
    expect(particlesOf(amr)[0].mass / truth.dark[0][4]).toBeCloseTo(1, 12);
    expect(onGrid(amr, "density") / total(truth.gas.map((row) => row[4]))).toBeCloseTo(1, 12);
  });

  test("particles are stretched to a box that is typed with fewer digits", async () => {
    const [first] = particlesOf(await startFrom("gas.0", { "geometry.prob_hi": [40.01, 40.01, 40.01] }));
    expect(first.x / truth.dark[0][0]).toBeCloseTo(40.01 / 40, 12);
  });

  test.each([
    ["gas.0", { "nyx.comoving_h": 0.7 }, /nyx.comoving_h.*has h = 0.625/],
    ["gas.0", { "nyx.comoving_OmM": 0.31 }, /nyx.comoving_OmM.*has Omega_m = 0.3;/],
    ["gas.0", { "nyx.comoving_OmB": 0.04 }, /nyx.comoving_OmB.*has Omega_b = 0.05;/],
    ["gas.0", { "nyx.initial_z": 50 }, /nyx.initial_z.*has z = 49/],
    ["gas.0", { "geometry.prob_hi": [25, 25, 25] }, /geometry.prob_hi.*a box of 40 x 40 x 40 Mpc/],
    ["monofonic", {}, /nyx.comoving_OmB/],
    ["quintessence", {}, /w_0 = -0.7.*only a cosmological constant/],
    ["swift", {}, /nyx.comoving_h/],
    ["swift", { ...UNIVERSE, "nyx.comoving_h": 0.7 }, /gives Omega_m = 0.239/],
  ])("a run from %s with %j is refused", async (name, keys, message) => {
    await expect(startFrom(name, keys)).rejects.toThrow(message);
  });

  test("a run has the same state on any ranks, and restarts only if every part is as it was", async () => {
    const cwd = scratchFolder();
    await saveParticleFiles(python, cwd);
    const keys =
      "nyx.particle_init_type=HDF5File nyx.hdf5_particle_file=gas.0.hdf5 amr.n_cell=8 8 8 amr.max_grid_size=4";
    const run = (more: string) =>
      boxcar(words(`run ${keys} amr.blocking_factor=4 amr.check_int=1 amr.plot_int=2 ${more}`), { cwd });
    expect(await run("max_step=2 --out one --compute 1")).toMatchObject({ status: 0 });
    expect(await run("max_step=1 --out two --compute 3")).toMatchObject({ status: 0 });
    expect(await run("max_step=2 --out two --compute 2 --restart")).toMatchObject({ status: 0 });
    expect(await boxcar(words("diff one/plt00002 two/plt00002"), { cwd })).toMatchObject({ status: 0 });
    const edit =
      "import h5py, sys\nwith h5py.File(sys.argv[1], 'a') as file: file['PartType1/Velocities'][0, 0] += 1\nprint(0)";
    await pythonJson(python, edit, join(cwd, "gas.1.hdf5"));
    expect((await run("max_step=3 --out two --compute 1 --restart")).stderr).toMatch(/other contents of gas.0.hdf5/);
  });
});
