import { expect, test } from "vitest";
import { powerSpectrum } from "#analysis/gimlet/index";
import { linearSpectrum } from "#src/physics/index";
import { bisect, figure, largest, mean, relativeError, sum } from "../../support/numbers.js";
import { IS_FULL } from "../../support/optional.js";
import { inThisTier, onRanks } from "../../support/ranks.js";
import { cube, evolve, finish, LCDM, particlesOf, row, SMALL_BOX, start, valuesOf } from "./evolve.js";

/** D(1) / D(0.02) for Omega_m = 0.3, from D = a 2F1(1/3, 1; 11/6; -7 a^3 / 3). */
const GROWTH_SINCE_49 = 38.94918;

/** Mean distances from Zel'dovich's solution in Einstein-de Sitter, relative to its amplitudes, halfway to collapse. */
function pancakeErrors(cells: number, axis: number, keys = {}) {
  const length = 64;
  const a = 0.25;
  const grown = 0.5;
  const universe = { ...LCDM, "nyx.comoving_OmM": 1, "nyx.initial_z": 99, "nyx.final_a": a };
  const wave = { "nyx.problem": "pancake", "prob.idir": axis + 1, "prob.amplitude": (0.01 / a) * grown };
  const amr = evolve({ ...row(cells, axis, length), ...universe, ...wave, ...keys });
  const reach = grown / (2 * Math.PI);
  const shift = (q: number): number => reach * Math.sin(2 * Math.PI * q);
  const origin = (x: number): number => bisect((q) => x - q - shift(q), -1, 2);
  const speed = (70 * length) / Math.sqrt(a);
  const particles = particlesOf(amr).map((particle, n) => {
    const x = particle["xyz"[axis]] / length - n / cells;
    const u = particle[`${"xyz"[axis]}vel`] / speed;
    return [x - Math.round(x), u].map((value) => Math.abs(value - shift(n / cells)) / reach);
  });
  const errors = { position: mean(particles.map(([x]) => x)), velocity: mean(particles.map(([, u]) => u)) };
  if (!amr.snapshot().fieldNames.includes("density")) return errors;
  const [density, flow] = ["density", `${"xyz"[axis]}_velocity`].map((name) => valuesOf(amr, name));
  const contrast = (i: number): number => (origin((i + 1) / cells) - origin(i / cells)) * cells;
  return {
    ...errors,
    density: mean(density.map((value, i) => relativeError(value / mean(density), contrast(i)))),
    flow: mean(flow.map((u, i) => Math.abs(u / speed - shift(origin((i + 0.5) / cells))) / reach)),
  };
}

test("a pancake follows Zel'dovich's solution until shells cross", () => {
  const [coarse, fine] = [32, 128].map((cells) => figure(`${cells} cells`, pancakeErrors(cells, 0)));
  for (const [name, limit] of Object.entries({ position: 0.005, velocity: 0.005, density: 0.015, flow: 0.005 })) {
    expect(fine[name]).toBeLessThan(Math.min(limit, coarse[name] / 2.5));
  }
  for (const axis of [1, 2]) expect(pancakeErrors(32, axis).density).toBeCloseTo(coarse.density, 8);
});

test("so does dark matter alone", () => {
  const { position, velocity, ...gas } = figure(
    "128 cells",
    pancakeErrors(128, 0, { "nyx.do_hydro": 0, "nyx.comoving_OmB": 0 }),
  );
  expect(gas).toEqual({});
  expect(position).toBeLessThan(0.005);
  expect(velocity).toBeLessThan(0.005);
});

test("a faint wave grows as linear theory says in LCDM", () => {
  const wave = { "nyx.problem": "pancake", "prob.amplitude": 1e-4, "nyx.initial_z": 49, "nyx.final_z": 0 };
  const amr = start({ ...row(64, 0, 200), ...LCDM, ...wave });
  const amplitudes = (): number[] =>
    ["density", "particle_mass_density"].map((name) =>
      sum(valuesOf(amr, name).map((value, i) => value * Math.cos((2 * Math.PI * (i + 0.5)) / 64))),
    );
  const before = amplitudes();
  finish(amr);
  for (const [n, after] of amplitudes().entries()) {
    expect(figure("error in growth", relativeError(after / before[n], GROWTH_SINCE_49))).toBeLessThan(0.005);
  }
});

test("step 0 has the mean densities of the cosmology, and the linear spectrum", () => {
  const cells = 32;
  const length = 400;
  const amr = start({ ...SMALL_BOX, ...cube(cells, length), "nyx.initial_z": 49, "ic.fixed_amplitude": 1 });
  const [gas, dark] = ["density", "particle_mass_density"].map(
    (name) => mean(valuesOf(amr, name)) / (2.77536e11 * 0.49),
  );
  expect([gas, dark]).toEqual([expect.closeTo(0.05, 5), expect.closeTo(0.25, 5)]);

  const today = linearSpectrum({ omegaMatter: 0.3, omegaBaryon: 0.05, h: 0.7 }, { sigma8: 0.8, spectralIndex: 0.96 });
  // A lattice on the cells' corners, deposited by cloud-in-cell, has a differenced and averaged displacement.
  const shells = Array.from({ length: cells }, () => []);
  amr.snapshot().geometry.domain.forEachCell((...index) => {
    const mode = index.map((m) => m - cells / 2);
    const size = Math.hypot(...mode);
    const [x, y, z] = mode.map((m) => (Math.PI * m) / cells);
    const { sin, cos } = Math;
    const window =
      (x * sin(x) * cos(y) * cos(z) + y * cos(x) * sin(y) * cos(z) + z * cos(x) * cos(y) * sin(z)) /
      (x * x + y * y + z * z);
    shells[Math.round(size)].push((today((2 * Math.PI * size) / length) * window ** 2) / GROWTH_SINCE_49 ** 2);
  });
  for (const field of ["density", "particle_mass_density"]) {
    const power = powerSpectrum(amr.snapshot(), { field }).power.slice(0, cells / 4);
    expect(
      figure("worst shell", largest(power.map((value, n) => relativeError(value, mean(shells[n + 1]))))),
    ).toBeLessThan(0.003);
  }
});

