import { input, Kernel, pass, recordOf, uniforms } from "../../../src/kernel/index.ts";
import { GRAVITY, VELOCITIES } from "../fields.ts";
import { dot } from "../hydro/gas.ts";

export const POSITIONS = ["x", "y", "z"] as const;
const position = input(...POSITIONS);
const velocityAndGravity = input(...VELOCITIES, ...GRAVITY);
const step = uniforms("aFrom", "aTo", "kickTime", "driftTime");
const tile = [1024, 1, 1] as const;

/** d(a u)/dt = g. */
const kicked = pass("kick", (cell) => {
  const p = cell.read(velocityAndGravity);
  const { aFrom, aTo, kickTime } = cell.uniforms(step);
  return recordOf(VELOCITIES, (name, axis) => (aFrom / aTo) * p[name] + (kickTime / aTo) * p[GRAVITY[axis]]);
});

/** dx/dt = u / a, at the new velocity. */
const drifted = pass("drift", (cell) => {
  const x = cell.read(position);
  const u = cell.read(kicked);
  const { aTo, driftTime } = cell.uniforms(step);
  return recordOf(POSITIONS, (name, axis) => x[name] + (driftTime / aTo) * u[VELOCITIES[axis]]);
});

export const kick = new Kernel({
  module: import.meta.url,
  name: "kick",
  inputs: [velocityAndGravity],
  uniforms: step,
  tile,
  outputs: [kicked],
});

export const kickDrift = new Kernel({
  module: import.meta.url,
  name: "kick-drift",
  inputs: [position, velocityAndGravity],
  uniforms: step,
  tile,
  outputs: [kicked, drifted],
});

const force = input(...GRAVITY);

/** |g|^2 in each cell, which limits the step. */
export const accelerationSquared = new Kernel({
  module: import.meta.url,
  name: "acceleration-squared",
  inputs: [force],
  uniforms: uniforms(),
  outputs: [
    pass("square", (cell) => {
      const g = GRAVITY.map((name) => cell.read(force)[name]);
      return { square: dot(g, g) };
    }),
  ],
});
