import { expect, test } from "vitest";
import { correctionAt } from "#analysis/gimlet/spectra/windows";
import { Communicator } from "#src/comm/index";
import { figure, largest, randomStream, relativeError, sum } from "../../support/numbers.js";
import { IS_FULL } from "../../support/optional.js";
import { filesUnder, scratchFolder } from "../../support/process.js";
import { onRanks, RANK_COUNTS } from "../../support/ranks.js";
import { attributesAt, runTasks } from "../particle-snapshot.js";

const programs = new URL("../particle-snapshot.js", import.meta.url);
const alone = (given, ...options) =>
  runTasks(Communicator.solo(), { jobs: options.map((options) => ({ type: "spectrum", given, options })) });

const SIDE = 50;
const BOX = { lo: [-10, 0, 5], hi: [40, 50, 55], attributes: attributesAt(0.5) };
/** a H, in km/s/Mpc. */
const FLOW = 0.5 * 70 * Math.sqrt(0.3 * 8 + 0.7);

const LEGENDRE = {
  power: () => 1,
  quadrupole: (mu) => (5 * (3 * mu ** 2 - 1)) / 2,
  hexadecapole: (mu) => (9 * (35 * mu ** 4 - 30 * mu ** 2 + 3)) / 8,
};

/** For each of the first centred shells, its modes as whole numbers of waves. */
function shellsUpTo(last) {
  const shells = Array.from({ length: last }, () => []);
  const range = Array.from({ length: 2 * last + 1 }, (_, n) => n - last);
  for (const i of range)
    for (const j of range) for (const k of range) shells[Math.round(Math.hypot(i, j, k)) - 1]?.push([i, j, k]);
  return shells;
}

/** By name, the multipoles of a function of the mode. */
const multipolesOf = (shells, axis, power) =>
  Object.fromEntries(
    Object.entries(LEGENDRE).map(([name, weight]) => [
      name,
      shells.map((modes) => sum(modes.map((m) => power(m) * weight(m[axis] / Math.hypot(...m)))) / modes.length),
    ]),
  );

function scattered(count) {
  const { uniform } = randomStream(2);
  const particles = Array.from({ length: count }, (_, n) => [
    ...BOX.lo.map((low) => low + uniform(0, SIDE)),
    n + 1,
    uniform(1, 3),
    ...[0, 1, 2].map(() => uniform(-900, 900)),
  ]);
  return { ...BOX, particles };
}

test.each([0, 1, 2])(
  "multipoles about axis %i are those of a direct sum over the moved particles, to half Nyquist",
  (axis) => {
    const given = scattered(60);
    const mass = sum(given.particles.map((row) => row[4]));
    const noise = (SIDE ** 3 * sum(given.particles.map((row) => row[4] ** 2))) / mass ** 2;
    const exact = multipolesOf(shellsUpTo(6), axis, (m) => {
      const wave = (part) =>
        given.particles.reduce((total, row) => {
          const cycles = m[0] * row[0] + m[1] * row[1] + m[2] * row[2] + (m[axis] * row[5 + axis]) / FLOW;
          return total + row[4] * part((2 * Math.PI * cycles) / SIDE);
        }, 0);
      return (SIDE ** 3 * (wave(Math.cos) ** 2 + wave(Math.sin) ** 2)) / mass ** 2 - noise;
    });
    const options = { mesh: 24, redshiftSpace: "xyz"[axis], shotNoise: "particles" };
    const [interlaced, plain] = alone(given, options, { ...options, interlace: false }).map((found) =>
      largest(
        Object.keys(exact).flatMap((name) => exact[name].map((value, n) => Math.abs(found[name][n] - value) / noise)),
      ),
    );
    expect(figure("interlaced, in units of the shot noise", interlaced)).toBeLessThan(0.02);
    expect(figure("not interlaced", plain)).toBeGreaterThan(3 * interlaced);
  },
);

test.each(["ngp", "cic", "tsc"])("the alternating shape of %s's noise is the sum over its aliases", (noise) => {
  const order = ["ngp", "cic", "tsc"].indexOf(noise) + 1;
  const aliases = Array.from({ length: 4001 }, (_, n) => n - 2000);
  for (const cycles of [0.1, -0.37, 0.5]) {
    const term = (n) => (-1) ** n * (Math.sin(Math.PI * cycles) / (Math.PI * (cycles + n))) ** (2 * order);
    expect(correctionAt({ noise, alternates: true }, cycles)).toBeCloseTo(sum(aliases.map(term)), 6);
  }
});

