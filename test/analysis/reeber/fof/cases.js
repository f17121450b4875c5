// Seeded sets of particles, and their groups by brute force.
import { randomStream } from "../../../support/numbers.js";

const fold = (x, low, high) => x - (high - low) * Math.floor((x - low) / (high - low));

/** Clumps of many sizes and walks from friend to friend, on a thin background. Some clumps lie on faces and corners. */
export function clumpy(seed, count, rest = {}) {
  const { uniform, logUniform } = randomStream(seed);
  const { lo = [-3, 0, 10], hi = [7, 12, 19], periodic = [true, true, true] } = rest;
  const link = 0.2 * Math.cbrt(hi.reduce((volume, high, axis) => volume * (high - lo[axis]), 1) / count);
  const particles = [];
  const add = (position) => {
    const folded = position.map((x, axis) => fold(x, lo[axis], hi[axis]));
    const id = 2 ** 40 + ((particles.length * 7919) % 1000003);
    particles.push([...folded, id, uniform(1, 2), uniform(-9, 9), uniform(90, 110), uniform(-1, 0)]);
  };
  while (particles.length < 0.7 * count) {
    let centre = lo.map((low, axis) => (uniform() < 0.4 ? low : uniform(low, hi[axis])));
    const kind = uniform();
    const radius = kind < 0.1 ? 0 : link * logUniform(0.3, 4);
    for (let n = Math.floor(logUniform(2, count / 12)); n > 0; n--) {
      if (kind > 0.7) centre = centre.map((x) => x + link * uniform(-0.3, 0.62));
      add(kind > 0.7 ? centre : centre.map((x) => x + radius * uniform(-1, 1) * uniform()));
    }
  }
  while (particles.length < count) add(lo.map((low, axis) => uniform(low, hi[axis])));
  return { ...rest, particles, lo, hi, periodic };
}

/** From b to the nearest image of a. */
export const offsetOf = ({ lo, hi, periodic }, a, b, axis) => {
  const period = hi[axis] - lo[axis];
  const offset = a[axis] - b[axis];
  return periodic[axis] ? offset - period * Math.round(offset / period) : offset;
};

export const distanceOf = (given, a, b) =>
  Math.sqrt(offsetOf(given, a, b, 0) ** 2 + offsetOf(given, a, b, 1) ** 2 + offsetOf(given, a, b, 2) ** 2);

/** Each group's rows, by a flood fill over all pairs. Their positions are unwrapped on the way. */
export function bruteForce(given, link = 0.2) {
  const { particles, lo, hi } = given;
  const length = link * Math.cbrt(hi.reduce((volume, high, axis) => volume * (high - lo[axis]), 1) / particles.length);
  const left = new Set(particles);
  const groups = [];
  for (const seed of left) {
    left.delete(seed);
    const group = [seed];
    for (const member of group) {
      for (const other of left) {
        if (distanceOf(given, other, member) > length) continue;
        left.delete(other);
        group.push(
          other.map((x, column) => (column < 3 ? member[column] + offsetOf(given, other, member, column) : x)),
        );
      }
    }
    groups.push(group);
  }
  return groups;
}
