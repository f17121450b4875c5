// Plotfiles, checkpoints and decks of real AMReX and Nyx, against the values recorded with them.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { describe, expect, test } from "vitest";
import { Box, BoxArray, DistributionMap, Geometry, MultiFab, ParticleContainer, summarize } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { Deck, NYX_BASE_UNITS, openInput } from "#src/io/index";
import { inspectMultiFab, readMultiFab } from "#src/io/plotfile/multifab/multifab-reader";
import { inspectParticles, readParticles } from "#src/io/plotfile/particles/particle-reader";
import { contentsOf } from "../io/programs.js";
import { hasShared, shared } from "../support/optional.js";
import { onRanks } from "../support/ranks.js";

const present = hasShared();
const solo = Communicator.solo();

const namesUnder = (folder) =>
  present ? readdirSync(shared(folder), { recursive: true }).map((name) => join(folder, name)) : [];
const cases = ["plotfiles", "nyx/runs"]
  .flatMap(namesUnder)
  .filter((name) => name.endsWith("expected.json"))
  .map(dirname);

const SPECIAL = { nan: Number.NaN, inf: Infinity, "-inf": -Infinity };

function statisticsOf(arrays) {
  const found = { min: Infinity, max: -Infinity, nan: 0, pos_inf: 0, neg_inf: 0 };
  for (const values of arrays) {
    for (const value of values) {
      if (Number.isFinite(value)) [found.min, found.max] = [Math.min(found.min, value), Math.max(found.max, value)];
      else found[value > 0 ? "pos_inf" : value < 0 ? "neg_inf" : "nan"]++;
    }
  }
  return found;
}

function checkLevel(snapshot, found, { level, step, domain, dx, boxes, fields }) {
  expect([found.step, found.geometry.domain, found.boxes]).toEqual([step, [domain.lo, domain.hi], boxes]);
  expect(snapshot.levels[level].geometry.cellSize).toEqual(dx.map((size) => expect.closeTo(size, 14)));
  for (const [name, { min, max, nan, pos_inf, neg_inf, samples }] of Object.entries(fields)) {
    const statistics = statisticsOf(found.values[name]);
    expect({ ...statistics, min: statistics.min + 0, max: statistics.max + 0 }).toEqual({
      min: min + 0,
      max: max + 0,
      nan,
      pos_inf,
      neg_inf,
    });
    const field = snapshot.field(name, level);
    const values = samples.map(({ index }) =>
      field
        .fab(field.boxes.find(...index))
        .read()
        .get(...index),
    );
    expect(values).toEqual(samples.map(({ value }) => SPECIAL[value] ?? value));
  }
}

function checkParticles({ species, levels }, { count_per_level, components, stats, samples }) {
  expect(species).toEqual([{ name: "DM", reals: components.slice(3) }]);
  expect(levels.map(({ particles }) => particles.DM.length)).toEqual(count_per_level);
  const byId = new Map(levels.flatMap(({ particles }) => particles.DM).map((row) => [row[3], row.toSpliced(3, 1)]));
  expect(byId.size).toBe(count_per_level.reduce((a, b) => a + b));
  for (const { id, cpu, values } of samples) expect(byId.get(id + cpu * (2 ** 31 - 1))).toEqual(values);
  for (const [n, name] of components.entries()) {
    const column = [...byId.values()].map((row) => row[n]);
    expect(statisticsOf([column])).toMatchObject({ min: stats[name].min, max: stats[name].max });
    const scale = column.length * Math.max(-stats[name].min, stats[name].max);
    expect(Math.abs(column.reduce((a, b) => a + b) - stats[name].sum)).toBeLessThanOrEqual(1e-12 * scale);
  }
}

