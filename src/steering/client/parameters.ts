/** The numbers that a simulation has declared steerable. */
import type { Deck } from "../../io/index.ts";
import type { Settings } from "../../task/index.ts";

export interface SteerableOptions {
  /** The range, with both ends. The deck's value must lie in it too. */
  readonly min: number;
  readonly max: number;
  /** Without it, the deck must have the key. */
  readonly default?: number;
  readonly unit?: string;
  readonly description?: string;
}

export interface Steerable {
  /** It changes only between coarse steps, and on all ranks at once. So read it in each step, and keep no copy. */
  readonly value: number;
}

/** Before a key among `Amr.scalars`, where checkpoints and resizes find a steered value. */
const MARK = "steered ";

export class SteerableParameters {
  readonly declared = new Map<string, SteerableOptions>();
  readonly #deck: Deck;
  #scalars: Map<string, number> | undefined;

  constructor(deck: Deck) {
    this.#deck = deck;
  }

  declare(key: string, options: SteerableOptions): Steerable {
    const refuse = (problem: string): Error => new Error(`steerable("${key}") ${problem}`);
    if (this.#scalars) throw refuse("must be called before step 0");
    if (this.declared.has(key)) throw refuse("is called twice");
    if (!/^(?!analysis\.)[A-Za-z][\w.-]*$/.test(key))
      throw refuse("needs a key of the simulation's own, such as my.rate");
    if (!(options?.min <= options?.max && Number.isFinite(options.max - options.min)))
      throw refuse("needs a finite range, as { min, max }");
    this.declared.set(key, options);
    const initial = this.read(key, {});
    const name = MARK + key;
    const now = (): number => this.#scalars?.get(name) ?? initial;
    return {
      get value() {
        return now();
      },
    };
  }

  /** The value that some settings, or else the deck, give a parameter. One out of range is an `InputError`. */
  read(key: string, settings: Settings): number {
    const { min, max, default: fallback } = this.declared.get(key) as SteerableOptions;
    const deck = Object.hasOwn(settings, key) ? this.#deck.steered({ [key]: settings[key] }) : this.#deck;
    const value = deck.number(key, fallback);
    if (value >= min && value <= max) return value;
    throw deck.error(key, `this is out of range; it must be from ${min} to ${max}`);
  }

  bind(scalars: Map<string, number>): void {
    this.#scalars = scalars;
  }

  /** What they have been steered to, in this run or in the one whose checkpoint it started from. */
  get steered(): Settings {
    const marked = [...(this.#scalars ?? [])].filter(([name]) => name.startsWith(MARK));
    return Object.fromEntries(marked.map(([name, value]) => [name.slice(MARK.length), [String(value)]]));
  }

  apply(settings: Settings): void {
    for (const [key, words] of Object.entries(settings)) {
      if (!this.declared.has(key)) continue;
      if (words.length === 0) this.#scalars?.delete(MARK + key);
      else this.#scalars?.set(MARK + key, this.read(key, settings));
    }
  }
}
