/** The Riemann problem in the two-shock approximation (Colella & Glaz 1985), for a constant gamma. */
import { abs, iterate, type Lane, max, sqrt } from "../../../src/kernel/index.ts";
import type { GasLaw, Primitive } from "./gas.ts";

/** The pressure and normal velocity between the two waves. */
export type Star = { readonly pressure: Lane; readonly velocity: Lane };

export type StarSolver = (left: Primitive, right: Primitive, axis: number, law: GasLaw) => Star;

/** Newton's method converges quadratically, so after a change this small the error is about its square. */
const PRESSURE_CHANGE = 1e-3;

/** (rho c)^2. */
const impedanceSquared = (gas: Primitive, { gamma }: GasLaw): Lane => gamma * gas.pressure * gas.density;
const impedance = (gas: Primitive, law: GasLaw): Lane => sqrt(impedanceSquared(gas, law));

/** W^2 / rho, where W is the mass that a shock to `pressure` sweeps up per unit area and time. */
const shockModulus = (gas: Primitive, pressure: Lane, { gamma }: GasLaw): Lane =>
  0.5 * (gamma + 1) * pressure + 0.5 * (gamma - 1) * gas.pressure;

/** Both waves taken as sound waves: good enough for the transverse corrections, and the start of the iteration. */
export const acousticStar: StarSolver = (left, right, axis, law) => {
  const wl = impedance(left, law);
  const wr = impedance(right, law);
  const ul = left.velocity[axis];
  const ur = right.velocity[axis];
  const share = 1 / (wl + wr);
  return {
    pressure: max((wl * right.pressure + wr * left.pressure + wl * wr * (ul - ur)) * share, law.smallPressure),
    velocity: (wl * ul + wr * ur + (left.pressure - right.pressure)) * share,
  };
};

/** Both waves taken as shocks, by Newton's method on the velocities behind them. */
export const twoShockStar: StarSolver = (left, right, axis, law) => {
  /** The change in velocity across a shock to `pressure`, and its derivative. */
  const shock = (gas: Primitive, pressure: Lane): { jump: Lane; slope: Lane } => {
    const perMass = 1 / sqrt(gas.density * shockModulus(gas, pressure, law));
    return {
      jump: (pressure - gas.pressure) * perMass,
      slope: 0.5 * perMass * (1 + impedanceSquared(gas, law) * perMass * perMass),
    };
  };
  const guess = acousticStar(left, right, axis, law);
  const change = max(abs(guess.pressure - left.pressure), abs(guess.pressure - right.pressure));
  return iterate(
    { ...guess, change },
    {
      limit: 12,
      done: (star) => !(star.change > PRESSURE_CHANGE * star.pressure),
      step(star) {
        const l = shock(left, star.pressure);
        const r = shock(right, star.pressure);
        const ul = left.velocity[axis] - l.jump;
        const ur = right.velocity[axis] + r.jump;
        const share = 1 / (l.slope + r.slope);
        const pressure = max(star.pressure + (ul - ur) * share, law.smallPressure);
        return { pressure, velocity: (r.slope * ul + l.slope * ur) * share, change: abs(pressure - star.pressure) };
      },
    },
  );
};

/** A contact slower than this part of the flow into it is at rest: at a wall, or on a plane of symmetry. */
const AT_REST = 1e-10;

/**
 * The state on the face itself; inside a rarefaction, linear between its head and its tail.
 *
 * As in Nyx, the upwind wave is sampled as a sound wave: the density jumps by dp / c^2, and a shock moves at the mean
 * of the characteristic speeds on its two sides. The two go together. Taking both from the Rankine-Hugoniot conditions
 * instead spreads unresolved accretion shocks, and leaves Nyx's 32^3 box with 9% less gas power at half Nyquist.
 */
export function stateAtFace(
  left: Primitive,
  right: Primitive,
  axis: number,
  law: GasLaw,
  solve: StarSolver,
): Primitive {
  const { gamma } = law;
  const star = solve(left, right, axis, law);
  const rightward = star.velocity >= 0;
  const outer = rightward ? left : right;
  // With w = rho c, which the solver has found, one quotient gives both c and 1 / c.
  const w = rightward ? impedance(left, law) : impedance(right, law);
  const reciprocal = 1 / (outer.density * w);
  const sound = w * w * reciprocal;
  const slowness = outer.density * outer.density * reciprocal;
  const starDensity = max(outer.density + (star.pressure - outer.pressure) * (slowness * slowness), law.smallDensity);

  // The speeds at which the wave's head and tail move away from the face, into the outer gas.
  const inflow = rightward ? outer.velocity[axis] : -outer.velocity[axis];
  const head = sound - inflow;
  const tail = sqrt((gamma * star.pressure) / starDensity) - abs(star.velocity);
  const shock = head + tail < 0 && abs(star.velocity) > AT_REST * inflow ? 0 : 1;
  const rarefaction = head < 0 ? 0 : tail >= 0 ? 1 : head / (head - tail);
  const reached = star.pressure > outer.pressure ? shock : rarefaction;
  const mix = (ahead: Lane, between: Lane): Lane => reached * between + (1 - reached) * ahead;
  return {
    density: mix(outer.density, starDensity),
    velocity: outer.velocity.map((u, component) => (component === axis ? mix(u, star.velocity) : u)),
    pressure: mix(outer.pressure, star.pressure),
  };
}
