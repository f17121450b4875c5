// Which axes of another code's plotfile are periodic, and what happens if it does not say.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { contour } from "#analysis/extracts/index";
import { findFragments } from "#analysis/fragments/index";
import { trackParticles } from "#analysis/moments/index";
import { buildTree, findHalos } from "#analysis/reeber/index";
import { Communicator } from "#src/comm/index";
import { openInput, writePlotfile } from "#src/io/index";
import { foreignPlotfile } from "../support/foreign-plotfile.js";
import { IS_FULL } from "../support/optional.js";
import { boxcar, scratchFolder } from "../support/process.js";
import { runIn, words } from "../support/runs.js";

const solo = Communicator.solo();
const UNKNOWN = /does not say whether its domain is periodic.*--periodic, --no-periodic/;
const ABOVE_5 = { boundary: 5, absolute: true };

/** Cells of 10 in a box of ones. */
function withBlobs(blobs: string[], files = {}): string {
  const density = (...place: number[]) => (blobs.includes(`${place.map(Math.floor)}`) ? 10 : 1);
  return foreignPlotfile({ cells: [8, 8, 8], fields: { density }, files });
}

const ON_X_WALLS = ["0,3,3", "7,3,3"];

const faces = (...kinds: string[]): string =>
  kinds.map((kind, axis) => `   -${"xyz"[axis]}: ${kind}\n   +${"xyz"[axis]}: ${kind}\n`).join("");

describe("the job information of", () => {
  test.each([
    ["Nyx", "job_info", " Nyx Job Information\ngeometry.is_periodic = 0 1 1\n"],
    ["Castro", "job_info", " Domain geometry info\n     geometry.is_periodic: 0 1 1 \n     geometry.coord_sys:   0\n"],
    ["WarpX", "warpx_job_info", "geometry.dims = 3\ngeometry.is_periodic = 0 1 1\n"],
    ["WarpX, by its boundaries", "warpx_job_info", "boundary.field_lo = pec periodic periodic\n"],
    ["ERF and REMORA, by their faces", "job_info", faces("SlipWall", "Periodic", "Periodic")],
    ["PeleC, by its faces", "job_info", faces("Hard", "Interior", "Interior")],
    ["PeleLMeX", "PeleLMeX_job_info", "geometry.is_periodic = 1 1 1\ngeometry.is_periodic = 0 1 1\n"],
    ["a code that never reads the key", "job_info", "geometry.is_periodic(nvals = 3)  :: [0, 1, 1]\r\n"],
  ])("%s keeps halos on opposite walls apart", (_, name, text) => {
    const snapshot = openInput(solo, withBlobs([...ON_X_WALLS, "3,0,5", "3,7,5"], { [name]: text }));
    expect(snapshot.geometry.periodic).toEqual([false, true, true]);
    expect(findHalos(snapshot, ABOVE_5).halos.map(({ cells }) => cells)).toEqual([2, 1, 1]);
  });
});

describe("a plotfile that does not say, as Quokka's does not,", () => {
  const open = (blobs: string[], options = {}) =>
    openInput(solo, withBlobs(blobs, { "metadata.yaml": "quokka_version: 25.03\n" }), options);

  test("is refused only where the answer depends on it", () => {
    expect(() => findHalos(open(ON_X_WALLS), ABOVE_5)).toThrow(UNKNOWN);
    expect(findHalos(open(ON_X_WALLS), { ...ABOVE_5, peak: 11 }).halos).toEqual([]);
    const apart = open(["0,1,1", "7,5,5"]);
    expect(findHalos(apart, ABOVE_5).halos).toHaveLength(2);
    // A surface is another one at a wall, even with nothing on the far side.
    expect(() => contour(apart, { isovalue: 5 })).toThrow(UNKNOWN);
    expect(() => findFragments(apart, { threshold: 5, absolute: true })).toThrow(UNKNOWN);
    const inside = open(["3,3,3"]);
    expect(contour(inside, { isovalue: 5 }).surfaces[0].volume).toBeGreaterThan(0);
    expect(findFragments(inside, { threshold: 5, absolute: true }).fragments).toHaveLength(1);
    expect(() => buildTree(inside)).toThrow(UNKNOWN);
  });

  test("takes the task's word, or the user's for the input", () => {
    const count = (input: object, task: object) =>
      findHalos(open(ON_X_WALLS, input), { ...ABOVE_5, ...task }).halos.length;
    expect([count({}, { periodic: true }), count({}, { periodic: false })]).toEqual([1, 2]);
    expect([count({ periodic: [true, false, false] }, {}), count({ periodic: [false, true, true] }, {})]).toEqual([
      1, 2,
    ]);
    expect(() => count({ periodic: [true] }, {})).toThrow("it has cells along z");
  });

  test("still does not say once we have written it", () => {
    const path = join(scratchFolder(), "copy");
    writePlotfile(open(ON_X_WALLS), path, { fields: ["density"] });
    expect(() => findHalos(openInput(solo, path), ABOVE_5)).toThrow(UNKNOWN);
    expect(openInput(solo, path, { periodic: [false, true, true] }).attributes).toEqual({});
  });

  test("has displacements until a particle may have crossed a face", () => {
    const at = (x: number) =>
      openInput(solo, foreignPlotfile({ cells: [8, 8, 8], particles: { tracers: { reals: [], rows: [[x, 1, 1]] } } }));
    const start = trackParticles(at(1), undefined);
    expect(trackParticles(at(3), start).msd).toBe(4);
    expect(() => trackParticles(at(7), start)).toThrow(UNKNOWN);
    expect([true, false].map((periodic) => trackParticles(at(7), start, { periodic }).msd)).toEqual([4, 36]);
    expect(() => trackParticles(at(4.9), start, { periodic: true })).toThrow("too near a half to tell which way");
  });
});

