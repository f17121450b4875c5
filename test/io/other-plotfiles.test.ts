// Plotfiles whose fields are not one to a name in cells: on nodes or faces, named twice, or missing.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { powerSpectrum } from "#analysis/gimlet/index";
import { findHalos } from "#analysis/reeber/index";
import { summarize } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { openInput } from "#src/io/index";
import { foreignPlotfile } from "../support/foreign-plotfile.js";
import { onRanks } from "../support/ranks.js";
import { contentsOf } from "./programs.js";

const solo = Communicator.solo();
const programs = new URL("programs.js", import.meta.url);
const REFINED = [
  [4, 4, 4],
  [11, 11, 11],
];

test.each([
  [[1, 1, 1], "nodes"],
  [[1, 0, 1], "edges"],
  [[0, 1, 0], "faces"],
])("data of the index type %s are averaged from %s to cells", (indexType, averagedFrom) => {
  const phi = (x: number, y: number, z: number) => x * y + 2 * z;
  const snapshot = openInput(solo, foreignPlotfile({ cells: [8, 8, 8], indexType, refined: REFINED, fields: { phi } }));
  expect(snapshot.attributes.averagedFrom).toBe(averagedFrom);
  for (const [level, { geometry }] of snapshot.levels.entries()) {
    for (const fab of snapshot.field("phi", level).localFabs())
      fab.box.forEachCell((...cell) => expect(fab.read().get(...cell)).toBe(phi(...geometry.cellCenter(...cell))));
  }
  expect(summarize(snapshot, "phi").integral).toBe(512 * (4 * 4 + 2 * 4));
  expect(() => powerSpectrum(snapshot)).toThrow(`a spectrum needs cell-centred data; these are on ${averagedFrom}`);
});

test("both components of one name can be reached", () => {
  const fields = [1, 2, 3].map((value) => [value === 2 ? "other" : "rho", () => value]);
  const snapshot = openInput(solo, foreignPlotfile({ cells: [4, 4], fields }));
  expect(snapshot.fieldNames.map((name) => [name, summarize(snapshot, name).max])).toEqual([
    ["rho", 1],
    ["other", 2],
    ["rho_2", 3],
  ]);
});

test("a plotfile of particles alone opens, whether or not its header names a MultiFab", () => {
  const particles = { ions: { reals: ["weight"], rows: [[-0.9, 0.7, 5]] } };
  const path = foreignPlotfile({ cells: [8, 4], lo: [-1, 0], hi: [0.2, 1], particles });
  const expected = {
    fields: [],
    levels: [
      {
        boxes: [0, 4].map((i) => ({ lo: [i, 0, 0], hi: [i + 3, 3, 0] })),
        particles: { ions: [[-0.9, 0.7, 0.5, 1, 5]] },
      },
    ],
  };
  expect(contentsOf(openInput(solo, path))).toMatchObject(expected);
  appendFileSync(join(path, "Header"), "Level_0/Cell\n");
  expect(contentsOf(openInput(solo, path))).toMatchObject(expected);
});

describe("a plotfile of Nyx's without particle_mass_density", () => {
  const job_info = " Nyx Job Information\ngeometry.is_periodic = 1 1 1\nnyx.do_dm_particles = 1\n";
  const nyx = { cells: [8, 8, 8], fields: { density: () => 1 }, files: { job_info, comoving_a: "0.25\n" } };
  // One at the centre of a cell, and one on the corner of eight, half of which lie across a face.
  const rows = [
    [3.5, 3.5, 3.5, 100],
    [0, 7, 7, 80],
  ];
  const particles = { DM: { reals: ["mass"], rows } };

  test("has its particles deposited", () => {
    const snapshot = openInput(solo, foreignPlotfile({ ...nyx, particles }));
    const { conventions, halos } = findHalos(snapshot, { boundary: 5, absolute: true });
    expect(conventions.field).toBe("density+particle_mass_density");
    expect(halos.map(({ cells, mass }) => [cells, mass])).toEqual([
      [1, 101],
      [8, 88],
    ]);
    expect(snapshot.unitOf("particle_mass_density")).toBe("solMass / Mpc3");
  });

  test("keeps their mass on refined levels, with the same bits on any ranks", async () => {
    const path = foreignPlotfile({ ...nyx, particles, refined: REFINED });
    expect(summarize(openInput(solo, path), "particle_mass_density").integral).toBe(180);
    const [[contents]] = await onRanks(3, programs, "read", { paths: [path] });
    expect(contents).toEqual(contentsOf(openInput(solo, path)));
  });

  test("and without particles does not pass its gas for all matter", () => {
    expect(() => findHalos(openInput(solo, foreignPlotfile(nyx)))).toThrow('there is no field "particle_mass_density"');
  });
});

test("the corners of a plane's cells are nodes", () => {
  const path = foreignPlotfile({ cells: [4, 4], indexType: [1, 1], fields: { phi: () => 1 } });
  expect(openInput(solo, path).attributes.averagedFrom).toBe("nodes");
});