test.runIf(IS_FULL)("the shot noise that is subtracted is the mean power of single particles, up to Nyquist", () => {
  // One particle has noise alone. Its power is quadratic in its place within each half of a cell, so two Gauss points
  // in each give the exact mean.
  const places = [0.25, 0.75].flatMap((middle) => [-1, 1].map((side) => middle + side / (4 * Math.sqrt(3))));
  const options = { mesh: 5, shotNoise: "particles", redshiftSpace: "y" };
  const spectra = places.flatMap((x) =>
    places.flatMap((y) =>
      places.flatMap((z) =>
        alone({ ...BOX, cells: 2, particles: [[10 * x, 10 * y, 5 + 10 * z, 1, 1, 0, 0, 0]] }, options),
      ),
    ),
  );
  for (const name of Object.keys(LEGENDRE)) {
    const left = spectra[0].k.map(
      (_, shell) => sum(spectra.map((one) => one[name][shell])) / spectra.length / SIDE ** 3,
    );
    expect(figure(name, largest(left.map(Math.abs)))).toBeLessThan(1e-12);
  }
});

test.runIf(IS_FULL)("a linear box has Kaiser's multipoles", () => {
  const { uniform } = randomStream(4);
  const shells = shellsUpTo(3);
  const rate = 0.87;
  const amplitude = 1e-6;
  // Each wave has the contrast 2 amplitude cos(k.q + phase), and so the power V amplitude^2 at k and at -k.
  const waves = shells
    .flat()
    .filter(([i, j, k]) => (i || j || k) > 0)
    .map((m) => ({ k: m.map((n) => (2 * Math.PI * n) / SIDE), phase: uniform(0, 2 * Math.PI) }));
  const side = 32;
  const particles = Array.from({ length: side ** 3 }, (_, n) => {
    // A quarter of a cell of the mesh keeps both deposits clear of the kinks of the cloud's shape.
    const q = [1, side, side * side].map(
      (step, axis) => BOX.lo[axis] + (((Math.floor(n / step) % side) + 1 / 16) * SIDE) / side,
    );
    const shift = [0, 0, 0];
    for (const { k, phase } of waves) {
      const size =
        (-2 * amplitude * Math.sin(k[0] * q[0] + k[1] * q[1] + k[2] * q[2] + phase)) /
        (k[0] ** 2 + k[1] ** 2 + k[2] ** 2);
      for (let axis = 0; axis < 3; axis++) shift[axis] += size * k[axis];
    }
    return [...q.map((x, axis) => x + shift[axis]), n + 1, 1, ...shift.map((x) => FLOW * rate * x)];
  });
  const linear = SIDE ** 3 * amplitude ** 2;
  const kaiser = multipolesOf(shells, 2, (m) => linear * (1 + (rate * m[2] ** 2) / Math.hypot(...m) ** 2) ** 2);
  const [real, moved] = alone({ ...BOX, particles }, { mesh: 128 }, { mesh: 128, redshiftSpace: "z" });
  expect(figure("real space", largest(shells.map((_, n) => relativeError(real.power[n], linear))))).toBeLessThan(0.001);
  for (const name of Object.keys(LEGENDRE)) {
    const errors = kaiser[name].map((value, n) => Math.abs(moved[name][n] - value) / kaiser.power[n]);
    expect(figure(`${name}, in units of the monopole`, largest(errors))).toBeLessThan(0.001);
  }
});

test("the products are the same on any ranks, boxes and levels", async () => {
  const products = [];
  for (const ranks of RANK_COUNTS) {
    const given = { ...scattered(300), maxGridSize: ranks > 2 ? 2 : 8, refined: ranks === 3 };
    const options = { mesh: IS_FULL ? 70 : 12, redshiftSpace: "x", shotNoise: "particles", shells: "gimlet" };
    const job = { type: "spectrum", given, options, folder: scratchFolder() };
    await onRanks(ranks, programs, "runTasks", { jobs: [job] });
    products.push(filesUnder(job.folder));
  }
  expect(Object.keys(products[0])).toEqual(["spectrum.ecsv", "spectrum.svg"]);
  for (const files of products) expect(files).toEqual(products[0]);
});

test("bins of mu in redshift space add up to the monopole, and contradictions are refused", () => {
  const given = scattered(50);
  const [whole, binned, ...refusals] = alone(
    given,
    { redshiftSpace: "z" },
    { redshiftSpace: "z", muBins: 2 },
    { mesh: 8, field: "density" },
    { mesh: 8, window: "tsc" },
    { redshiftSpace: "z", muAxis: "x" },
  );
  const total = ({ power, modes }) => sum(power.map((value, n) => value * modes[n]));
  expect(binned.mu.length).toBeGreaterThan(whole.k.length);
  expect(relativeError(total(binned), total(whole))).toBeLessThan(1e-12);
  expect([...refusals, ...alone({ ...given, attributes: {} }, { redshiftSpace: "z" })]).toEqual(
    [/mesh is for .* particles, and field/, /not by tsc/, /line of sight is z/, /needs .* a cosmology/].map((text) =>
      expect.stringMatching(text),
    ),
  );
});
