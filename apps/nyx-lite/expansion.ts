import type { Deck } from "../../src/io/index.ts";
import { Cosmology } from "../../src/physics/index.ts";
import type { NyxKeys } from "./keys.ts";

/** The two ends of a step. */
export type Interval = { readonly dt: number; readonly aOld: number; readonly aNew: number };

const RECENT_TIMES = 256;
const NEVER_REACHED = "it is never reached, since nyx.comoving_h is 0";

/** The scale factor as a function of code time, which starts at 0. It is never stepped, so no error builds up. */
export class Expansion {
  /** Undefined when h is 0, which freezes the scale factor. */
  readonly cosmology: Cosmology | undefined;
  readonly initial: number;
  readonly finalScaleFactor: number | undefined;
  readonly stopTime: number | undefined;
  readonly plotTimes: readonly number[];
  readonly analysisTimes: readonly number[];
  readonly #maxChange: number;
  /** The times that the deck gave as redshifts, so that a run lands on z = 3 and not on 2.9999999999999996. */
  readonly #exactScaleFactors = new Map<number, number>();
  /** A step asks for the same few times again and again, and each answer takes several integrals. */
  readonly #recent = new Map<number, number>();

  constructor(deck: Deck, keys: NyxKeys) {
    const { comoving_OmM: omegaMatter, comoving_OmB: omegaBaryon, comoving_OmR: omegaRadiation, comoving_h: h } = keys;
    this.cosmology = h > 0 ? new Cosmology({ omegaMatter, omegaBaryon, omegaRadiation, h }) : undefined;
    if (h > 0 && omegaMatter + omegaRadiation > 1 + 1e-3) {
      throw deck.error(
        "nyx.comoving_OmM",
        "the universe is flat with a cosmological constant of 0 or more, so it is at most 1",
      );
    }
    this.initial = 1 / (1 + keys.initial_z);
    this.#maxChange = keys.relative_max_change_a;
    this.#exactScaleFactors.set(0, this.initial);

    // As in Nyx, a negative end means none.
    const ends = [
      { key: "nyx.final_z", a: (keys.final_z ?? -1) >= 0 ? 1 / (1 + (keys.final_z as number)) : 0 },
      { key: "nyx.final_a", a: keys.final_a ?? 0 },
    ].filter(({ a }) => a > 0);
    if (ends.length > 1) throw deck.error("nyx.final_a", "give it or nyx.final_z, not both");
    const [end] = ends;
    // Nyx needs an end even in its decks without a universe, which stop at max_step.
    if (end && !this.cosmology && omegaMatter > 0) throw deck.error(end.key, NEVER_REACHED);
    if (end && end.a < this.initial)
      throw deck.error(end.key, `it comes before the start, at nyx.initial_z = ${keys.initial_z}`);
    this.finalScaleFactor = this.cosmology && end?.a;
    this.stopTime = end && this.cosmology && this.#timeOf(end.a);
    const timesOf = (key: "plot_z_values" | "analysis_z_values"): number[] => {
      if (keys[key].length > 0 && !this.cosmology) throw deck.error(`nyx.${key}`, NEVER_REACHED);
      return keys[key].map((z) => this.timeOfRedshift(z));
    };
    this.plotTimes = timesOf("plot_z_values");
    this.analysisTimes = timesOf("analysis_z_values");
  }

  scaleFactor(time: number): number {
    const known = this.#exactScaleFactors.get(time) ?? this.#recent.get(time);
    if (known !== undefined || !this.cosmology) return known ?? this.initial;
    const a = this.cosmology.scaleFactorAfter(this.initial, time);
    if (this.#recent.size === RECENT_TIMES) this.#recent.clear();
    this.#recent.set(time, a);
    return a;
  }

  timeOfRedshift(redshift: number): number {
    return this.#timeOf(1 / (1 + redshift));
  }

  /** Nyx's rule: at most 5% of the Hubble time, then cut until a grows by just under the allowed fraction. */
  limitTimeStep(time: number, wanted: number): number {
    if (!this.cosmology) return wanted;
    const a = this.scaleFactor(time);
    let dt = Math.min(wanted, 0.05 / this.cosmology.hubble(a));
    for (;;) {
      const change = this.scaleFactor(time + dt) / a - 1;
      if (!(change > this.#maxChange)) return dt;
      dt *= (0.99 * this.#maxChange) / change;
    }
  }

  #timeOf(a: number): number {
    const time = (this.cosmology as Cosmology).timeBetween(this.initial, a);
    this.#exactScaleFactors.set(time, a);
    return time;
  }
}
