import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fofMassFunction } from "#analysis/reeber/index";
import { tinkerFit } from "#analysis/reeber/mass-function/fit";
import { Communicator } from "#src/comm/index";
import { readTable } from "#src/io/index";
import { relativeError } from "../../../support/numbers.js";
import { IS_FULL } from "../../../support/optional.js";
import { boxcar, filesUnder, project, scratchFolder } from "../../../support/process.js";
import { onRanks, RANK_COUNTS } from "../../../support/ranks.js";
import { attributesAt, runTasks } from "../../particle-snapshot.js";
import { clumpy } from "./cases.js";

const programs = new URL("../../particle-snapshot.js", import.meta.url);
const alone = (...jobs) => runTasks(Communicator.solo(), { jobs });

const primordial = { sigma8: 0.8, spectralIndex: 0.96 };

test("Tinker's multiplicity is that of the paper's table, between its rows and at other redshifts", () => {
  const formula = (amplitude, a, b, c) => amplitude * ((0.8 / b) ** -a + 1) * Math.exp(-c / 0.64);
  expect(tinkerFit(200, 0).multiplicity(0.8)).toBeCloseTo(formula(0.186, 1.47, 2.57, 1.19), 12);
  const alpha = 10 ** -((0.75 / Math.log10(700 / 75)) ** 1.2);
  const evolved = formula(0.233 * 3 ** -0.14, 1.74 * 3 ** -0.06, 1.73 * 3 ** -alpha, 1.515);
  expect(tinkerFit(700, 2).multiplicity(0.8)).toBeCloseTo(evolved, 12);
  expect(tinkerFit(3201, 0)).toBeUndefined();
});

test("each mass is counted beside its own fit, with its resolution limit", () => {
  const grouping = { species: "DM", link: 0.2, linkingLength: 0.2, minParticles: 20, periodic: [true, true, true] };
  const densities = { mean: 4e10, matterDensity: 5e10, criticalDensity: 5e10 / 0.3, matterShare: 0.8 };
  const halos = [{ mass: 3e14, m200m: 2e14, m200c: 1.2e14, m500c: null }];
  const geometry = { lengths: [100, 100, 100], cellSize: [1, 1, 1] };
  const count = (options, other = {}) =>
    fofMassFunction(
      { conventions: { ...grouping, ...densities, totalParticles: 1e6, ...other }, halos },
      { geometry, levels: [{ geometry }], attributes: { ...attributesAt(1), primordial } },
      { binsPerDecade: 100, ...options },
    );
  const [group, mean, critical, none] = ["fof", "m200m", "m200c", "m500c"].map((mass) => count({ mass }));
  expect([group, mean, critical].map(({ bins: [{ low, high }] }) => [low, high])).toEqual(
    [2.95e14, 2e14, 1.17e14].map((low) => [low, low * 1.0233].map((edge) => expect.closeTo(edge, -12.2))),
  );
  expect(none).toMatchObject({ bins: [], conventions: { unbinned: 1 } });
  expect([group, mean, critical, none].map(({ published }) => published.definitions.source)).toEqual(
    [/Watson/, /Tinker.* 200 times/, /Tinker.* 667 times/, /Tinker.* 1667 times/].map((text) =>
      expect.stringMatching(text),
    ),
  );
  // dn / dlog10 M = f (mean / M) d ln(1 / sigma) / dlog10 M, with the slope from the next bin.
  halos.push({ m200m: 2.05e14 });
  const [bin, next] = count({ mass: "m200m" }).bins;
  const f = 0.186 * ((bin.sigma / 2.57) ** -1.47 + 1) * Math.exp(-1.19 / bin.sigma ** 2);
  const expected = ((f * 5e10) / Math.sqrt(bin.low * bin.high)) * Math.log(bin.sigma / next.sigma) * 100;
  expect(relativeError(bin.fit, expected)).toBeLessThan(0.005);
  expect(count({}, { link: 0.168 }).bins[0].fit).toBe(null);

  const limitOf = (options) => count(options).conventions.resolvedMass;
  expect(limitOf({ forceResolution: 0 })).toBe(300 * 4e10);
  expect(limitOf({ forceResolution: 0, mass: "m200c", resolvedParticles: 50 })).toBe(50 * 5e10);
  expect(relativeError(limitOf({}), 200 * 4e10 * 4.18879)).toBeLessThan(1e-6);
  expect(relativeError(limitOf({ mass: "m200m" }), 200 * 5e10 * 4.18879 * 8)).toBeLessThan(1e-6);
});

