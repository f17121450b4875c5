/** The part of a plot that the user has dragged out. It stays from step to step, while the axes mean the same. */
import type uPlot from "uplot";
import { h } from "../dom.ts";
import type { Preferences } from "../preferences.ts";
import type { Scales } from "./scale.ts";

type Range = [number, number];

interface Selection {
  readonly axes: string;
  readonly x: Range;
  readonly y: Range;
}

/** In pixels. A shorter drag is a click. */
const LEAST_DRAG = 5;

export class Zoom {
  /** Goes back to the whole plot. It is there only while part of the plot is hidden. */
  readonly button = h(
    "button",
    { className: "unzoom", hidden: true, onclick: () => this.#choose(undefined) },
    "Show all",
  );
  readonly #preferences: Preferences;
  readonly #changed: () => void;
  #selection: Selection | undefined;
  #axes = "";

  constructor(stage: HTMLElement, preferences: Preferences, changed: () => void) {
    this.#preferences = preferences;
    this.#changed = changed;
    this.#selection = preferences.get("zoom");
    stage.append(this.button);
    stage.addEventListener("dblclick", () => this.#choose(undefined));
  }

  /** The ranges to show, if the plot is zoomed. `axes` describes the plot that is about to be drawn. */
  on(axes: string): Selection | undefined {
    this.#axes = axes;
    const selection = this.#selection?.axes === axes ? this.#selection : undefined;
    this.button.hidden = !selection;
    return selection;
  }

  /** For uPlot's hook `setSelect`. */
  select(plot: uPlot, scales: Scales): void {
    const { left, top, width, height } = plot.select;
    if (Math.min(width, height) < LEAST_DRAG) {
      plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      return;
    }
    const valueAt = (place: number, side: "x" | "y"): number => scales[side].valueAt(plot.posToVal(place, side));
    const x: Range = [valueAt(left, "x"), valueAt(left + width, "x")];
    const y: Range = [valueAt(top + height, "y"), valueAt(top, "y")];
    // The plot is made anew, which must wait until uPlot has finished with the event.
    queueMicrotask(() => this.#choose({ axes: this.#axes, x, y }));
  }

  #choose(selection: Selection | undefined): void {
    this.#selection = selection;
    this.#preferences.set("zoom", selection);
    this.#changed();
  }
}