describe.skipIf(!present)("real plotfiles", () => {
  test.each(cases)("%s gives its expected.json", (name) => {
    const expected = JSON.parse(readFileSync(shared(`${name}/expected.json`), "utf8"));
    const snapshot = openInput(solo, shared(name));
    const contents = contentsOf(snapshot);
    const { fieldNames, time, geometry, levels } = snapshot;
    expect([fieldNames, time, geometry.lo, geometry.hi]).toEqual([
      expected.fields,
      expected.time,
      expected.prob_lo,
      expected.prob_hi,
    ]);
    expect(levels.slice(1).map((_, n) => snapshot.ratio(n + 1)[0])).toEqual(expected.ref_ratios);
    for (const level of expected.levels) checkLevel(snapshot, contents.levels[level.level], level);
    for (const field of fieldNames) {
      const scale = expected.levels.reduce((sum, level) => sum + level.fields[field].abs_sum_uncovered, 0);
      expect(Math.abs(summarize(snapshot, field).integral - expected.integrals[field])).toBeLessThanOrEqual(
        1e-12 * scale,
      );
    }
    if (expected.particles) checkParticles(contents, expected.particles.DM);
    if (snapshot.attributes.cosmology) expect(snapshot.attributes.scaleFactor).toBe(expected.comoving_a);
  });

  test("five ranks read what one does", async () => {
    const paths = cases.filter((name) => !name.includes("lya32")).map(shared);
    const [contents] = await onRanks(5, new URL("../io/programs.js", import.meta.url), "read", { paths });
    const same = paths.filter((path, n) => isDeepStrictEqual(contents[n], contentsOf(openInput(solo, path))));
    expect(same).toEqual(paths);
  });

  test("Nyx's give their cosmology, gas, units and periodic axes", () => {
    const [lya, sod] = ["lya32/plt00325", "sod/plt_x_00034"].map((name) => openInput(solo, shared(`nyx/runs/${name}`)));
    expect(lya.attributes).toEqual({
      units: NYX_BASE_UNITS,
      scaleFactor: 0.250000000002487,
      cosmology: { omegaMatter: 0.27, omegaBaryon: 0.045, omegaRadiation: 0, h: 0.71 },
      gas: { gamma: 5 / 3, hydrogenFraction: 0.76 },
      matterField: "density+particle_mass_density",
    });
    expect(["density", "Temp"].map((name) => lya.unitOf(name))).toEqual(["solMass / Mpc3", "K"]);
    expect(sod.attributes).toEqual({ gas: { gamma: 1.4, hydrogenFraction: 0.76 } });
    expect([sod.geometry.periodic, sod.unitOf("density")]).toEqual([[false, true, true], ""]);
  });

  test("the same readers take a Nyx checkpoint's state and particles", () => {
    const folder = shared("nyx/runs/checkpoint-lya16/chk00002");
    const stored = inspectMultiFab(join(folder, "Level_0/SD_0_New_MF"));
    const boxes = BoxArray.unpack(stored.corners);
    const owners = DistributionMap.balanced(boxes, 1);
    const state = new MultiFab(solo, boxes, owners, { components: 2, ghosts: 2 });
    readMultiFab(stored, state, [5, 0]);
    const minima = readFileSync(join(folder, "Level_0/SD_0_New_MF_H"), "utf8").split("\n8,6\n")[1].trim().split("\n");
    const least = (component) => Math.min(...minima.map((row) => Number(row.split(",")[component])));
    expect([state.min(0), state.min(1)]).toEqual([least(5), least(0)]);

    const species = inspectParticles(join(folder, "DM"));
    const particles = new ParticleContainer(
      solo,
      new Geometry(Box.ofSize(16), { hi: [8, 8, 8] }),
      boxes,
      owners,
      species.names,
    );
    readParticles(solo, species, [0], particles);
    const ids = Float64Array.from([...particles.localTiles()].flatMap((tile) => [...tile.column("id")])).sort();
    expect([ids.length, ids.every((id, n) => id === n + 1)]).toEqual([32768, true]);
  });

  test("Nyx's decks load", () => {
    const decks = namesUnder("nyx/decks").filter((name) => /\/inputs[^/]*$/.test(name));
    expect(decks.length).toBeGreaterThan(5);
    for (const name of decks) expect(Deck.load(shared(name)).numbers("amr.n_cell")).toHaveLength(3);
    const lya = Deck.load(shared("nyx/decks/lya32/inputs.rt"));
    expect([lya.number("nyx.h_species"), lya.string("amr.probin_file")]).toEqual([0.76, ""]);
    expect(lya.file("nyx.uvb_rates_file")).toBe(shared("nyx/decks/lya32/TREECOOL_middle"));
  });
});
