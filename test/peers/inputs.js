// The inputs from which Nyx and Reeber made test/fixtures/peers. To change them is to outdate those fixtures.
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Array3, Box } from "#src/amr/index";
import { randomStream } from "../support/numbers.js";
import { project } from "../support/process.js";

export const fixture = (path) => project(`test/fixtures/peers/${path}`);

const CELLS = 8;
/** In Mpc. */
const SIDE = 2;
/** Of all matter, in solar masses per Mpc^3, for the deck's Omega_M = 0.3 and h = 0.7. */
const MEAN_DENSITY = 4.0798e10;
/** a H at the deck's z = 49, in km/s/Mpc: a growing mode's velocity over its displacement. */
const VELOCITY_PER_MPC = 271.1;

/** Plane waves: their whole wavenumbers, their density contrast at the start, and their phase. */
const WAVES = [
  [[1, 0, 0], 0.03, 0.4],
  [[0, 1, 0], 0.025, 2.1],
  [[0, 0, 1], 0.02, 4.4],
  [[1, -1, 1], 0.015, 1.3],
  [[0, 2, 1], 0.01, 5.2],
];

const lineOf = (numbers) => numbers.map((number) => number.toExponential(8)).join(" ");

/** The Zel'dovich displacement of the particle that starts at `start`. */
function displacementOf(start) {
  const shift = [0, 0, 0];
  for (const [mode, contrast, phase] of WAVES) {
    const k = mode.map((n) => (2 * Math.PI * n) / SIDE);
    const angle = phase + k[0] * start[0] + k[1] * start[1] + k[2] * start[2];
    for (const axis of [0, 1, 2]) shift[axis] += (contrast * k[axis] * Math.sin(angle)) / Math.hypot(...k) ** 2;
  }
  return shift;
}

/** One particle for each cell, as Nyx's AsciiFile: position, mass and velocity. */
function particleLines() {
  const spacing = SIDE / CELLS;
  const lines = [`${CELLS ** 3}`];
  Box.ofSize(CELLS).forEachCell((...cell) => {
    const start = cell.map((index) => (index + 0.5) * spacing);
    const shift = displacementOf(start);
    const position = start.map((x, axis) => x + shift[axis]);
    lines.push(lineOf([...position, MEAN_DENSITY * spacing ** 3, ...shift.map((x) => x * VELOCITY_PER_MPC)]));
  });
  return lines;
}

/** A made-up UV background that peaks at z = 2.5 and ends at z = 9. Nyx needs exactly 301 rows. */
function treecoolLines() {
  const peaks = [1e-12, 6e-13, 8e-15, 6e-24, 7e-24, 2.5e-25];
  return Array.from({ length: 301 }, (_, row) => {
    const redshift = 10 ** (row / 300) - 1;
    return lineOf([row / 300, ...peaks.map((peak) => peak * Math.exp(-((redshift - 2.5) ** 2) / 8))]);
  });
}

/** Gives the path of the deck. */
export function writeNyxInputs(folder) {
  writeFileSync(join(folder, "particles.txt"), `${particleLines().join("\n")}\n`);
  writeFileSync(join(folder, "TREECOOL"), `${treecoolLines().join("\n")}\n`);
  copyFileSync(fixture("nyx/inputs"), join(folder, "inputs"));
  return join(folder, "inputs");
}

export const FIELD_SIZE = [16, 16, 16];

/** Periodic, smoothed noise, replaced by its ranks from 1. So no two values are equal, and Reeber prints all in full. */
export function rankedNoise() {
  const domain = Box.ofSize(FIELD_SIZE);
  const { uniform } = randomStream(2016);
  const noise = new Array3(domain);
  domain.forEachCell((...cell) => noise.set(...cell, uniform()));
  const smoothed = [];
  domain.forEachCell((...cell) => {
    let sum = 0;
    new Box(cell, cell).grow(1).forEachCell((...near) => {
      sum += noise.get(...near.map((index, axis) => (index + FIELD_SIZE[axis]) % FIELD_SIZE[axis]));
    });
    smoothed.push({ cell, sum });
  });
  const field = new Array3(domain);
  for (const [rank, { cell }] of smoothed.sort((a, b) => a.sum - b.sum).entries()) field.set(...cell, rank + 1);
  return field;
}
