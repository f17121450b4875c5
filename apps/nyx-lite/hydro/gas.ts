/** The state of an ideal gas, as the hydrodynamics sees it. */
import { abs, type Lane, type Lanes, max, sqrt } from "../../../src/kernel/index.ts";
import { type CONSERVED, MOMENTA } from "../fields.ts";

export type Conserved = Lanes<(typeof CONSERVED)[number]>;

/** Pressure is comoving, and always comes from the internal energy: p = (gamma - 1) rho e. */
export interface Primitive {
  readonly density: Lane;
  readonly velocity: readonly Lane[];
  readonly pressure: Lane;
}

/** The equation of state and its floors. `smallEnergy` is the specific energy at the floor temperature. */
export const GAS_LAW = ["gamma", "smallDensity", "smallPressure", "smallEnergy"] as const;
export type GasLaw = Lanes<(typeof GAS_LAW)[number]>;

/** Internal energy is taken from the total wherever it is more than this part of it, as in Nyx. */
const DUAL_ENERGY_THRESHOLD = 1e-6;

export const dot = (a: readonly Lane[], b: readonly Lane[]): Lane => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export const momentumOf = (state: Lanes<(typeof MOMENTA)[number]>): Lane[] => MOMENTA.map((name) => state[name]);

/** The greatest |u| + c along any axis. With corner coupling the axes limit the step one at a time, not together. */
export function signalSpeedOf(state: Conserved, gamma: Lane): Lane {
  const volume = 1 / state.density;
  return momentumOf(state).map(abs).reduce(max) * volume + sqrt(gamma * (gamma - 1) * state.rho_e * volume);
}

/** Times rho u.g, the gain in rho E over half a step. */
export const halfWorkFactor = ({ dt, aOld, aNew }: Lanes<"dt" | "aOld" | "aNew">): Lane =>
  (0.25 * (aOld + aNew) * dt) / (aNew * aNew);

export const floored = ({ density, velocity, pressure }: Primitive, law: GasLaw): Primitive => ({
  density: max(density, law.smallDensity),
  velocity,
  pressure: max(pressure, law.smallPressure),
});

/** Gas below the least density is raised to it, at rest and at the least temperature. This does not conserve. */
export function withDensityFloor(state: Conserved, { smallDensity, smallEnergy }: GasLaw): Conserved {
  const energy = smallDensity * smallEnergy;
  const least = { density: smallDensity, xmom: 0, ymom: 0, zmom: 0, rho_E: energy, rho_e: energy };
  return state.density < smallDensity ? least : state;
}

/**
 * Makes the two energies agree. The total is right across shocks. In hypersonic flow it is nearly all kinetic, and
 * what is left after subtracting is truncation error, so there the separately advected internal energy wins.
 */
export function withDualEnergy(state: Conserved, { smallEnergy }: GasLaw): Conserved {
  const momentum = momentumOf(state);
  const kinetic = (0.5 * dot(momentum, momentum)) / state.density;
  const thermal = state.rho_E - kinetic;
  const advected = state.rho_e <= 0 ? state.density * smallEnergy : state.rho_e;
  const trustTotal = !(thermal <= 0 || thermal <= DUAL_ENERGY_THRESHOLD * state.rho_E);
  return { ...state, rho_E: trustTotal ? state.rho_E : advected + kinetic, rho_e: trustTotal ? thermal : advected };
}
