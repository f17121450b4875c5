import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openAsciiParticles } from "#apps/nyx-lite/initial/particle-files";
import { InputError } from "#src/errors";
import { sum } from "../../../support/numbers.js";
import { scratchFolder } from "../../../support/process.js";
import { onRanks, RANK_COUNTS } from "../../../support/ranks.js";
import { cube, LCDM, particlesOf, start, valuesOf } from "../evolve.js";

/** Exact in single precision. The last lies outside the box, whose side is 8. */
const ROWS = [
  [0.5, 1.5, 2.5, 6e6, 10, -20, 30],
  [7.75, 0, 4, 12e6, 0, 0.25, -1],
  [-1, 9, 8, 3e6, 5, 5, 5],
];

function binary(Reals, rows = ROWS, header = [rows.length, 0, 3, 4]): Buffer {
  return Buffer.concat([Int32Array.from(header), Reals.from(rows.flat())].map(({ buffer }) => Buffer.from(buffer)));
}

const ascii = (rows = ROWS, count = rows.length): string => [count, ...rows.map((row) => row.join(" \t"))].join("\r\n");

function deckWith(contents: string | Buffer, type = typeof contents === "string" ? "Ascii" : "Binary") {
  const path = join(scratchFolder(), "particles");
  writeFileSync(path, contents);
  const file = { "nyx.particle_init_type": `${type}File`, [`nyx.${type.toLowerCase()}_particle_file`]: `"${path}"` };
  return { ...cube(8, 8), ...LCDM, ...file, "nyx.allow_particle_mismatch": 1, "amr.max_grid_size": 4, max_step: 0 };
}

test.each([
  ["double precision", binary(Float64Array)],
  ["single precision", binary(Float32Array)],
  ["text", ascii()],
])("particles in %s are numbered and wrapped", (_, contents) => {
  expect(particlesOf(start({ ...deckWith(contents), "nyx.do_hydro": 0 }))).toEqual([
    { id: 1, x: 0.5, y: 1.5, z: 2.5, mass: 6e6, xvel: 10, yvel: -20, zvel: 30 },
    { id: 2, x: 7.75, y: 0, z: 4, mass: 12e6, xvel: 0, yvel: 0.25, zvel: -1 },
    { id: 3, x: 7, y: 1, z: 0, mass: 3e6, xvel: 5, yvel: 5, zvel: 5 },
  ]);
});

test("a file of several batches keeps every particle whole", () => {
  const rows = Array.from({ length: 40_001 }, (_, n) => [n % 8, (n >> 3) % 8, (n % 7) + 0.5, 1 + n, n, 2, -n - 1]);
  const found = particlesOf(start({ ...deckWith(binary(Float32Array, rows)), "nyx.do_hydro": 0 }));
  const isWhole = ({ id, x, y, z, mass, xvel, yvel, zvel }, n: number) =>
    `${[id, x, y, z, mass, xvel, yvel, zvel]}` === `${[n + 1, ...rows[n]]}`;
  expect(found.filter(isWhole).length).toBe(rows.length);
  expect(found.length).toBe(rows.length);
});

test("gas takes the baryons' share of each particle, with its velocity if asked, and empty cells get the floor", () => {
  const deck = { ...deckWith(ascii()), "nyx.small_dens": 1e-3 };
  const amr = start(deck);
  const density = valuesOf(amr, "density");
  const first = 0 + 8 * (1 + 8 * 2);
  expect(particlesOf(amr).map(({ mass }) => mass)).toEqual([5e6, 10e6, 2.5e6].map((mass) => expect.closeTo(mass, 6)));
  expect([density[first], density[100], sum(density)]).toEqual([
    expect.closeTo(1e6, 4),
    1e-3,
    expect.closeTo(3.5e6, -1),
  ]);
  expect(valuesOf(amr, "y_velocity")[first]).toBeCloseTo(-20, 8);
  expect(valuesOf(amr, "Temp")).toEqual(density.map(() => expect.closeTo(1000, 8)));
  expect(valuesOf(start({ ...deck, "nyx.init_sb_vels": 0 }), "y_velocity")[first]).toBe(0);
});

test("any number of ranks reads the same, even more ranks than particles", async () => {
  const decks = [binary(Float32Array), ascii()].map((contents) => deckWith(contents));
  const states = [];
  for (const ranks of RANK_COUNTS) {
    const shares = await onRanks(ranks, new URL("../evolve.js", import.meta.url), "finalStates", { decks });
    states.push(...decks.map((_, n) => Object.assign({}, ...shares.map((share) => share[n]))));
  }
  expect(Object.keys(states[0])).toHaveLength(512 + 3);
  for (const state of states) expect(state).toEqual(states[0]);
});

test.each([
  ["an empty binary file", Buffer.alloc(0), "not a binary particle file"],
  ["text taken for binary", Buffer.from(ascii()), "not a binary particle file"],
  ["two dimensions", binary(Float64Array, ROWS, [3, 0, 2, 4]), "not a binary particle file"],
  ["a negative count", binary(Float64Array, ROWS, [-1, -1, 3, 4]), "not a binary particle file"],
  ["a short binary file", binary(Float64Array).subarray(0, 150), "has 150 bytes.*184.*100.*cut short"],
  ["a count beyond any memory", binary(Float64Array, ROWS, [0, 1 << 20, 3, 4]), "cut short"],
  ["a NaN", binary(Float32Array, ROWS.with(1, ROWS[1].with(5, Number.NaN))), "particle 2 .*not a finite number"],
  ["an empty text file", "", "should start with the number"],
  ["text with no count", ROWS[0].join(" "), "should start with the number"],
  ["a short text file", ascii(ROWS, 1e12), "ends after 3; was it cut short"],
  ["an extra column", ascii(ROWS.map((row, n) => [n, ...row])), "has 24 values"],
  ["a word", ascii().replace("0.25", "fast"), "particle 2 .*not a finite number"],
  ["a negative mass", ascii(ROWS.with(2, ROWS[2].with(3, -1))), "particle 3 has a negative mass"],
])("%s is refused by the file's name", (_, contents, message) => {
  const attempt = () => start(deckWith(contents));
  expect(attempt).toThrow(InputError);
  expect(attempt).toThrow(new RegExp(`particles:? .*${message}`));
});

test("so is a folder, and binary taken for text", () => {
  const folder = { ...deckWith(binary(Float64Array)), "nyx.binary_particle_file": `"${scratchFolder()}"` };
  expect(() => start(folder)).toThrow("cannot read the particle file: it is not a plain file");
  expect(() => start(deckWith(binary(Float64Array), "Ascii"))).toThrow(InputError);
});

test("a text file too large to decode whole is read in pieces", () => {
  const path = join(scratchFolder(), "particles");
  const count = 60_000;
  const rows = Array.from({ length: count }, (_, n) => `${n} 1 2 3 4 5 ${-n}`.padEnd(300));
  writeFileSync(path, [count, ...rows].join("\n"));
  const file = openAsciiParticles(path);
  for (const [first, end] of [
    [0, 2],
    [584, 1200],
    [count - 1, count],
    [count, count],
  ]) {
    const expected = Array.from({ length: end - first }, (_, n) => [first + n, 1, 2, 3, 4, 5, 0 - first - n]);
    const reals = new Float64Array(7 * (end - first));
    file.read(first, reals);
    expect([...reals]).toEqual(expected.flat());
  }
});
