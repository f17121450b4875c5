import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  gimlet,
  lymanAlpha,
  pdf,
  powerSpectrum,
  temperatureDensity,
  withNeutralHydrogen,
} from "#analysis/gimlet/index";
import { Communicator } from "#src/comm/index";
import { largest, relativeError } from "../../support/numbers.js";
import { hasTransport, IS_FULL, IS_LONG, TRANSPORTS } from "../../support/optional.js";
import { filesUnder, scratchFolder } from "../../support/process.js";
import { inThisTier, onRanks } from "../../support/ranks.js";
import { on, rowsOf, runIn, words } from "../../support/runs.js";
import { AT_Z3, forestCell, gasSnapshot, gimletFiles, runTask } from "./gas.js";

const forest = gasSnapshot();
const distance = (found, expected) => largest(found.map((value, n) => relativeError(value, expected[n])));

test("each part is what its own function gives", () => {
  const { lya, temperatureDensity: plane, pdfs, spectra } = gimlet(forest, { edges: "data", weight: "mass" });
  expect(lya.axes).toEqual(lymanAlpha(forest).axes);
  expect({ ...plane, conventions: 0 }).toEqual({
    ...temperatureDensity(forest, { bins: 400, weight: "mass" }),
    conventions: 0,
  });
  const gas = withNeutralHydrogen(forest);
  const fields = {
    baryon: "density",
    darkMatter: "particle_mass_density",
    matter: "density+particle_mass_density",
    neutralHydrogen: "n_HI",
  };
  for (const [name, field] of Object.entries(fields)) {
    const options = { field, bins: pdfs[name].count.length, log: true, relative: field !== "n_HI", weight: "mass" };
    expect(pdfs[name]).toEqual(pdf(gas, options));
    expect(distance(spectra[name].power, powerSpectrum(gas, { field }).power)).toBeLessThan(1e-12);
  }
});

test("the power-weighted k of all matter is that of the summed field", () => {
  const large = gasSnapshot({ size: [22, 22, 22], maxGridSize: 32 });
  const { matter } = gimlet(large, { shells: "gimlet", axis: "x" }).spectra;
  const expected = powerSpectrum(large, { field: "density+particle_mass_density", shells: "gimlet" });
  expect(distance(matter.kWeighted, expected.kWeighted)).toBeLessThan(1e-12);
});

test("a window and shot noise are taken out of the dark matter alone", () => {
  const wave = (_, i) => ({
    density: 6e9,
    Temp: 1e4,
    xmom: 0,
    particle_mass_density: 18e9 * (1 + 0.1 * Math.cos((Math.PI * i) / 4)),
  });
  const snapshot = gasSnapshot({ size: [8, 8, 8], cell: wave });
  const first = (options) => gimlet(snapshot, { axis: "x", ...options }).spectra.matter.power[0];
  // Two of the first shell's 18 modes hold V A^2 / 4 each, and dark matter is 3/4 of the mass.
  const plain = (0.75 ** 2 * 2 * 8 * 0.1 ** 2) / 4 / 18;
  expect(first({ shotNoise: 0.5 })).toBeCloseTo(plain - 0.75 ** 2 * 0.5, 14);
  expect(first({ window: "cic" })).toBeCloseTo(plain / (Math.sin(Math.PI / 8) / (Math.PI / 8)) ** 4, 14);
});

test("dark matter is asked for by name, unless the simulation has none or the user does without", () => {
  const cell = (random) => {
    const { particle_mass_density: _, ...gas } = forestCell(random);
    return gas;
  };
  const partsOf = (attributes, options = {}) =>
    Object.keys(runTask("gimlet", gasSnapshot({ cell, attributes }), { axis: "x", ...options }).result.spectra);
  expect(() => partsOf(AT_Z3)).toThrow(
    'the field "particle_mass_density" (give --dark-matter-field or --no-dark-matter)',
  );
  expect(partsOf(AT_Z3, { darkMatter: false })).toEqual(["baryon", "neutralHydrogen"]);
  expect(partsOf({ ...AT_Z3, matterField: "density" })).toEqual(["baryon", "neutralHydrogen"]);
});

