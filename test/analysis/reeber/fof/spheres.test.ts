import { describe, expect, test } from "vitest";
import { Communicator } from "#src/comm/index";
import { bisect, figure, randomStream, relativeError, sum } from "../../../support/numbers.js";
import { IS_FULL } from "../../../support/optional.js";
import { onRanks } from "../../../support/ranks.js";
import { attributesAt, runTasks } from "../../particle-snapshot.js";
import { clumpy, distanceOf } from "./cases.js";

const programs = new URL("../../particle-snapshot.js", import.meta.url);
const volumeOf = (radius) => (4 / 3) * Math.PI * radius ** 3;

/** In Mpc (km/s)^2 per solar mass, and solar masses per Mpc^3 for h = 0.7. */
const G = 4.3009e-9;
const CRITICAL_TODAY = 2.77537e11 * 0.49;

test.runIf(IS_FULL)("spheres hold all particles, of any rank, group or periodic image, as by brute force", async () => {
  const given = clumpy(9, 2500, { maxGridSize: 2 });
  const jobs = [{ type: "fof", given, options: { profileBins: 4 } }];
  const [[{ halos, conventions }]] = await onRanks(3, programs, "runTasks", { jobs });
  const threshold = (200 * sum(given.particles.map((row) => row[4]))) / (10 * 12 * 9);
  expect(conventions).toMatchObject({ matterDensity: expect.closeTo(threshold / 200, 9), criticalDensity: null });
  const measured = halos.filter(({ m200m }) => m200m !== null);
  expect(measured.filter(({ m200m, mass }) => m200m > mass + 1).length).toBeGreaterThan(1);
  for (const { core, m200m, r200m, m200c, profile } of measured) {
    const within = (radius) => given.particles.filter((row) => distanceOf(given, row, core) <= radius);
    const massWithin = (radius) => within(radius).reduce((total, row) => total + row[4], 0);
    expect(m200m).toBeCloseTo(massWithin(r200m), 9);
    expect(m200m / volumeOf(r200m)).toBeCloseTo(threshold, 9);
    expect(m200c).toBe(null);
    const edges = [0, 1, 2, 3, 4].map((n) => 0.02 * 100 ** (n / 4) * r200m);
    const inShells = (total) => edges.slice(1).map((edge, n) => total(edge) - total(edges[n]));
    const close = (values) => values.map((value) => expect.closeTo(value, 6));
    expect(profile).toEqual({
      edges: close(edges),
      particles: inShells((edge) => within(edge).length),
      density: close(inShells(massWithin).map((mass, n) => mass / inShells(volumeOf)[n])),
      enclosed: close(edges.slice(1).map(massWithin)),
    });
  }
});

describe.runIf(IS_FULL)("a sampled NFW halo on a corner of the box, at z = 1", () => {
  const matter = 0.3 * CRITICAL_TODAY;
  const critical = (CRITICAL_TODAY * (0.3 * 8 + 0.7)) / 8;
  const scale = 0.2;
  const shape = (x) => Math.log(1 + x) - x / (1 + x);
  /** Its r200m is 6 scale radii. */
  const massWithin = (radius) => (200 * matter * volumeOf(6 * scale) * shape(radius / scale)) / shape(6);
  const radiusAt = (density) => bisect((radius) => massWithin(radius) - density * volumeOf(radius), 0.01, 10);
  const edge = 3;
  /** The halo has all the matter of the box. */
  const side = Math.cbrt(massWithin(edge) / matter);
  const centre = [0.05, side - 0.1, 0];
  const count = 60_000;

  /** Each particle is in its own slice of the enclosed mass, so only the directions and the centre bring noise. */
  function sampled(share) {
    const { uniform } = randomStream(5);
    return Array.from({ length: count }, (_, n) => {
      const wanted = ((n + uniform()) / count) * massWithin(edge);
      const radius = bisect((r) => wanted - massWithin(r), 0, edge);
      const cos = uniform(-1, 1);
      const angle = uniform(0, 2 * Math.PI);
      const direction = [Math.sqrt(1 - cos * cos) * Math.cos(angle), Math.sqrt(1 - cos * cos) * Math.sin(angle), cos];
      const position = direction.map((x, axis) => centre[axis] + radius * x);
      return [...position, n + 1, (share * massWithin(edge)) / count, 0, 0, 0];
    });
  }

  test.each([
    ["all matter", 1],
    ["dark matter beside gas", 0.25 / 0.3],
  ])("has its masses, radii, vmax and profile when the particles are %s", (_, share) => {
    const given = { particles: sampled(share), lo: [0, 0, 0], hi: [side, side, side], periodic: [true, true, true] };
    const job = { type: "fof", given: { ...given, attributes: attributesAt(0.5) }, options: { profileBins: 10 } };
    const [{ halos, conventions }] = runTasks(Communicator.solo(), { jobs: [job] });
    const [halo] = halos;
    expect(conventions.matterShare).toBeCloseTo(share, 12);
    expect(figure("core, in scale radii", distanceOf(given, halo.core, centre) / scale)).toBeLessThan(0.05);
    for (const [name, density] of Object.entries({
      "200m": 200 * matter,
      "200c": 200 * critical,
      "500c": 500 * critical,
    })) {
      const radius = radiusAt(density);
      expect(figure(`m${name}`, relativeError(halo[`m${name}`], massWithin(radius)))).toBeLessThan(0.002);
      expect(relativeError(halo[`r${name}`], radius)).toBeLessThan(0.001);
    }
    const peak = 2.1626 * scale;
    expect(figure("vmax", relativeError(halo.vmax, Math.sqrt((G * massWithin(peak)) / (0.5 * peak))))).toBeLessThan(
      0.002,
    );
    expect(relativeError(halo.rmax, peak)).toBeLessThan(0.15);
    const { edges, density } = halo.profile;
    for (const [n, found] of density.entries()) {
      const expected =
        (massWithin(edges[n + 1]) - massWithin(edges[n])) / (volumeOf(edges[n + 1]) - volumeOf(edges[n]));
      expect(relativeError(found, expected)).toBeLessThan(0.05);
    }
  });
});