test("msd refuses the plotfiles of two runs", async () => {
  const particles = { tracers: { reals: [], rows: [[1, 1, 1]] } };
  const paths = [0, 1, 0, 1].map((step) => foreignPlotfile({ cells: [4, 4, 4], step, particles }));
  const { status, stderr } = await boxcar(["msd", ...paths]);
  expect([status, stderr]).toEqual([2, expect.stringContaining("are of two simulations")]);
});

test("msd refuses the steps of one run out of order", async () => {
  const folder = scratchFolder();
  const particles = { tracers: { reals: [], rows: [[1, 1, 1]] } };
  const paths = [2, 1].map((step) =>
    foreignPlotfile({ cells: [4, 4, 4], step, particles, path: `${folder}/plt${step}` }),
  );
  const { status, stderr } = await boxcar(["msd", ...paths]);
  expect([status, stderr]).toEqual([2, expect.stringContaining("plt1: it is of step 1, and follows one of step 2")]);
});

test("analyze refuses an input whose periodicity matters before any work, and takes one where it does not", async () => {
  const keys = words("analysis.tasks=pdf halos analysis.halos.boundary=5 analysis.halos.absolute=1");
  const inside = withBlobs(["3,3,3"]);
  const [refused, taken] = await Promise.all([
    runIn(["analyze", inside, withBlobs(ON_X_WALLS), ...keys, "--ranks", "2"]),
    runIn(["analyze", inside, ...keys]),
  ]);
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringMatching(UNKNOWN) });
  expect([existsSync(refused.out), taken.status]).toEqual([false, 0]);
});

test.runIf(IS_FULL)("the flags", async () => {
  const halos = async (path: string, flags: string) => {
    const { status, stdout, stderr } = await boxcar(["halos", path, ...words(`--absolute --json ${flags}`)]);
    return status === 0 ? JSON.parse(stdout).halos.length : `${status} ${stderr}`;
  };
  const silent = withBlobs(ON_X_WALLS);
  const walled = withBlobs(ON_X_WALLS, { job_info: "geometry.is_periodic = 0 1 1\n" });
  const outcomes = await Promise.all([
    halos(silent, "--boundary 5 --periodic"),
    halos(silent, "--boundary 5 --no-periodic"),
    halos(silent, "--boundary 5 --periodic-axes y,z"),
    halos(silent, "--boundary 5,6 --ranks 2"),
    halos(walled, "--boundary 5 --periodic"),
    halos(walled, "--boundary 5 --cell-size 2"),
  ]);
  expect(outcomes).toEqual([
    1,
    2,
    2,
    expect.stringMatching(new RegExp(`^2 .*${UNKNOWN.source}`)),
    expect.stringMatching(/^2 .*it says that it is periodic in y, z, not in x, y, z/),
    expect.stringMatching(/^2 .*it says that its cells are 1 x 1 x 1, not 2/),
  ]);
});

test("a radius is never periodic, so the axis is not joined to the outer wall", () => {
  const density = (r: number) => (r < 1 || r > 7 ? 10 : 1);
  const count = (plotfile: object, periodic?: boolean[]) =>
    findHalos(openInput(solo, foreignPlotfile({ ...plotfile, fields: { density } }), { periodic }), ABOVE_5).halos
      .length;
  const cylinder = { cells: [8, 4], coordinates: 1 };
  expect(count(cylinder, [true, true, true])).toBe(2);
  expect(count({ ...cylinder, files: { job_info: "geometry.is_periodic = 0 1\n" } }, [true, true, true])).toBe(2);
  expect(() => count(cylinder)).toThrow(UNKNOWN);
  expect(count({ cells: [8, 4], hi: [8, Math.PI], coordinates: 2 })).toBe(2);
});
