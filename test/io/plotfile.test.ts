import * as fs from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Box, BoxArray, DistributionMap, Geometry, MultiFab, Snapshot, summarize } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { InputError } from "#src/errors";
import { listInputs, openInput, setAside, writePlotfile } from "#src/io/index";
import { filesUnder, project, scratchFolder } from "../support/process.js";
import { onRanks, RANK_COUNTS } from "../support/ranks.js";
import { contentsOf, write } from "./programs.js";
import { COSMOLOGICAL, sampleSnapshot } from "./sample.js";

const programs = new URL("programs.js", import.meta.url);
const solo = Communicator.solo();
const contentsAt = (path) => contentsOf(openInput(solo, path));

function written(job = {}, path = join(scratchFolder(), "plt00012")) {
  write(solo, { jobs: [{ path, ...job }] });
  return path;
}

function folderOf(files) {
  const folder = scratchFolder();
  for (const [name, parts] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    const bytes = [parts].flat().map((part) => Buffer.from(part.buffer ?? part));
    fs.writeFileSync(join(folder, name), Buffer.concat(bytes));
  }
  return folder;
}

const edit = (from, to) => (file) => {
  const text = fs.readFileSync(file, "latin1");
  expect(text.replace(from, to)).not.toBe(text);
  fs.writeFileSync(file, text.replace(from, to), "latin1");
};

describe("writing", () => {
  test.each(RANK_COUNTS)("on %i ranks gives the snapshot back exactly, from at most N files", async (ranks) => {
    const paths = ["one", "two", "many"].map((name) => join(scratchFolder(), name));
    await onRanks(ranks, programs, "write", { jobs: [1, 2, undefined].map((files, n) => ({ files, path: paths[n] })) });
    const [contents] = await onRanks(ranks === 2 ? 5 : 2, programs, "read", { paths });
    for (const found of contents) expect(found).toEqual(contentsOf(sampleSnapshot(solo)));
    expect(JSON.stringify(contents[0].attributes)).toBe(JSON.stringify(COSMOLOGICAL));
    const dataFiles = paths.map((path) => fs.readdirSync(join(path, "Level_0")).length - 1);
    expect(dataFiles).toEqual([1, Math.min(2, ranks), Math.min(4, ranks)]);
    expect(filesUnder(paths[0])).toEqual(filesUnder(written()));
  });

  test("takes derived fields and sums, with their units", () => {
    const fields = ["doubled", "density+x velocity", "doubled"];
    const back = openInput(solo, written({ fields, particles: [], sample: { attributes: {} } }));
    expect(back.fields).toEqual([
      { name: "doubled", unit: "K", derived: true },
      { name: "density+x velocity", unit: "" },
    ]);
    for (const field of fields) expect(summarize(back, field)).toEqual(summarize(sampleSnapshot(solo), field));
    expect([back.attributes, back.species]).toEqual([{}, []]);
  });

  test("keeps a fine box at the far corner of a huge domain, with ratios that differ by axis", () => {
    const coarse = new Geometry(new Box([-2, 0, 0], [1, 1, 0]));
    const boxes = [coarse.domain, new Box([4092, 4094, 0], [4095, 4095, 0])].map((box) => new BoxArray([box]));
    const owners = new DistributionMap([0]);
    const levels = [coarse, coarse.refine([2048, 2048, 1])].map((geometry, n) => ({
      geometry,
      boxes: boxes[n],
      owners,
      step: n,
    }));
    const field = (_, level) => {
      const data = new MultiFab(solo, boxes[level], owners);
      data.setEach((i, j) => i / (j + 1));
      return data;
    };
    const header = { step: 7, time: -0, attributes: {}, fields: [{ name: "\u03c1", unit: "" }], species: [] };
    const [snapshot, path] = [new Snapshot(solo, header, levels, { field }), join(scratchFolder(), "plt")];
    writePlotfile(snapshot, path, { fields: ["\u03c1"] });
    expect(contentsAt(path)).toEqual(contentsOf(snapshot));
  });

  test("puts a box's particles in order of id, as (id, cpu) pairs", () => {
    const path = written({ sample: { levels: 1 } });
    const boxes = fs.readFileSync(join(path, "DM/Header"), "utf8").trim().split("\n").slice(-4);
    const data = fs.readFileSync(join(path, "DM/Level_0/DATA_00000"));
    const pairs = boxes.map((line) => {
      const [, count, offset] = line.split(" ").map(Number);
      return Array.from({ length: count }, (_, n) =>
        [0, 4].map((at) => data.readInt32LE(offset + 8 * n + at)).join("/"),
      );
    });
    expect(pairs).toEqual([
      ["2/0", "300/0", "65536/0", "2147483647/1", "37/32"],
      ["1/0", "7/0", "2147483647/0", "1/1", "4194304/4194304"],
      [],
      [],
    ]);
  });

  test("keeps earlier output, and what a crashed run left", () => {
    const path = written({ fields: ["density"] });
    const first = filesUnder(path);
    fs.mkdirSync(`${path}.temp`);
    written({}, `${path}/`);
    expect(setAside(path)).toBe(`${path}.old.2`);
    expect(setAside(path)).toBeUndefined();
    expect(filesUnder(`${path}.old.1`)).toEqual(first);
    expect(fs.readdirSync(dirname(path))).toEqual(["plt00012.old.1", "plt00012.old.2", "plt00012.temp.old.1"]);
  });

  test("that fails tells every rank the file, and leaves what was there", async () => {
    const path = written();
    const before = filesUnder(dirname(path));
    const message = `InputError: ${path}.temp/DM/Level_0/DATA_00000: cannot be written: it is a folder`;
    expect(await onRanks(3, programs, "failToWrite", { path })).toEqual([message, message, message]);
    expect(filesUnder(dirname(path))).toEqual(before);
    expect(fs.readdirSync(dirname(path))).toEqual(["plt00012"]);
  });

  test("refuses what cannot be written before it makes anything", () => {
    const path = join(scratchFolder(), "plt");
    expect(() => written({ fields: [] }, path)).toThrow("at least one field");
    expect(() => written({ fields: ["densty"] }, path)).toThrow("did you mean density?");
    expect(() => written({ fields: ["density+\ndensity"] }, path)).toThrow("must be one line");
    expect(() => written({ files: 0 }, path)).toThrow("number of files");
    expect(fs.readdirSync(dirname(path))).toEqual([]);
    expect(() => written({}, join(written(), "Header/plt"))).toThrow(/Header\/plt.temp: cannot be written/);
  });
});

