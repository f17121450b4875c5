import { expect, test } from "vitest";
import { powerSpectrum } from "#analysis/gimlet/index";
import { Box, Geometry, ParticleContainer, Snapshot } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { InputError } from "#src/errors";
import { fieldOn } from "../../solvers/fft/programs.js";
import { randomFrom } from "../../support/hierarchy.js";

const comm = Communicator.solo();
const N = 24;
const geometry = new Geometry(Box.ofSize(N), { hi: [2 * N, 2 * N, 2 * N] });
const VOLUME = 8 * N ** 3;

/** The share of a particle that goes to a cell whose centre is x cells away. */
const SHAPES = {
  ngp: (x: number) => Number(x < 0.5),
  cic: (x: number) => Math.max(1 - x, 0),
  tsc: (x: number) => (x < 0.5 ? 0.75 - x * x : 0.5 * Math.max(1.5 - x, 0) ** 2),
};

/** Particles are [x, y, z, mass], in cells. The gas is uniform, with as much mass as they have. */
function snapshotWith(load: number[][], window: keyof typeof SHAPES): Snapshot {
  const density = new Float64Array(N ** 3);
  for (const [x, y, z, mass] of load) {
    const [xs, ys, zs] = [x, y, z].map((at) =>
      [-1, 0, 1].map((d) => [(Math.floor(at) + d + N) % N, SHAPES[window](Math.abs(Math.floor(at) + d + 0.5 - at))]),
    );
    for (const [i, a] of xs)
      for (const [j, b] of ys) for (const [k, c] of zs) density[i + N * (j + N * k)] += (mass * a * b * c) / 8;
  }
  const deposit = fieldOn(comm, geometry.domain, 12, (i: number, j: number, k: number) => density[i + N * (j + N * k)]);
  const gas = deposit.like();
  gas.fill(deposit.sum() / N ** 3);
  const { boxes, owners } = deposit;
  const particles = new ParticleContainer(comm, geometry, boxes, owners, ["mass"]);
  for (const [n, [x, y, z, mass]] of load.entries()) particles.add([2 * x, 2 * y, 2 * z, n + 1, mass]);
  particles.redistribute();
  const fields = ["density", "particle_mass_density"].map((name) => ({ name, unit: "" }));
  const header = { step: 0, time: 0, attributes: {}, fields, species: [{ name: "DM", reals: ["mass"] }] };
  const source = { field: (name: string) => (name === "density" ? gas : deposit), particles: () => particles };
  return new Snapshot(comm, header, [{ boxes, owners, step: 0, geometry }], source);
}

const field = "particle_mass_density";
const random = randomFrom(7);
const poisson = Array.from({ length: 8000 }, (_, n) => [N * random(), N * random(), N * random(), n % 2 ? 1 : 3]);
/** V <m^2> / (N <m>^2). */
const SHOT_NOISE = (VOLUME * 5) / (8000 * 4);

test.each(["ngp", "cic", "tsc"] as const)(
  "a Poisson load deposited by %s has no power but its shot noise",
  (window) => {
    const snapshot = snapshotWith(poisson, window);
    const { conventions, power, shotNoise, modes } = powerSpectrum(snapshot, { field, window, shotNoise: "particles" });
    expect(conventions).toMatchObject({ window, shotNoise: expect.closeTo(SHOT_NOISE, 9) });
    // Each pair of modes scatters by its own mean.
    const deviations = power.map((p: number, n: number) => (p / shotNoise[n]) * Math.sqrt(modes[n] / 2));
    expect(Math.max(...deviations.map(Math.abs))).toBeLessThan(3.5);
    expect(powerSpectrum(snapshot, { field, window, shotNoise: conventions.shotNoise }).power).toEqual(power);
  },
);

test("as much uniform gas again leaves a quarter of the shot noise", () => {
  const options = { field: `density+${field}`, shotNoise: "particles" };
  expect(powerSpectrum(snapshotWith(poisson, "ngp"), options).conventions.shotNoise).toBeCloseTo(SHOT_NOISE / 4, 9);
});

test.each(["cic", "tsc"] as const)("dividing out the %s window restores a wave in the particles' masses", (window) => {
  // Eight particles a cell along x stand for a continuous wave, to half a percent in power.
  const load: number[][] = [];
  Box.ofSize([8 * N, N, N]).forEachCell((n: number, j: number, k: number) => {
    const x = (n + 0.5) / 8;
    load.push([x, j + 0.5, k + 0.5, 1 + 0.2 * Math.cos((2 * Math.PI * 6 * x) / N)]);
  });
  const snapshot = snapshotWith(load, window);
  const recovered = (options: object): number => {
    const { power, modes } = powerSpectrum(snapshot, { field, ...options });
    return (power[5] * modes[5]) / (VOLUME * 0.02);
  };
  expect(Math.abs(recovered({ window }) - 1)).toBeLessThan(0.005);
  expect(recovered({})).toBeLessThan(0.7);
});

test("a cross spectrum comes with each field's own, and a field diluted by half has half the cross power", () => {
  const snapshot = snapshotWith(poisson, "cic");
  const alone = powerSpectrum(snapshot, { field, window: "cic" }).power;
  const { power, auto } = powerSpectrum(snapshot, {
    field: `density+${field}`,
    window: "cic",
    cross: field,
    crossWindow: "cic",
  });
  expect(auto.cross).toEqual(alone);
  expect(power.map((p: number, n: number) => p / alone[n])).toEqual(alone.map(() => expect.closeTo(0.5, 12)));
  expect(auto.field.map((p: number, n: number) => p / alone[n])).toEqual(alone.map(() => expect.closeTo(0.25, 12)));
});

test.each([
  ["density does not hold the particles' mass", { shotNoise: "particles" }],
  ["option shotNoise", { shotNoise: -1 }],
  ["only from one field's own spectrum", { cross: field, shotNoise: 1 }],
  ["a cross window needs a second field", { crossWindow: "cic" }],
  ["bins of mu need a line of sight", { muBins: 3 }],
  ['there is no field "dm"', { cross: "dm" }],
])("refuses with: %s", (message, options) => {
  const attempt = () => powerSpectrum(snapshotWith([[1, 1, 1, 1]], "ngp"), options);
  expect(attempt).toThrow(InputError);
  expect(attempt).toThrow(message);
});
