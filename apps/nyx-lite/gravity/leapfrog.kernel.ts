import { CLOUD, meanOverCloud, OWN_CELL, ownCellOf, PARTICLE_TILE, POSITION } from "../../../src/amr/index.ts";
import {
  abs,
  type Cell,
  input,
  Kernel,
  type Lane,
  type Lanes,
  pass,
  recordOf,
  uniforms,
} from "../../../src/kernel/index.ts";
import { GRAVITY, VELOCITIES } from "../fields.ts";
import { dot } from "../hydro/gas.ts";

const velocity = input(...VELOCITIES);
const force = input(...GRAVITY);
const step = uniforms("aFrom", "aTo", "kickTime", "driftTime");

/** d(a u)/dt = g, and then dx/dt = u / a at the new velocity. */
function kickedAndDrifted(cell: Cell, g: readonly Lane[]): Lanes {
  const { aFrom, aTo, kickTime, driftTime } = cell.uniforms(step);
  const u = VELOCITIES.map((name, axis) => (aFrom / aTo) * cell.read(velocity)[name] + (kickTime / aTo) * g[axis]);
  return {
    ...recordOf(VELOCITIES, (_, axis) => u[axis]),
    ...recordOf(POSITION.names, (name, axis) => cell.read(POSITION)[name] + (driftTime / aTo) * u[axis]),
  };
}

/** Under the force on the particle's cloud. For a kick alone, leave out the positions. */
export const kickDrift = new Kernel({
  module: import.meta.url,
  name: "kick-drift",
  inputs: [POSITION, velocity, force],
  uniforms: uniforms(...step.names, ...CLOUD.names),
  tile: PARTICLE_TILE,
  outputs: [pass("kick and drift", (cell) => kickedAndDrifted(cell, Object.values(meanOverCloud(cell, force))))],
});

/** The same without gravity. */
export const freeDrift = new Kernel({
  module: import.meta.url,
  name: "free-drift",
  inputs: [POSITION, velocity],
  uniforms: step,
  tile: PARTICLE_TILE,
  outputs: [pass("drift", (cell) => kickedAndDrifted(cell, [0, 0, 0]))],
});

/** What limits the step: a particle's speed along any axis, and |g|^2 in its own cell unless it has strayed from its box. */
export const particleRates = new Kernel({
  module: import.meta.url,
  name: "particle-rates",
  inputs: [POSITION, velocity, force],
  uniforms: OWN_CELL,
  tile: PARTICLE_TILE,
  outputs: [
    pass("rates", (cell) => {
      const { at, isInBox } = ownCellOf(cell);
      const g = Object.values(cell.gather(force, at, [[0, 0, 0]])[0]);
      const [u, v, w] = VELOCITIES.map((name) => abs(cell.read(velocity)[name]));
      return { u, v, w, square: isInBox ? dot(g, g) : 0 };
    }),
  ],
  reductions: { u: "max", v: "max", w: "max", square: "max" },
});