describe("reading", () => {
  const FLOAT32 = "((8, (32 8 23 0 1 9 0 127)),(4, (4 3 2 1)))";

  test("format 1 of our own plotfiles", () => {
    expect(contentsAt(project("test/fixtures/plotfile-format-1"))).toEqual(
      contentsOf(sampleSnapshot(solo, { levels: 2 })),
    );
  });

  test("a path that ends in / or /Header, or is a link", () => {
    const path = written();
    fs.symlinkSync(path, `${path}.link`);
    for (const end of ["/", "/Header", ".link"]) expect(contentsAt(path + end)).toEqual(contentsAt(path));
  });

  test("one dimension, with ghost cells, at an offset past 4 GiB", () => {
    const offset = 2 ** 32 + 24;
    const path = folderOf({
      Header:
        "NavierStokes-V1.1\n1\nu\n1\n2.5\n0\n-1\n2\n\n((0) (2) (0))\n9\n1\n0\n0\n0 1 2.5\n9\n-1 2\nLevel_0/Cell\n",
      "Level_0/Cell_H": `1\n0\n1\n1\n(1 0\n((0) (2) (0))\n)\n1\nFabOnDisk: Cell_D_0000 ${offset}\n`,
    });
    const data = Buffer.concat([
      Buffer.from(`FAB ${FLOAT32}((-1) (3) (0)) 1\n`),
      Buffer.from(Float32Array.of(99, 1, 0.1, 3, 99).buffer),
    ]);
    const sparse = fs.openSync(join(path, "Level_0/Cell_D_0000"), "w");
    fs.writeSync(sparse, data, 0, data.length, offset);
    fs.closeSync(sparse);
    const { step, time, attributes, levels } = contentsAt(path);
    expect([step, time, attributes]).toEqual([9, 2.5, { periodicityUnknown: true }]);
    expect(levels[0].geometry).toEqual({
      domain: [
        [0, 0, 0],
        [2, 0, 0],
      ],
      lo: [-1, 0, 0],
      hi: [2, 1, 1],
      periodic: [true, true, true],
    });
    expect(levels[0].values.u).toEqual([Float64Array.of(1, Math.fround(0.1), 3)]);
  });

  test("two dimensions, with particles on other boxes and levels than the mesh", async () => {
    const [left, right] = ["((0,0) (0,1) (0,0))", "((1,0) (1,1) (0,0))"];
    const path = folderOf({
      Header:
        "HyperCLaw-V1.1\n1\nu\n2\n0\n0\n0 0\n2 1\n\n((0,0) (1,1) (0,0))\n0\n1 .5\n0\n0\n0 2 0\n0\n0 1\n0 1\n1 2\n0 1\nLevel_0/Cell\n",
      "Level_0/Cell_H": `2\n0\n1\n0\n(2 0\n${left}\n${right}\n)\n2\nFabOnDisk: D 8\nFabOnDisk: D 0\n\n${FLOAT32}\n`,
      "Level_0/D": Float32Array.of(3, 4, 1, 2),
      job_info: "free text = ( \ngeometry.is_periodic(nvals = 2)  :: [0, 1]\n",
      "tracers/Header": "Version_Two_Dot_Zero_single\n2\n1\nage\n1\nid\n1\n3\n4\n1\n1\n2\n0 2 0\n0 1 0\n0 0 0\n",
      "tracers/Level_0/DATA_0000": [Int32Array.of(1, 0, -5, 1, 2, 6), Float32Array.of(1.5, 0.25, 10, 0.5, 0.75, 20)],
      "tracers/Level_1/DATA_00000": [Int32Array.of(3, 0, 7), Float32Array.of(1.75, 0.5, 30)],
    });
    const [[{ species, levels }]] = await onRanks(3, programs, "read", { paths: [path] });
    expect(levels[0].geometry.periodic).toEqual([false, true, true]);
    expect(levels[0].values.u).toEqual([Float64Array.of(1, 2), Float64Array.of(3, 4)]);
    expect(species).toEqual([{ name: "tracers", reals: ["age", "id_1"] }]);
    expect(levels[0].particles.tracers).toEqual([
      [1.5, 0.25, 0.5, 1, 10, -5],
      [1.75, 0.5, 0.5, 3, 30, 7],
      [0.5, 0.75, 0.5, 1 + 2 * (2 ** 31 - 1), 20, 6],
    ]);
    const tiles = [...openInput(solo, path).particles("tracers").localTiles()];
    expect(tiles.map(({ count }) => count)).toEqual([1, 2]);
  });

  test("damage is found on opening, and every rank is told the file and what is missing", async () => {
    const cutTo = (share) => (file) => fs.truncateSync(file, Math.floor(fs.statSync(file).size * share));
    const cases = [
      ["Level_0/Cell_D_00000", cutTo(0.5), /ends after \d+ bytes, and lacks some or all of the data of 2 boxes/],
      ["Level_0/Cell_D_00000", cutTo(0.9999), /lacks the end of the data of box 3/],
      ["Level_1/Cell_D_00000", cutTo(0), /ends after 0 bytes, and lacks the data of box 0/],
      ["Level_2/Cell_D_00000", fs.rmSync, /cannot read the data of 3 boxes: it does not exist/],
      ["Level_0/Cell_D_00000", edit("FAB ((8, (64", "FAB ((8, (65"), /byte 0 does not start box 0/],
      ["Level_0/Cell_H", fs.rmSync, /does not exist/],
      ["Level_0/Cell_H", cutTo(0.2), /:\d+: the file ends early, and lacks/],
      ["Level_0/Cell_H", edit("(4 0", "(4000000000 0"), /:10: expected box 4 of 4000000000/],
      ["Level_0/Cell_H", edit("Cell_D_00000", "../../x"), /expected a path inside the folder/],
      ["Level_0/Cell_H", edit("((0,2,0) (3,3,1)", "((0,1,0) (3,2,1)"), /overlaps/],
      ["Header", cutTo(0.5), /:\d+: the file ends early, and lacks the bounds of a box/],
      ["Header", fs.rmSync, /missing/],
      ["Header", edit("\n3\n", "\n3000000000\n"), /:2: expected the number of fields, at most 100000/],
      ["Header", edit("\n0\n0\n0 4", "\n3\n0\n0 4"), /the coordinate system, at most 2/],
      ["DM/Header", cutTo(0), /ends early/],
      ["DM/Header", edit("\n12\n", "\n13\n"), /hold 12 particles in all, and not the 13 stated/],
      ["DM/Level_0/DATA_00000", cutTo(0.9), /lacks some or all of the particles of box 1/],
      ["boxcar.json", cutTo(0.5), /not valid JSON/],
      ["boxcar.json", edit('"format": 1', '"format": 3'), /format 3.*update Boxcar/],
      ["boxcar.json", edit('"h": 0.675', '"h": "x"'), /attributes.cosmology.h: expected a number/],
    ];
    const paths = cases.map(() => written());
    for (const [n, [file, damage]] of cases.entries()) damage(join(paths[n], file));
    const [told, ...others] = await onRanks(3, programs, "open", { paths });
    expect(others).toEqual([told, told]);
    for (const [n, [file, , problem]] of cases.entries()) {
      expect(told[n]).toContain(`InputError: ${join(paths[n], file)}:`);
      expect(told[n]).toMatch(problem);
    }
  });

  test("a header with any word changed gives a snapshot or an InputError", () => {
    const path = written({ sample: { levels: 2 } });
    const files = fc.constantFrom("Header", "Level_0/Cell_H", "Level_1/Cell_H", "DM/Header", "boxcar.json");
    const words = fc.constantFrom(
      "",
      "0",
      "1",
      "2",
      "-1",
      "9",
      "1e999",
      "nan",
      "2000000000",
      "9".repeat(20),
      "\n",
      "\0",
      "null",
      "(",
    );
    const property = fc.property(files, fc.nat(), words, (name, at, word) => {
      const original = fs.readFileSync(join(path, name), "utf8");
      const parts = original.split(/([\s,()]+)/);
      fs.writeFileSync(join(path, name), parts.with(at % parts.length, word).join(""));
      try {
        contentsAt(path);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      } finally {
        fs.writeFileSync(join(path, name), original);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe("a list of inputs", () => {
  test("takes a folder's plotfiles once each in order of step, and reports those it passes over", () => {
    const folder = folderOf({
      "plt100010.temp/x": "",
      "plt7/Level_0/Cell_H": "",
      "chk00010/Header": "CheckPointVersion_1.0\n",
      "run.json": "",
      "a.npy": "",
    });
    const at = (name) => join(folder, name);
    for (const name of ["plt100000", "plt99990", "plt99990.old.123456", "start"]) written({}, at(name));
    edit("\n12 24 96\n", "\n0 0 0\n")(at("start/Header"));
    expect(listInputs([folder, at("plt99990/Header"), at("a.npy")])).toEqual({
      inputs: ["start", "plt99990", "plt100000", "a.npy"].map(at),
      skipped: [
        { path: at("plt7"), reason: "it has no Header" },
        { path: at("plt99990.old.123456"), reason: "it was set aside by a later run" },
        { path: at("plt100010.temp"), reason: "it is unfinished" },
      ],
    });
    expect(() => listInputs([at("chk00010")])).toThrow("this is a checkpoint, not a plotfile");
    expect(() => listInputs([at("run.json")])).toThrow("neither a plotfile");
    expect(() => listInputs([at("absent")])).toThrow("it does not exist");
    expect(() => listInputs([scratchFolder()])).toThrow("holds no finished ones");
    expect(() => openInput(solo, folder)).toThrow("is not a plotfile");
  });
});
