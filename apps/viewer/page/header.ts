/** The top of the page: how far the run has got, and what can be done to it as a whole. */
import { isLive, type RunView } from "../protocol.ts";
import { actionButton, h, setText } from "./dom.ts";
import { counted, momentText } from "./numbers.ts";
import { Preferences } from "./preferences.ts";
import type { Steer } from "./requests.ts";

/** After the first press of Stop: how long a click counts as part of that one, and how long the question stands. */
const DOUBLE_CLICK_MS = 600;
const QUESTION_MS = 5000;

/** Follows the system until it is pressed, and from then on keeps that choice. `changed` is called in both cases. */
function themeButton(changed: () => void): HTMLElement {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const preferences = new Preferences("localStorage", "boxcar");
  const { dataset } = document.documentElement;
  let chosen = preferences.get<boolean>("isDark");
  const apply = (): void => {
    const isDark = chosen ?? system.matches;
    dataset.theme = isDark ? "dark" : "light";
    button.textContent = isDark ? "Light" : "Dark";
    changed();
  };
  const button = h("button", { title: "Change the theme" });
  button.onclick = () => {
    chosen = dataset.theme !== "dark";
    preferences.set("isDark", chosen);
    apply();
  };
  system.onchange = apply;
  apply();
  return button;
}

/** A stop gives up the job's place in the cluster's queue, so it takes two presses, which must not be one double click. */
function stopButton(stop: () => void): HTMLElement {
  let timers: ReturnType<typeof setTimeout>[] = [];
  const cancel = (): void => {
    for (const timer of timers) clearTimeout(timer);
    timers = [];
    button.ariaDisabled = null;
    setText(button, "Stop");
  };
  const ask = (isClick: boolean): void => {
    const enable = (): void => {
      button.ariaDisabled = null;
    };
    button.ariaDisabled = isClick ? "true" : null;
    timers = [setTimeout(enable, DOUBLE_CLICK_MS), setTimeout(cancel, QUESTION_MS)];
    setText(button, "Really stop?");
  };
  const button = actionButton("Stop", "Write a checkpoint and stop", ({ detail }) => {
    if (timers.length === 0) ask(detail > 0);
    else if (!button.ariaDisabled) {
      cancel();
      stop();
    }
  });
  button.className = "danger";
  return button;
}

export class Header {
  readonly element: HTMLElement;
  readonly #name = h("h1", {}, "Boxcar");
  readonly #state = h("span", { className: "state", role: "status" });
  readonly #failures = h("span", { className: "state failures", hidden: true });
  readonly #facts = h("span", "facts");
  readonly #progress = h("progress", { ariaLabel: "Progress", value: 0 });
  readonly #pause: HTMLButtonElement;
  readonly #actions: HTMLElement;
  #isPaused = false;

  constructor(steer: Steer, themeChanged: () => void) {
    this.#pause = actionButton("Pause", "At the end of the step", () => steer({ pause: !this.#isPaused }));
    this.#actions = h(
      "span",
      { className: "actions", hidden: true },
      this.#pause,
      actionButton("Analyse now", "Every task, at the next step", () => steer({ analyze: [] })),
      actionButton("Checkpoint", "Write a checkpoint", () => steer({ checkpoint: true })),
      stopButton(() => steer({ stop: true })),
    );
    const parts = [this.#name, this.#state, this.#failures, this.#facts, this.#actions, themeButton(themeChanged)];
    this.element = h("header", "page-header", ...parts, this.#progress);
  }

  update(run: RunView): void {
    const { name, subject, state, partition, moment, fraction, exported, tasks, isSteerable } = run;
    const sidecars = partition?.sidecars ? ` + ${counted(partition.sidecars, "sidecar")}` : "";
    const ranks = partition && counted(partition.compute, "rank") + sidecars;
    const done = fraction !== undefined && fraction < 1 && `${Math.floor(100 * fraction)}%`;
    const failed = tasks.reduce((sum, task) => sum + task.failed, 0);
    document.title = `${name} · Boxcar`;
    setText(this.#name, name);
    setText(this.#facts, [subject, ranks, moment && momentText(moment), done].filter(Boolean).join(" · "));
    setText(this.#failures, counted(failed, "failure"));
    this.#failures.hidden = failed === 0;
    // A report cannot know how a run that was live has gone on.
    this.#showState(exported && isLive(run) ? "unfinished" : state, isSteerable);
    this.#progress.value = fraction ?? 0;
    this.#isPaused = state === "paused";
    setText(this.#pause, this.#isPaused ? "Resume" : "Pause");
  }

  showDisconnected(): void {
    this.#showState("reconnecting", false);
  }

  #showState(state: string, isSteerable: boolean): void {
    setText(this.#state, state);
    this.#state.dataset.state = state;
    this.#actions.hidden = !isSteerable;
  }
}
