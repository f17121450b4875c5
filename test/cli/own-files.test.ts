// Files as users bring them, from the command line to the answer.
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { summarize } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { formatArrayHeader, listInputs, openInput, readTable } from "#src/io/index";
import { writeFields } from "../io/named-fields.js";
import { IS_FULL } from "../support/optional.js";
import { boxcar, filesUnder, project, scratchFolder } from "../support/process.js";
import { endingsOf, linesOf, runIn, runToy, stepsOf } from "../support/runs.js";

const solo = Communicator.solo();

test("a name with a space is quoted in a deck, and cells that are not finite are counted apart or named", async () => {
  const cwd = scratchFolder();
  const velocity = (...cell) => ({ "1,2,3": Infinity, "5,5,5": Number.NaN })[cell.join()] ?? 10 + cell[0];
  const path = writeFields(join(cwd, "plt"), { density: () => 1, "x velocity": velocity, "Y(H2)": () => 0.5 });
  const extrema = join(path, "Level_0/Cell_H");
  fs.writeFileSync(
    extrema,
    fs
      .readFileSync(extrema, "utf8")
      .replace(/^1,.*,$/gm, "inf,-inf,nan,")
      .replace("nan", "-nan"),
  );
  expect(openInput(solo, path).fieldNames).toEqual(["density", "x velocity", "Y(H2)"]);
  const keys = ["tasks = pdf spectrum", 'pdf.field = "x velocity"', 'spectrum.field = "x velocity"'];
  fs.writeFileSync(join(cwd, "deck"), keys.map((key) => `analysis.${key}\n`).join(""));
  const { status, stderr, out } = await runIn(["analyze", "plt", "--deck", "deck"], { cwd });
  const pdf = readTable(join(out, "analysis/pdf/00000/pdf.ecsv"));
  expect(JSON.stringify(pdf.meta)).toMatch(/"field":"x velocity".*"non_?finite":2/i);
  expect(pdf.numbers("count").reduce((a, b) => a + b)).toBe(510);
  expect(status).toBe(1);
  expect(stderr).toMatch(/spectrum.*x velocity.*\(1, ?2, ?3\)/);
});

test("two layers of ghost cells are not read, and float32 is summed in doubles", () => {
  const path = writeFields(join(scratchFolder(), "plt"), { u: () => 0 }, { size: 4 });
  const inside = (n: number) => [n & 7, (n >> 3) & 7, n >> 6].every((index) => index >= 2 && index < 6);
  const values = Float32Array.from({ length: 512 }, (_, n) => (inside(n) ? 0.1 : 1e30));
  const line = "FAB ((8, (32 8 23 0 1 9 0 127)),(4, (4 3 2 1)))((-2,-2,-2) (5,5,5) (0,0,0)) 1\n";
  fs.writeFileSync(join(path, "Level_0/Cell_D_00000"), Buffer.concat([Buffer.from(line), Buffer.from(values.buffer)]));
  const header = join(path, "Level_0/Cell_H");
  fs.writeFileSync(header, fs.readFileSync(header, "utf8").replace("1\n1\n1\n0\n", "1\n1\n1\n2\n"));
  const [snapshot, value] = [openInput(solo, path), Math.fround(0.1)];
  const integral = 64 * value * snapshot.geometry.cellVolume;
  expect(summarize(snapshot, "u")).toMatchObject({ min: value, max: value, mean: value, integral });
});

test("a folder's steps go in order past five digits, and a rerun into it keeps them", async () => {
  const cwd = scratchFolder();
  const steps = {
    plt100000: 100_000,
    plt99990: 99_990,
    "plt99990.old.123456": 99_990,
    "plt100010.temp": 100_010,
    plt00005: 5,
  };
  for (const [name, step] of Object.entries(steps))
    writeFields(join(cwd, "out", name), { u: (i) => i + step }, { step });
  const before = Object.values(filesUnder(join(cwd, "out")));
  const found = await runIn(["analyze", join(cwd, "out"), "analysis.tasks=pdf"]);
  expect(endingsOf(found.out).map(({ step }) => step)).toEqual([5, 99_990, 100_000]);
  expect(found.stderr.match(/^skipped .*(old|temp)/gm)).toHaveLength(2);
  expect((await runToy("amr.plot_int=5", { cwd })).status).toBe(0);
  expect(Object.values(filesUnder(join(cwd, "out")))).toEqual(expect.arrayContaining(before));
});

test("links are followed as the shell follows them, and one that leads nowhere is reported", () => {
  const [store, home] = [scratchFolder(), scratchFolder()];
  for (const step of [1, 2]) writeFields(join(store, `plt0000${step}`), { u: () => 1 }, { step });
  for (const name of ["plt00001", "plt00003"]) fs.symlinkSync(join(store, name), join(home, name));
  expect(openInput(solo, `${home}/plt00001/../plt00002/`).step).toBe(2);
  expect(listInputs([`${home}/plt00001/..`]).inputs).toHaveLength(2);
  expect(listInputs([home])).toEqual({
    inputs: [join(home, "plt00001")],
    skipped: [{ path: join(home, "plt00003"), reason: "it is a link to nothing" }],
  });
});

test.runIf(IS_FULL)(
  "an example saved with CRLF, a continued line and no last newline gives the same files",
  async () => {
    const clean = `${fs.readFileSync(project("examples/heat/inputs"), "utf8")}max_step = 1\namr.n_cell = 8 \\\n 8 8\namr.plot_int = 1\namr.plot_file = heat\n`;
    const outputs = [clean, clean.trimEnd().replaceAll("\n", "\r\n")].map(async (text) => {
      const cwd = scratchFolder();
      fs.writeFileSync(join(cwd, "inputs"), text);
      const { out } = await runIn(["exec", project("examples/heat/heat.ts"), "inputs"], { cwd });
      expect(stepsOf(out, "spectrum")).toContain("00000");
      return [fs.readdirSync(out), filesUnder(join(out, "heat00001")), filesUnder(join(out, "analysis"))];
    });
    const [unix, windows] = await Promise.all(outputs);
    expect(windows).toEqual(unix);
  },
);

test.runIf(IS_FULL)("an input too large for the machine is refused before anything is read or written", async () => {
  const cwd = scratchFolder();
  // A sparse file: 128 GiB of bytes, and 1 TiB as doubles.
  const shape = [4096, 4096, 8192];
  fs.writeFileSync(join(cwd, "big.npy"), formatArrayHeader("u1", shape));
  fs.truncateSync(join(cwd, "big.npy"), 128 + shape[0] * shape[1] * shape[2]);
  const { status, stderr, out } = await runIn(["analyze", "big.npy"], { cwd });
  expect(linesOf(stderr)).toEqual([
    expect.stringMatching(/big.npy: holding value .* at least 1 TiB of memory on a node that has/),
  ]);
  expect([status, fs.existsSync(out)]).toEqual([2, false]);
});

test("a name cannot drive the terminal", async () => {
  const cwd = scratchFolder();
  const header = join(writeFields(join(cwd, "plt"), { density: () => 1, evil: (i) => i }), "Header");
  fs.writeFileSync(header, fs.readFileSync(header, "utf8").replace("evil", "\x1b[2J"));
  for (const line of ["info plt", "diff plt plt", "moments plt --field \x1b[2J", "pdf plt --field none"]) {
    const { stdout, stderr } = await boxcar(line.split(" "), { cwd });
    expect(stdout + stderr).toMatch(/\\(x|u00)1b\[2J/);
    expect(stdout + stderr).not.toContain("\x1b");
  }
});
