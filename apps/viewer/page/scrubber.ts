/** The step slider. It runs over the steps at which any task has products. */
import type { TaskView } from "../protocol.ts";
import { h, setText } from "./dom.ts";
import { clamp } from "./numbers.ts";
import type { Preferences } from "./preferences.ts";

const PLAY_MS = 200;

/** Offline, a second input of the same step has the folder `00010-2`. */
export const placeOf = (label: string): number => {
  const [step, repeat = 0] = label.split("-").map(Number);
  return step + repeat / (repeat + 1);
};

export class Scrubber {
  readonly #slider = h("input", {
    type: "range",
    min: "0",
    max: "0",
    ariaLabel: "Step",
    oninput: () => this.#goTo(this.#slider.valueAsNumber),
  });
  readonly #play = h("button", { onclick: () => this.#togglePlay() }, "Play");
  readonly #latest = h(
    "button",
    { onclick: () => this.#goTo(Infinity), title: "Follow the newest products" },
    "Latest",
  );
  readonly #text = h("span", "step");
  readonly element = h(
    "nav",
    { className: "scrubber", ariaLabel: "Steps" },
    this.#play,
    this.#slider,
    this.#text,
    this.#latest,
  );
  /** Each card shows its last products up to this. */
  place = Infinity;
  #places: number[] = [];
  /** Offline, by place, the name of the input. */
  #inputs = new Map<number, string>();
  #preferences: Preferences | undefined;
  #timer: ReturnType<typeof setInterval> | undefined;
  readonly #changed: () => void;
  readonly #isBusy: () => boolean;

  /** Playing waits while the page `isBusy`, so that it shows every step. */
  constructor(changed: () => void, isBusy: () => boolean) {
    this.#changed = changed;
    this.#isBusy = isBusy;
    addEventListener("keydown", ({ key, target, ctrlKey, metaKey }) => {
      const isTyping = target instanceof HTMLInputElement && target.type !== "range";
      if (!isTyping && !ctrlKey && !metaKey && (key === "[" || key === "]"))
        this.#goTo(this.#index + (key === "[" ? -1 : 1));
    });
  }

  /** Goes to where the user last was in a run, or else to its end. */
  restore(preferences: Preferences): void {
    this.#preferences = preferences;
    this.place = preferences.get<number>("place") ?? Infinity;
  }

  update(tasks: readonly TaskView[]): void {
    this.#places = [...new Set(tasks.flatMap(({ labels }) => labels.map(placeOf)))].sort((a, b) => a - b);
    const inputs = tasks.flatMap((task) => Object.entries(task.inputs));
    this.#inputs = new Map(inputs.map(([label, input]) => [placeOf(label), input]));
    this.#show();
  }

  get #index(): number {
    return Math.max(
      0,
      this.#places.findLastIndex((place) => place <= this.place),
    );
  }

  /** At the right end it follows the run. */
  #goTo(index: number): void {
    this.place = index >= this.#places.length - 1 ? Infinity : this.#places[clamp(index, 0, Infinity)];
    this.#preferences?.set("place", this.place === Infinity ? undefined : this.place);
    if (this.place === Infinity && this.#timer) this.#togglePlay();
    this.#show();
    this.#changed();
  }

  #togglePlay(): void {
    const wasPlaying = this.#timer !== undefined;
    clearInterval(this.#timer);
    this.#timer = wasPlaying ? undefined : setInterval(() => this.#isBusy() || this.#goTo(this.#index + 1), PLAY_MS);
    this.#play.textContent = wasPlaying ? "Play" : "Hold";
    if (!wasPlaying && this.place === Infinity) this.#goTo(0);
  }

  #show(): void {
    const index = this.#index;
    const count = this.#places.length;
    const place = this.#places[index];
    const text =
      count > 0 ? [`step ${Math.floor(place)}`, this.#inputs.get(place) ?? []].flat().join(" · ") : "no products";
    Object.assign(this.#slider, { max: `${Math.max(0, count - 1)}`, value: `${index}`, ariaValueText: text });
    setText(this.#text, text);
    this.#latest.ariaPressed = `${this.place === Infinity}`;
  }
}
