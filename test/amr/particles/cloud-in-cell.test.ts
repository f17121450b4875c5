import fc from "fast-check";
import { expect, test } from "vitest";
import {
  Box,
  BoxArray,
  CloudInCell,
  DistributionMap,
  Geometry,
  MultiFab,
  ParticleContainer,
  positionsOf,
} from "#src/amr/index";
import { Communicator, ExactSum } from "#src/comm/index";

const SIDE = 12;
const GEOMETRY = new Geometry(Box.ofSize(SIDE).shift([-4, 0, 8]), { lo: [-1, 0, 2], hi: [0.2, 1.2, 3.2] });

/** Half lie within one cell of a corner of the domain, where they sum to far more than a double holds exactly. */
function clustered(count: number): number[][] {
  const unit = fc.integer({ min: 0, max: 999_982 }).map((n) => n / 999_983);
  return fc
    .sample(fc.tuple(unit, unit, unit, unit), { seed: 1, numRuns: count, unbiased: true })
    .map(([x, y, z, charge], n) => [
      ...[x, y, z].map((part, axis) => GEOMETRY.lo[axis] + (n % 2 ? 1.2 * part : 0.1 * part)),
      n + 1,
      charge - 0.2,
    ]);
}

function containerOf(rows: number[][], maxGridSize: number, geometry = GEOMETRY) {
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize });
  const owners = DistributionMap.balanced(boxes, 1);
  const particles = new ParticleContainer(Communicator.solo(), geometry, boxes, owners, ["charge"]);
  for (const row of rows) particles.add(row);
  particles.redistribute();
  return particles;
}

function deposited(particles, copies = []): number[] {
  const { comm, boxes, owners, geometry } = particles;
  const density = new MultiFab(comm, boxes, owners, { ghosts: 1 });
  const values = [];
  density.fill(7);
  new CloudInCell(particles).deposit((tile) => tile.column("charge"), density, copies);
  for (const fab of density.localFabs()) {
    fab.box.forEachCell((...cell) => {
      values[geometry.domain.ordinal(...cell)] = fab.read().get(...cell);
    });
  }
  return values;
}

test("a deposit is the sum of the clouds, with the same bits for any boxes and order", () => {
  const rows = clustered(5001);
  const sums = Array.from({ length: SIDE ** 3 }, () => new ExactSum());
  for (const [x, y, z, , charge] of rows) {
    const centres = [x, y, z].map((position, axis) => (position - GEOMETRY.lo[axis]) / 0.1 - 0.5);
    Box.ofSize(2).forEachCell((...corner) => {
      const cell = centres.map((centre, axis) => Math.floor(centre) + corner[axis]);
      const share = cell.reduce((product, n, axis) => product * (1 - Math.abs(centres[axis] - n)), charge);
      sums[Box.ofSize(SIDE).ordinal(...cell.map((n) => (n + SIDE) % SIDE))].add(share);
    });
  }
  const values = deposited(containerOf(rows, SIDE));
  expect(sums[0].value).toBeGreaterThan(200);
  expect(Math.max(...values.map((value, n) => Math.abs(value * 0.1 ** 3 - sums[n].value)))).toBeLessThan(1e-11);
  for (const size of [1, 5]) expect(deposited(containerOf(rows.toReversed(), size))).toEqual(values);
});

test("copies may lie many periods apart", () => {
  const geometry = new Geometry(Box.ofSize(4));
  const positions = [0, 1, 2].map(() => Float64Array.of(1.5, 4001.5, -3997.5));
  const values = deposited(containerOf([], 2, geometry), [{ geometry, positions, values: Float64Array.of(1, 2, 4) }]);
  expect(values).toEqual(values.map((_, n) => (n === 21 ? 3 : n === 42 ? 4 : 0)));
});

test("interpolation is exact for a linear field, and names a particle that has left the ghost cells", () => {
  const particles = containerOf(clustered(3001), 6);
  const field = new MultiFab(particles.comm, particles.boxes, particles.owners, { components: 2, ghosts: 1 });
  const linear = (n: number, [x, y, z]: readonly number[]) => (n ? 5 * z - x : 1 + x + 2 * y + 3 * z);
  for (const fab of field.localFabs()) {
    for (const n of [0, 1])
      fab.box.grow(1).forEachCell((...cell) => fab.write(n).set(...cell, linear(n, GEOMETRY.cellCenter(...cell))));
  }
  const clouds = new CloudInCell(particles);
  for (const tile of particles.localTiles()) {
    const [x, y, z] = positionsOf(tile);
    clouds.interpolate(field, tile).forEach((values, n) => {
      expect(values).toHaveLength(tile.count);
      expect(Math.max(...values.map((value, p) => Math.abs(value - linear(n, [x[p], y[p], z[p]]))))).toBeLessThan(
        1e-13,
      );
    });
  }
  const tile = particles.tile(0);
  tile.column("y")[40] = 0.66;
  expect(() => clouds.interpolate(field, tile)).toThrow(`particle ${tile.column("id")[40]} has outrun`);
  tile.column("y")[40] = Number.NaN;
  expect(() => deposited(particles)).toThrow("y = NaN");
});

test("tidying sorts a tile by rows of cells, and keeps each particle whole", () => {
  const rows = clustered(9001);
  const tile = containerOf(rows, SIDE).tile(0);
  tile.sortIfDue(GEOMETRY);
  const found = Array.from({ length: tile.count }, (_, n) => tile.columns.map((column) => column[n]));
  const order = found.map(([, y, z]) => GEOMETRY.cellIndex(1, y) + SIDE * GEOMETRY.cellIndex(2, z));
  expect(order).toEqual(order.toSorted((a, b) => a - b));
  expect(found.sort((a, b) => a[3] - b[3])).toEqual(rows);
});

test("redistribution wraps across periodic faces, and drops what passes a wall", () => {
  const geometry = new Geometry(Box.ofSize(4), { periodic: [true, false, true] });
  const particles = containerOf(
    [1, 2, 3, 4].map((id) => [0.5, 0.5, 0.5, id, -id]),
    2,
    geometry,
  );
  particles.tile(0).column("x").set([-0.5, 8.25, 0.5, 0.5]);
  particles.tile(0).column("y").set([0.5, 0.5, -0.1, 2]);
  particles.redistribute();
  expect([0, 1, 2].map((index) => particles.tile(index).columns.flatMap((column) => [...column]))).toEqual([
    [0.25, 0.5, 0.5, 2, -2],
    [3.5, 0.5, 0.5, 1, -1],
    [0.5, 2, 0.5, 4, -4],
  ]);
  expect(particles.count()).toBe(3);
});