test.each([5 / 3, 1.4, 2])("uniform gas with gamma = %d cools as a^(3 - 3 gamma), and slows as 1 / a", (gamma) => {
  const gas = { "nyx.problem": "sound-wave", "prob.amplitude": 0, "prob.velocity": [1, 0, 0], "nyx.gamma": gamma };
  const amr = start({ ...cube(2, 10), ...LCDM, ...gas, "nyx.initial_z": 9, "nyx.final_z": 0 });
  const [before] = valuesOf(amr, "Temp");
  finish(amr);
  expect(figure("error in T", relativeError(valuesOf(amr, "Temp")[0], before * 10 ** (3 - 3 * gamma)))).toBeLessThan(
    1e-11,
  );
  expect(valuesOf(amr, "xmom")[0]).toBeCloseTo(0.1, 13);
});

test("self-gravitating gas and particles keep their mass, and gain no momentum", () => {
  const amr = start({ ...SMALL_BOX, "nyx.final_z": 3 });
  const masses = (): number[] => ["density", "particle_mass_density"].map((name) => amr.snapshot().field(name).sum());
  const before = masses();
  finish(amr);
  expect(figure("mass drift", largest(masses().map((mass, n) => relativeError(mass, before[n]))))).toBeLessThan(1e-13);
  const { cellVolume } = amr.snapshot().geometry;
  const momenta = [
    ...valuesOf(amr, "xmom").map((p) => p * cellVolume),
    ...particlesOf(amr).map((p) => p.mass * p.xvel),
  ];
  expect(figure("net momentum", Math.abs(sum(momenta)) / sum(momenta.map(Math.abs)))).toBeLessThan(1e-11);
});

test("the two couplings of cooling agree, and the thermal-history keys act in both", () => {
  const temperatureWith = (keys): number =>
    mean(valuesOf(evolve({ ...SMALL_BOX, ...cube(2, 100), "nyx.final_z": 4, ...keys }), "Temp"));
  const flash = { "nyx.reionization_zHI_flash": 6, "nyx.reionization_T_zHI": 3e4 };
  const [strang, coupled] = [0, 1].map((sdc) =>
    [{}, { "nyx.uvb_density_A": 2 }, { ...flash, "nyx.final_z": 6.1 }, { ...flash, "nyx.final_z": 5.999 }].map((keys) =>
      temperatureWith({ "nyx.sdc_split": sdc, ...keys }),
    ),
  );
  expect(largest(strang.map((T, n) => relativeError(T, coupled[n])))).toBeLessThan(0.005);
  const [plain, boosted, beforeFlash, afterFlash] = coupled;
  // T goes as the heating to the power 1 / 1.7 once it has forgotten reionisation, and to the power 1 before.
  expect(boosted / plain).toBeGreaterThan(2 ** (1 / 1.7));
  expect(boosted / plain).toBeLessThan(2);
  expect(relativeError(beforeFlash, 0.021 * 7.1 ** 2)).toBeLessThan(1e-9);
  expect(relativeError(afterFlash, 3e4)).toBeLessThan(0.002);
});

test.runIf(IS_FULL)("the bits do not depend on ranks or boxes", async () => {
  const blast = { "nyx.problem": "sedov", "prob.r_init": 0.3, "nyx.lo_bc": [1, 3, 5], "nyx.hi_bc": [2, 4, 2] };
  const decks = [
    { ...SMALL_BOX, "nyx.initial_z": 11, "nyx.sdc_split": 1 },
    { ...SMALL_BOX, "nyx.initial_z": 11, "nyx.ppm_type": 0 },
    { ...cube(8), ...blast },
  ];
  const stateOn = async (ranks: number, side: number) => {
    const sized = decks.map((deck) => ({ ...deck, max_step: 8, "amr.max_grid_size": side }));
    const shares = await onRanks(ranks, new URL("evolve.js", import.meta.url), "finalStates", { decks: sized });
    return decks.map((_, n) => Object.assign({}, ...shares.map((share) => share[n])));
  };
  const expected = await stateOn(1, 8);
  expect(expected.map((state) => Object.keys(state).length)).toEqual([1024, 1024, 512]);
  for (const [ranks, side] of inThisTier([
    [2, 4],
    [3, 4],
    [5, 8],
  ]))
    expect(await stateOn(ranks, side)).toEqual(expected);
});
