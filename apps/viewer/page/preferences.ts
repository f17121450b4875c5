/** What the user has chosen, kept so that it outlasts a change of step or product, and a reload of the page. */

export class Preferences {
  readonly #storage: "localStorage" | "sessionStorage";
  readonly #prefix: string;

  constructor(storage: "localStorage" | "sessionStorage", prefix: string) {
    this.#storage = storage;
    this.#prefix = prefix;
  }

  /** One whose keys are apart from all others. */
  within(name: string): Preferences {
    return new Preferences(this.#storage, `${this.#prefix}/${name}`);
  }

  get<Value>(key: string): Value | undefined {
    try {
      return JSON.parse(window[this.#storage].getItem(`${this.#prefix}/${key}`) ?? "null") ?? undefined;
    } catch {
      return undefined;
    }
  }

  set(key: string, value: unknown): void {
    try {
      window[this.#storage].setItem(`${this.#prefix}/${key}`, JSON.stringify(value ?? null));
    } catch {
      // A browser may forbid storage. The page then works, and forgets.
    }
  }
}
