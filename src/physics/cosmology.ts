import type { CosmologyParameters } from "../amr/index.ts";
import { exp, log } from "../kernel/index.ts";
import { GRAVITATIONAL_CONSTANT } from "./units.ts";

/** Three-point Gauss-Legendre nodes on [0, 1], with their weights. */
const GAUSS = [
  [0.5 - Math.sqrt(0.15), 5 / 18],
  [0.5, 8 / 18],
  [0.5 + Math.sqrt(0.15), 5 / 18],
];

/** The integral of f(a) d ln a. Panels of a sixteenth of an e-fold give 1e-12 for the power laws met here. */
function integrateOverLogA(f: (a: number) => number, from: number, to: number, panels: number): number {
  const width = log(to / from) / panels;
  let sum = 0;
  for (let panel = 0; panel < panels; panel++) {
    for (const [node, weight] of GAUSS) sum += weight * f(from * exp((panel + node) * width));
  }
  return sum * width;
}

const integrateFromBigBang = (f: (a: number) => number, to: number): number => integrateOverLogA(f, 1e-9 * to, to, 384);

type Pair = readonly [number, number];

/** At this scale factor the cosmological constant is about 1e-12 of the matter. */
const BEFORE_LAMBDA = 1e-4;
/** Enough for an error of 1e-10. */
const GROWTH_STEPS = 2048;

/** The expansion of a flat universe of matter, radiation and a cosmological constant, in Nyx's units. */
export class Cosmology {
  readonly parameters: CosmologyParameters;

  constructor(parameters: CosmologyParameters) {
    this.parameters = parameters;
  }

  /** 3 H0^2 / (8 pi G): multiply by an Omega for a mean comoving density. */
  get criticalDensity(): number {
    const hubble = 100 * this.parameters.h;
    return (3 * hubble * hubble) / (8 * Math.PI * GRAVITATIONAL_CONSTANT);
  }

  /** H(a) in km/s/Mpc. */
  hubble(a: number): number {
    const { omegaMatter, omegaRadiation, h } = this.parameters;
    return 100 * h * Math.sqrt((omegaMatter + omegaRadiation / a) / (a * a * a) + (1 - omegaMatter - omegaRadiation));
  }

  /** The time since the big bang. */
  age(a: number): number {
    return integrateFromBigBang((x) => 1 / this.hubble(x), a);
  }

  timeBetween(from: number, to: number): number {
    return integrateOverLogA((x) => 1 / this.hubble(x), from, to, 96);
  }

  /** The inverse of `timeBetween`, by Newton's method in ln a from the solution for matter alone. */
  scaleFactorAfter(from: number, time: number): number {
    let a = from * exp((2 / 3) * log(1 + 1.5 * this.hubble(from) * time));
    for (let n = 0, change = 1; n < 60 && Math.abs(change) > 1e-9; n++) {
      change = Math.min(1, (time - this.timeBetween(from, a)) * this.hubble(a));
      a *= exp(change);
    }
    return a;
  }

  /** The growing mode D of the matter's contrast, 1 today, and f = d ln D / d ln a. Radiation stays smooth. */
  growth(a: number): { factor: number; rate: number } {
    if (this.parameters.omegaRadiation === 0) return this.#growthWithoutRadiation(a);
    const [contrast, slope] = this.#growingMode(a);
    return { factor: contrast / this.#growingMode(1)[0], rate: slope / contrast };
  }

  /** D is proportional to H times the integral of da / (a H)^3 (Heath 1977). */
  #growthWithoutRadiation(a: number): { factor: number; rate: number } {
    const { omegaMatter, h } = this.parameters;
    const expansion = (x: number): number => this.hubble(x) / (100 * h);
    const integrand = (x: number): number => 1 / (x * x * expansion(x) * expansion(x) * expansion(x));
    const e = expansion(a);
    const integral = integrateFromBigBang(integrand, a);
    return {
      factor: (e * integral) / integrateFromBigBang(integrand, 1),
      rate: integrand(a) / integral - (1.5 * omegaMatter) / (a * a * a * e * e),
    };
  }

  /**
   * D and D' = dD / d ln a, from D'' + (2 + d ln H / d ln a) D' = 3/2 Omega_m(a) D by fourth-order Runge-Kutta. It
   * starts from the solution for matter and radiation alone, D = a + 2/3 a_eq (Meszaros 1974).
   */
  #growingMode(end: number): Pair {
    const { omegaMatter, omegaRadiation } = this.parameters;
    const start = Math.min(end, BEFORE_LAMBDA);
    const derivative = (logGrowth: number, [contrast, slope]: Pair): Pair => {
      const a = start * exp(logGrowth);
      const matter = omegaMatter / (a * a * a);
      const radiation = omegaRadiation / (a * a * a * a);
      const total = matter + radiation + (1 - omegaMatter - omegaRadiation);
      const drag = 2 - (1.5 * matter + 2 * radiation) / total;
      return [slope, ((1.5 * matter) / total) * contrast - drag * slope];
    };
    const moved = (from: Pair, rate: Pair, by: number): Pair => [from[0] + by * rate[0], from[1] + by * rate[1]];
    const step = log(end / start) / GROWTH_STEPS;
    let state: Pair = [start + (2 * omegaRadiation) / (3 * omegaMatter), start];
    for (let n = 0; n < GROWTH_STEPS; n++) {
      const k1 = derivative(n * step, state);
      const k2 = derivative((n + 0.5) * step, moved(state, k1, step / 2));
      const k3 = derivative((n + 0.5) * step, moved(state, k2, step / 2));
      const k4 = derivative((n + 1) * step, moved(state, k3, step));
      state = moved(moved(state, moved(k1, k4, 1), step / 6), moved(k2, k3, 1), step / 3);
    }
    return state;
  }
}
