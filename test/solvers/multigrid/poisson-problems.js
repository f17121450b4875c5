// Poisson problems described as plain data, and the rank program that solves them.
import { createHash } from "node:crypto";
import { Box, BoxArray, DistributionMap, Geometry, MultiFab, perAxis } from "#src/amr/index";
import { Multigrid, PeriodicPoisson } from "#src/solvers/index";
import { noise } from "../fft/programs.js";

/** Refined regions, each a list of [lo, hi) in sixteenths of the domain. The first of a list holds the later ones. */
const cuboid = (x0, x1, y0, y1, z0, z1) => ({ lo: [x0, y0, z0], hi: [x1, y1, z1] });
export const REGIONS = {
  cube: [cuboid(4, 12, 4, 12, 4, 12)],
  core: [cuboid(6, 10, 6, 10, 6, 10)],
  // An L with a step, a slab across the x faces, and an island in a corner of the domain.
  ragged: [
    cuboid(2, 10, 2, 6, 2, 10),
    cuboid(2, 6, 6, 12, 2, 8),
    cuboid(0, 2, 12, 14, 4, 12),
    cuboid(14, 16, 10, 14, 6, 12),
    cuboid(12, 16, 0, 4, 12, 16),
  ],
  // Single cells and slots of a 16^3 grid: a third of the cells of a block, at random.
  speckled: Array.from({ length: 1000 }, (_, n) => [
    3 + (n % 10),
    3 + (Math.floor(n / 10) % 10),
    3 + Math.floor(n / 100),
  ])
    .filter((cell) => noise(...cell) > 1 / 6)
    .map(([i, j, k]) => cuboid(i, i + 1, j, j + 1, k, k + 1)),
  sheet: [cuboid(0, 16, 0, 16, 4, 6)],
  rod: [cuboid(0, 16, 2, 4, 0, 2)],
  all: [cuboid(0, 16, 0, 16, 0, 16)],
};

/** One letter a face, low then high for x, y and z: periodic, Dirichlet zero, Neumann, or a given value. */
export const WALLS = { periodic: "pppppp", dirichlet: "dddddd", neumann: "nnnnnn", valued: "vvvvvv", mixed: "ppndvn" };

/** A product of waves that meets the conditions, and its Laplacian. */
export function waves(faces, lengths, size) {
  const shapes = { pp: [2, 0.3], dd: [1, 0], nn: [2, 0.5], nd: [1.5, 0.5], vn: [1.3, 0.2], vv: [1.3, 0.1] };
  const [k, phase] = [0, 1].map((n) => perAxis((a) => Math.PI * shapes[faces.slice(2 * a, 2 * a + 2)][n]));
  const numbers = perAxis((a) => (size[a] === 1 ? 0 : k[a] / lengths[a]));
  const value = (x) =>
    x.reduce((product, _, a) => product * (size[a] === 1 ? 1 : Math.sin(numbers[a] * x[a] + phase[a])), 1);
  return { value, laplacian: (x) => -numbers.reduce((sum, n) => sum + n * n, 0) * value(x) };
}

export const quadratic = {
  value: ([x, y, z]) => 1 + x - 2 * y + x * x + 2 * y * y - 0.5 * z * z + 3 * x * y - y * z + 2 * x * z,
  laplacian: () => 5,
};

/**
 * `size` and `lengths` are level 0's, and `refine` lists [ratio, region] for the others. With `alone`, level 0 is not
 * solved on, but gives exact boundary values. The source is "waves", "quadratic" or "noise".
 */