const CASES = [
  {
    size: [12, 9, 10],
    fine: [
      [4, 0, 2],
      [11, 7, 9],
    ],
    options: { skewerStride: 2, profile: "voigt", meanFlux: 0.6, weight: "mass" },
  },
  // Fewer planes than ranks, and fewer boxes.
  { size: [3, 2, 4], options: { skewers: true } },
];

test("products and skewers are the same bytes on any ranks, whatever the boxes", async () => {
  const home = scratchFolder();
  const expected = gimletFiles(Communicator.solo(), {
    cases: CASES.map((shape) => ({ ...shape, maxGridSize: 32 })),
    folder: home,
  });
  expect(Object.keys(filesUnder(home))).toHaveLength(12);
  for (const [ranks, maxGridSize, transport] of inThisTier([
    [2, 4],
    [3, 8, hasTransport("mpich") ? "mpich" : "threads"],
    [5, 6],
  ])) {
    const folder = scratchFolder();
    const cases = CASES.map((shape) => ({ ...shape, maxGridSize }));
    const [found] = await onRanks(
      ranks,
      new URL("gas.js", import.meta.url),
      "gimletFiles",
      { cases, folder },
      transport,
    );
    expect(found).toEqual(expected);
    expect(filesUnder(folder)).toEqual(filesUnder(home));
  }
});

const DECK = `
max_step = 2
amr.n_cell = 12 12 12
amr.max_grid_size = 8
amr.plot_int = 1
geometry.prob_hi = 48 48 48
geometry.is_periodic = 1 1 1
nyx.problem = lya
nyx.comoving_OmM = 0.31
nyx.comoving_OmB = 0.049
nyx.comoving_h = 0.68
nyx.initial_z = 6
nyx.reionization_zHI_flash = 5.95
nyx.reionization_T_zHI = 2e4
nyx.particle_init_type = Zeldovich
ic.sigma_8 = 0.81
ic.n_s = 0.965
analysis.tasks = lya temperature-density gimlet
analysis.temperature-density.weight = mass
analysis.gimlet.axis = z
analysis.gimlet.skewers = 1
analysis.gimlet.tau_eff = 0.0023 3.65
`;

const PLACEMENTS = IS_LONG
  ? TRANSPORTS.filter(hasTransport).flatMap((transport) =>
      ["in situ", "sidecars", "offline"].flatMap((place) =>
        [1, 2, 3, 5].slice(place === "sidecars" ? 1 : 0).map((ranks) => [place, ranks, transport]),
      ),
    )
  : [
      ["sidecars", 3, "threads"],
      ["offline", 1, "threads"],
    ];

test.runIf(IS_FULL)(
  "through reionisation, a run writes the same bytes in situ, on sidecars and offline",
  async () => {
    const deck = join(scratchFolder(), "inputs");
    writeFileSync(deck, DECK);
    const inSitu = await runIn(["run", deck]);
    expect(inSitu).toMatchObject({ status: 0, stderr: expect.not.stringContaining("warning") });
    const fluxes = ["00000", "00002"].map(
      (step) => rowsOf(join(inSitu.out, "analysis/lya", step, "lya.ecsv"))[0].mean_flux,
    );
    expect([fluxes[0], fluxes[1] > 0]).toEqual([0, true]);
    const commands = {
      "in situ": ["run", deck],
      sidecars: ["run", deck],
      offline: ["analyze", inSitu.out, "--deck", deck],
    };
    for (const [place, ranks, transport] of PLACEMENTS) {
      const flags = `--ranks ${ranks} ${place === "sidecars" ? `--sidecars ${Math.ceil(ranks / 2)}` : ""}`;
      const { out } = await runIn([...commands[place], ...words(flags)], on(transport, ranks));
      expect(filesUnder(join(out, "analysis")), `${place} ${flags} on ${transport}`).toEqual(
        filesUnder(join(inSitu.out, "analysis")),
      );
    }
  },
  600_000,
);
