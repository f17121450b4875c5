import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hasTransport } from "../support/optional.js";
import { boxcar, project, scratchFolder } from "../support/process.js";
import { endingsOf, runIn, stepsOf, words } from "../support/runs.js";

const cwd = scratchFolder();

/** An 8 x 8 x 8 array of doubles in C order. */
function writeArray(name: string, value: (i: number, j: number, k: number) => number): void {
  const header = `${"{'descr': '<f8', 'fortran_order': False, 'shape': (8, 8, 8), }".padEnd(117)}\n`;
  const values = Float64Array.from({ length: 512 }, (_, n) => value(n >> 6, (n >> 3) & 7, n & 7));
  writeFileSync(
    join(cwd, name),
    Buffer.concat([Buffer.from(`\x93NUMPY\x01\0\x76\0${header}`, "latin1"), Buffer.from(values.buffer)]),
  );
}

// A pair of cells that meet across a face of the domain, and one cell alone.
writeArray("peaks.npy", (...cell) => ({ "0,2,3": 20, "7,2,3": 10, "4,5,6": 15 })[cell.join()] ?? 1);
writeArray("wave.npy", (i) => 3 + 0.3 * Math.cos((2 * Math.PI * i) / 8));

async function json(line: string, options = {}) {
  const { status, stdout, stderr } = await boxcar([...words(line), "--json"], { cwd, ...options });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return JSON.parse(stdout);
}

test("a flag that is given twice makes a list, or else is refused", async () => {
  const { catalogs } = await json("halos peaks.npy --absolute --boundary 5 --boundary 12,18");
  expect(catalogs.map(({ conventions }) => conventions.boundary)).toEqual([5, 12, 18]);
  for (const [line, message] of [
    ["lya peaks.npy --mean-flux 0.6 --mean-flux 0.7", "--mean-flux is given twice, and takes one value"],
    ["projection peaks.npy --out p --depth 0,1 --depth=2,3", "--depth is given twice, and takes one value"],
    ["run inputs --out a --out b", "--out is given twice, and takes one value"],
    ["pdf peaks.npy --log --no-log", "--log and --no-log contradict each other; give one"],
  ]) {
    expect(await boxcar(words(line), { cwd })).toMatchObject({ status: 2, stderr: `boxcar: ${message}\n` });
  }
});

test("halos", async () => {
  const flags = "peaks.npy --boundary 5 --absolute --cell-size 2";
  expect(await json(`halos ${flags} --ranks 3`)).toMatchObject({
    conventions: expect.objectContaining({ connectivity: 14 }),
    halos: [
      { id: 0 + 8 * (2 + 8 * 3), cells: 2, mass: 8 * 30, peak: 20, peakCell: [0, 2, 3], center: [0, 5, 7] },
      { id: 4 + 8 * (5 + 8 * 6), cells: 1, mass: 8 * 15, peak: 15, peakCell: [4, 5, 6], center: [9, 11, 13] },
    ],
  });
  const { halos } = await json(`halos ${flags} --no-periodic --peak 12`);
  expect(halos.map(({ mass }) => mass)).toEqual([8 * 20, 8 * 15]);
});

test("spectrum", async () => {
  // By Parseval, a contrast A cos(kx) has V A^2 / 2 in all. The first shell has 6 modes at k_F and 12 at sqrt(2) k_F.
  const spectrum = await json("spectrum wave.npy --cell-size 0.5");
  expect(Object.keys(spectrum)).toEqual(["conventions", "k", "power", "modes"]);
  expect(spectrum.modes[0]).toBe(18);
  expect(spectrum.k[0]).toBeCloseTo((((2 * Math.PI) / 4) * (6 + 12 * Math.SQRT2)) / 18, 12);
  expect(spectrum.power[0] * 18).toBeCloseTo((64 * 0.01) / 2, 12);
  expect((await json("spectrum wave.npy --shells floor")).modes[0]).toBe(26);
});

test("pdf, whose table is printed and also written with its picture", async () => {
  const line = "pdf peaks.npy --bins 3 --min 0 --max 18 --no-log";
  expect(await json(line)).toMatchObject({ edges: [0, 6, 12, 18], count: [509, 1, 1], above: 1 });
  const { stdout, out } = await runIn(words(line), { cwd });
  expect(readdirSync(out)).toEqual(["pdf.ecsv", "pdf.svg"]);
  expect(stdout).toBe(readFileSync(join(out, "pdf.ecsv"), "utf8"));
});

test("info", async () => {
  const info = await json("info peaks.npy --stats --cell-size 2 --ranks 2");
  expect(info).toMatchObject({
    time: 0,
    levels: [{ domain: { lo: [0, 0, 0], hi: [7, 7, 7] }, boxes: expect.any(Number) }],
  });
  expect(Object.values(info.fields)).toMatchObject([{ min: 1, max: 20, integral: 8 * (509 + 45) }]);
  const { stdout } = await boxcar(["info", project("test/fixtures/run-format-1/plt00001"), "--stats"]);
  expect(stdout).toMatch(/^step 1, time 1\n.*\nu +2 +2 +2 +0\n$/s);
});

test.runIf(hasTransport("mpich"))("under a launcher, one process prints", async () => {
  expect(await json("spectrum wave.npy", { mpi: ["mpich", 3] })).toEqual(await json("spectrum wave.npy"));
});

test("analyze takes every input whatever the triggers say, and passes over unfinished plotfiles", async () => {
  const folder = scratchFolder();
  for (const name of ["plt00001", "plt00001.old.1", "plt00002.temp"]) {
    cpSync(project("test/fixtures/run-format-1/plt00001"), join(folder, name), { recursive: true });
  }
  const inputs = [join(cwd, "peaks.npy"), join(cwd, "wave.npy")];
  const { status, stderr, out } = await runIn(["analyze", ...inputs, folder, "analysis.first=7", "analysis.every=9"]);
  expect(status).toBe(0);
  for (const task of ["halos", "spectrum", "pdf"]) expect(stepsOf(out, task)).toEqual(["00000", "00000-2", "00001"]);
  const analysed = endingsOf(out).filter(({ task }) => task === "pdf");
  expect(analysed.map(({ input }) => input)).toEqual([...inputs, join(folder, "plt00001")]);
  expect(stderr.match(/^skipped /gm)).toHaveLength(2);
});

test("help and the version go to standard output, and no command at all is bad usage", async () => {
  expect(await boxcar(["run", "--help"])).toMatchObject({ status: 0, stdout: expect.stringContaining("--sidecars") });
  expect(await boxcar(["--version"])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/) });
  expect(await boxcar([])).toMatchObject({ status: 2, stdout: "" });
});
