import { input, Kernel, pass, recordOf, uniforms } from "../../../src/kernel/index.ts";
import { GRAVITY, VELOCITIES } from "../fields.ts";

const POSITIONS = ["x", "y", "z"] as const;
const particle = input(...POSITIONS, ...VELOCITIES, ...GRAVITY);
const leap = uniforms("aFrom", "aTo", "kickTime", "driftTime");

/** A kick, d(a u)/dt = g, then a drift at the new velocity, dx/dt = u / a. */
export const kickDrift = new Kernel({
  module: import.meta.url,
  name: "kick-drift",
  inputs: [particle],
  uniforms: leap,
  tile: [512, 1, 1],
  outputs: [
    pass("leap", (cell) => {
      const [p, { aFrom, aTo, kickTime, driftTime }] = [cell.read(particle), cell.uniforms(leap)];
      const velocity = recordOf(
        VELOCITIES,
        (name, axis) => (aFrom / aTo) * p[name] + (kickTime / aTo) * p[GRAVITY[axis]],
      );
      return {
        ...velocity,
        ...recordOf(POSITIONS, (name, axis) => p[name] + (driftTime / aTo) * velocity[VELOCITIES[axis]]),
      };
    }),
  ],
});
