import { createHash } from "node:crypto";
import { Box, BoxArray, DistributionMap, Geometry, MultiFab } from "#src/amr/index";
import { Fft, PeriodicPoisson } from "#src/solvers/index";

/** Values in [-0.5, 0.5) with no pattern that a transform could favour. */
export function noise(i, j, k) {
  const x = 43758.5453 * Math.sin(12.9898 * i + 78.233 * j + 37.719 * k + 1);
  return x - Math.floor(x) - 0.5;
}

export function fieldOn(comm, domain, maxGridSize, value, ghosts = 0) {
  const boxes = BoxArray.chop(domain, { maxGridSize });
  const field = new MultiFab(comm, boxes, DistributionMap.balanced(boxes, comm.size), { ghosts });
  field.fill(1e30);
  field.setEach(value);
  return field;
}

/** Collective. The valid cells in C order. */
export function valuesOf(field, domain) {
  const whole = new MultiFab(field.comm, new BoxArray([domain]), new DistributionMap([0]));
  whole.parallelCopy(field);
  const values = new Float64Array(domain.numPoints);
  for (const fab of whole.localFabs()) {
    domain.forEachCell((i, j, k) => {
      values[domain.ordinal(i, j, k)] = fab.read().get(i, j, k);
    });
  }
  return field.comm.broadcast(values);
}

/** Collective. For each j, the real and imaginary parts of the modes, with i fastest. */
export function modesOf(fft, field, offset) {
  const [nx, ny, nz] = fft.domain.size;
  const row = (nx >> 1) + 1;
  const found = [];
  const keep = ({ j, first, count, parts, stride }) => {
    for (let k = 0; k < nz; k++) {
      for (let n = 0, at = k * stride; n < count; n++, at += 2)
        found.push([j, first + n + k * row, parts[at], parts[at + 1]]);
    }
  };
  fft.forward(field, keep, offset);
  const all = field.comm.allGather(found).flat();
  if (all.length !== row * ny * nz) throw new Error(`${all.length} modes were shown, of ${row * ny * nz}`);
  const planes = Array.from({ length: ny }, () => new Float64Array(2 * row * nz).fill(Number.NaN));
  for (const [j, at, ...parts] of all) planes[j].set(parts, 2 * at);
  return planes;
}

/** The modes, the field that they give back, and the potential, for each domain and box size. */
export function transformAll(comm, { domains, boxSizes, engine }) {
  return boxSizes.map((boxSize) =>
    domains.map(([lo, hi]) => {
      const domain = new Box(lo, hi);
      const row = (domain.size[0] >> 1) + 1;
      const nz = domain.size[2];
      const fft = new Fft(comm, domain, engine);
      const field = fieldOn(comm, domain, boxSize, noise, 1);
      const modes = modesOf(fft, field);
      const result = fieldOn(comm, domain, 12, () => 0, 2);
      fft.backward(({ j, first, count, parts, stride }) => {
        for (let k = 0; k < nz; k++) {
          const from = 2 * (first + k * row);
          parts.set(modes[j].subarray(from, from + 2 * count), k * stride);
        }
      }, result);
      const back = valuesOf(result, domain);
      const poisson = new PeriodicPoisson(comm, new Geometry(domain));
      poisson.solve(field, result);
      poisson.solve(result, result);
      return { modes, back, potential: valuesOf(result, domain) };
    }),
  );
}

export function digestsOf(results) {
  return results.map(({ modes, back, potential }) =>
    [...modes, back, potential].reduce((hash, array) => hash.update(array), createHash("sha256")).digest("hex"),
  );
}

/** Rank 0 gets the digests of `transformAll` on the first so many ranks, for each count and box size. */
export function digestsByRanks(comm, { counts, ...cases }) {
  return counts.flatMap((ranks) => {
    const group = comm.split(Number(comm.rank < ranks));
    return comm.rank < ranks ? transformAll(group, cases).map(digestsOf) : [];
  });
}