test.runIf(IS_FULL)(
  "the mass function is the same from its own groups on 3 ranks as from a fof task's table",
  async () => {
    const given = clumpy(8, 1000);
    const [used, own, borrowed] = Array.from({ length: 3 }, scratchFolder);
    const type = "mass-function";
    const counting = { mass: "m200m", resolvedParticles: 30, forceResolution: 0 };
    const job = { type, given, options: { minParticles: 10, ...counting }, folder: own };
    await onRanks(3, programs, "runTasks", { jobs: [job] });
    const [{ halos }, { bins }, ...refusals] = alone(
      { type: "fof", given, options: { minParticles: 10 }, folder: used },
      { type, given, options: { halos: "groups", ...counting }, used, folder: borrowed },
      { type, given, options: { halos: "groups", link: 0.1 }, used },
      { type, given, options: { halos: "groups", finder: "density" }, used },
      { type, given, options: { finder: "fof", boundary: 3 } },
      { type, given, options: { finder: "density", mass: "m200m" } },
      { type, given, options: { mass: "m200c" } },
    );
    expect(bins.reduce((total, { count }) => total + count, 0)).toBe(halos.filter(({ m200m }) => m200m).length);
    expect(filesUnder(borrowed)).toEqual(filesUnder(own));
    expect(readFileSync(join(own, "mass-function.ecsv"), "utf8")).toMatch(/,False\n.*,True\n/);
    expect(readFileSync(join(own, "mass-function.svg"), "utf8")).toContain("resolution limit");
    expect(refusals).toEqual(
      [
        /give link to that task/,
        /groups does not find its halos with density/,
        /boundary is an option of the finder density/,
        /mass is an option of the finder fof/,
        /m200c needs the critical density/,
      ].map((text) => expect.stringMatching(text)),
    );
  },
);

test("a merger tree follows groups that merge across a face, on any ranks", async () => {
  /** Three clumps of 40, 30 and 25 particles, with ids from 1, 101 and 201. */
  const at = (step, ...xs) => ({
    step,
    particles: [40, 30, 25].flatMap((size, clump) =>
      Array.from({ length: size }, (_, n) => [xs[clump] + 0.001 * n, 4, 4, 100 * clump + n + 1, 2, 0, 0, 0]),
    ),
  });
  const trees = [];
  for (const ranks of RANK_COUNTS) {
    const [first, second] = [0, 1].map(() => scratchFolder());
    const options = { finder: "fof" };
    const jobs = [
      { type: "merger-tree", given: at(1, 4, 1, 7), options, folder: first },
      { type: "merger-tree", given: at(2, 3.99, 0.05, 7.9), options, folder: second, previous: first },
    ];
    const [[, { halos, links }]] = await onRanks(ranks, programs, "runTasks", { jobs });
    expect(halos).toEqual([
      { id: 101, branch: 1, firstStep: 1, mass: 110, particles: 55, progenitors: 2, mainProgenitor: 101 },
      { id: 1, branch: 0, firstStep: 1, mass: 80, particles: 40, progenitors: 1, mainProgenitor: 1 },
    ]);
    expect(links[2]).toMatchObject({ id: 201, descendant: 101, shared: 25, main: false });
    trees.push(filesUnder(second));
  }
  for (const tree of trees) expect(tree).toEqual(trees[0]);
});

test.runIf(IS_FULL)(
  "a run's groups and spectra are the same in situ, on sidecars, offline and from the commands",
  async () => {
    const folder = scratchFolder();
    const tasks = [
      "analysis.tasks=fof mass-function merger-tree spectrum",
      "analysis.fof.min_particles=5",
      "analysis.fof.members=1",
      "analysis.fof.profile_bins=3",
      "analysis.mass-function.halos=fof",
      "analysis.merger-tree.halos=fof",
      "analysis.spectrum.mesh=24",
      "analysis.spectrum.redshift_space=z",
    ];
    const small = [
      "amr.n_cell=16 16 16",
      "amr.max_grid_size=8",
      "geometry.prob_hi=20 20 20",
      "nyx.relative_max_change_a=0.3",
    ];
    const succeed = async (...words) => {
      const { status, stdout, stderr } = await boxcar(words, { cwd: folder });
      expect(status, stderr).toBe(0);
      return stdout;
    };
    const run = ["run", project("examples/halos/inputs"), ...small, ...tasks];
    await succeed(...run, "--out", "situ", "--compute", "2");
    await succeed(...run, "--out", "side", "--compute", "1", "--sidecars", "3");
    const products = filesUnder(join(folder, "situ/analysis"));
    expect(filesUnder(join(folder, "side/analysis"))).toEqual(products);

    const label = Object.keys(products)
      .find((name) => name.endsWith("fof.ecsv"))
      .split("/")[1];
    const plotfile = join(folder, `situ/plt${label}`);
    // The deck's sigma_8 is not given again: it comes from the plotfile.
    await succeed("analyze", plotfile, ...tasks, "--out", "offline");
    expect(filesUnder(join(folder, "offline/analysis"))).toEqual(products);

    const { halos } = JSON.parse(await succeed("fof", plotfile, "--min-particles", "5", "--json"));
    const table = readTable(join(folder, "situ/analysis/fof", label, "fof.ecsv"));
    expect(halos.length).toBeGreaterThan(2);
    expect(halos.map(({ mass }) => mass)).toEqual([...table.numbers("mass")]);
    const tree = readTable(join(folder, "situ/analysis/merger-tree", label, "branches.ecsv"));
    expect([...tree.numbers("id")]).toEqual(halos.map(({ id }) => id));

    // Plotfiles of 0.1.0 have sigma_8 only among their deck's keys.
    const description = JSON.parse(readFileSync(join(plotfile, "boxcar.json"), "utf8"));
    description.attributes.primordial = undefined;
    writeFileSync(join(plotfile, "boxcar.json"), JSON.stringify(description));
    const { conventions } = JSON.parse(await succeed("mass-function", plotfile, "--mass", "m200m", "--json"));
    expect(conventions.fit).toMatchObject({
      sigma8: 0.81,
      spectralIndex: 0.965,
      source: expect.stringMatching(/Tinker/),
    });
  },
);