export function setUp(comm, problem) {
  const { walls = "periodic", refine = [], alone = false, source = "waves", maxGridSize = 32, fft = false } = problem;
  const size = typeof problem.size === "number" ? perAxis(() => problem.size) : problem.size;
  const { lengths = perAxis((a) => size[a] / Math.max(...size)), corner = [0, 0, 0] } = problem;
  const faces = WALLS[walls];
  const periodic = perAxis((a) => faces[2 * a] === "p");
  const layout = (geometry, boxes) => ({ geometry, boxes, owners: DistributionMap.balanced(boxes, comm.size) });
  const base = new Geometry(Box.ofSize(size).shift(corner), { hi: lengths, periodic });
  const all = [layout(base, BoxArray.chop(base.domain, { maxGridSize }))];
  for (const [factor, region] of refine) {
    const { geometry } = all.at(-1);
    const { domain } = geometry;
    const ratio = perAxis((a) => (size[a] === 1 ? 1 : factor));
    const cell = (sixteenths, a) => domain.lo[a] + Math.floor((sixteenths[a] * domain.size[a]) / 16);
    const flat = ({ lo, hi }) => size.every((cells, a) => cells > 1 || (lo[a] <= 7 && hi[a] > 7));
    const parts = REGIONS[region].filter(flat).map(
      ({ lo, hi }) =>
        new Box(
          perAxis((a) => (size[a] === 1 ? domain.lo[a] : cell(lo, a))),
          perAxis((a) => (size[a] === 1 ? domain.lo[a] : cell(hi, a) - 1)),
        ),
    );
    const refined = parts.filter((part) => !part.isEmpty).map((part) => part.refine(ratio));
    all.push(layout(geometry.refine(ratio), BoxArray.chop(refined, { maxGridSize, blockingFactor: ratio })));
  }
  const exact = source === "quadratic" ? quadratic : waves(faces, lengths, size);
  const sample = ({ geometry, boxes, owners }, value, ghosts = 0) => {
    const data = new MultiFab(comm, boxes, owners, { ghosts });
    data.fill(Number.NaN);
    data.setEach((i, j, k) => value(geometry.cellCenter(i, j, k)));
    return data;
  };
  const conditions = { d: "dirichlet", n: "neumann", v: exact.value };
  const levels = all.slice(alone ? 1 : 0);
  const solver = new Multigrid(comm, levels, {
    boundary: ({ axis, side }) =>
      size[axis] === 1 ? "neumann" : conditions[faces[2 * axis + (side === "hi" ? 1 : 0)]],
    coarser: alone ? all[0] : undefined,
    baseSolver: fft ? new PeriodicPoisson(comm, base) : undefined,
  });
  return {
    solver,
    levels,
    exact,
    phi: levels.map((level) => sample(level, () => 0, 1)),
    rhs: levels.map((level) => sample(level, source === "noise" ? (x) => 1e4 * noise(...x) : exact.laplacian)),
    coarse: alone ? sample(all[0], exact.value, 1) : undefined,
  };
}

export function solve(comm, problem, options = {}) {
  const made = setUp(comm, problem);
  return { ...made, ...made.solver.solve(made.phi, made.rhs, { coarse: made.coarse, ...options }) };
}

/** Collective. A hash of every cell with its six neighbours as its own box holds them, in an order free of boxes. */
function fingerprint(phi, { domain }) {
  const boxes = [...phi.localFabs()].map((fab) => {
    const array = fab.read();
    const steps = [0, ...[0, 1, 2].flatMap((axis) => [-array.stride(axis), array.stride(axis)])];
    const rows = new Float64Array(8 * fab.box.numPoints);
    let at = 0;
    fab.box.forEachCell((i, j, k) => {
      rows[at++] = domain.ordinal(i, j, k);
      for (const step of steps) rows[at++] = array.data[array.index(i, j, k) + step];
    });
    return rows;
  });
  const all = phi.comm.gather(boxes)?.flat();
  return phi.comm.fromRoot(() => {
    const cells = new Float64Array(8 * domain.numPoints);
    for (const rows of all) for (let at = 0; at < rows.length; at++) cells[8 * rows[at & ~7] + (at & 7)] = rows[at];
    return createHash("sha256").update(cells).digest("hex");
  });
}

export function fingerprints(comm, { problems, maxGridSize }) {
  return problems.map((problem) => {
    const { phi, levels, residuals } = solve(comm, { ...problem, maxGridSize }, { tolerance: 1e-4 });
    return { residuals, levels: phi.map((data, n) => fingerprint(data, levels[n].geometry)) };
  });
}
