import { Box, BoxArray, CloudInCell, DistributionMap, Geometry, MultiFab, ParticleContainer } from "boxcar-amr/amr";
import { abs, kernel, max } from "boxcar-amr/kernel";
import { randomStream } from "../../support/numbers.js";

export const geometry = new Geometry(new Box([-4, 0, 2], [7, 9, 7]), { lo: [-1, 0.25, 3], hi: [2, 1.5, 3.7] });

export function fieldOn(comm, options, maxGridSize = 6) {
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize, blockingFactor: 2 });
  return new MultiFab(comm, boxes, DistributionMap.balanced(boxes, comm.size), options);
}

/** Periodic on the domain, with no two cells alike. */
export const valueAt = (i, j, k) => 1 / (1 + ((i + 16) % 12) + 13 * ((j + 10) % 10) + 137 * ((k + 4) % 6));

/** This rank's cells, as [i, j, k, value]. */
export function cellsOf(field, component = 0) {
  const cells = [];
  for (const fab of field.localFabs())
    fab.box.forEachCell((...at) => cells.push([...at, fab.read(component).get(...at)]));
  return cells;
}

export function stencil(comm, { maxGridSize }) {
  const from = fieldOn(comm, { components: ["u"], ghosts: 2 }, maxGridSize);
  const to = from.like();
  from.setEach(valueAt);
  from.fillBoundary(geometry);
  const formula = kernel(({ u }, { c }, { i, z }) => {
    const value = u(2, 0, -1) * z - c * u(0, -2, 1) + i;
    return { u: value, least: value, most: value };
  });
  const totals = formula.run({ from, to, geometry, c: 3, reduce: { u: "sum", least: "min", most: "max" } });
  return { totals, cells: cellsOf(to) };
}

/** As [x, y, z, id, mass]. */
export function particleRows() {
  const { uniform, logUniform } = randomStream(5);
  const position = () => [0, 1, 2].map((axis) => uniform(geometry.lo[axis], geometry.hi[axis]));
  return Array.from({ length: 500 }, (_, n) => [...position(), n + 1, logUniform(1e-3, 1e3)]);
}

export function particlesOn({ comm, boxes, owners }) {
  const particles = new ParticleContainer(comm, geometry, boxes, owners, ["mass"]);
  for (const row of particleRows()) if (row[3] % comm.size === comm.rank) particles.add(row);
  particles.redistribute();
  return particles;
}

const AROUND = [];
Box.ofSize(3).forEachCell((i, j, k) => AROUND.push([i - 1, j - 1, k - 1]));

/** Cloud-in-cell weights are a tent along each axis. */
function weightOf(p, cell, offset) {
  const tent = (name, axis) => max(1 - abs((p[name]() - cell[name]) / geometry.cellSize[axis] - offset[axis]), 0);
  return tent("x", 0) * tent("y", 1) * tent("z", 2);
}

export function gatherAndScatter(comm, { maxGridSize }) {
  const field = fieldOn(comm, { ghosts: 1 }, maxGridSize);
  field.setEach(valueAt);
  field.fillBoundary(geometry);
  const p = particlesOn(field);
  const grid = field.like({ components: ["cloud", "count"] });
  const density = field.like();
  const cloudInCell = new CloudInCell(p);
  cloudInCell.deposit((tile) => tile.column("mass"), density);
  const interpolated = [...p.localTiles()].flatMap((tile) => [...cloudInCell.interpolate(field, tile)[0]]);

  const { mass } = kernel(({ p, field }, _, cell) => ({
    grid: { cloud: AROUND.map((offset) => ({ offset, value: p.mass() * weightOf(p, cell, offset) })), count: 1 },
    p: { mass: AROUND.reduce((sum, offset) => sum + weightOf(p, cell, offset) * field(...offset), 0) },
    mass: p.mass(),
  })).run({ from: { p, field }, to: { grid, p }, reduce: { mass: "sum" } });
  const gathered = [...p.localTiles()].flatMap((tile) => [...tile.column("mass")]);
  return { mass, gathered, interpolated, cloud: cellsOf(grid), count: cellsOf(grid, 1), density: cellsOf(density) };
}
