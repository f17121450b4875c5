/** Beside the cards: the simulation's parameters, where the time goes, the queue, and what has been steered. */
import { isLive, type RunView, STAGES, type Stage } from "../protocol.ts";
import { ControlPanel } from "./controls.ts";
import { fill, h } from "./dom.ts";
import { duration, size } from "./numbers.ts";
import type { Steer } from "./requests.ts";

const WORDS: Readonly<Record<Stage, string>> = {
  compute: "Simulating",
  analysis: "Analysing in situ",
  transfer: "Copying for sidecars",
  wait: "Waiting for the queue",
};

const panel = (title: string, ...children: HTMLElement[]): HTMLElement =>
  h("section", { className: "panel", ariaLabel: title }, h("h2", {}, title), ...children);

const row = (tag: "th" | "td", ...cells: (Node | string)[]): HTMLElement =>
  h("tr", {}, ...cells.map((cell) => h(tag, {}, cell)));

/** A bar with a part for each stage, in proportion to `whole`. */
function stack(className: string, seconds: (stage: Stage) => number, whole: number): HTMLElement {
  const parts = STAGES.map((stage) => {
    const part = h("i", stage);
    part.style.flexBasis = `${(100 * Math.max(0, seconds(stage))) / whole}%`;
    return part;
  });
  return h("div", className, ...parts);
}

function timeOf({ spent, timeline }: RunView): HTMLElement[] {
  const total = STAGES.reduce((sum, stage) => sum + spent[stage], 0) || 1;
  const lengths = timeline.step.map((_, n) => STAGES.reduce((sum, stage) => sum + timeline[stage][n], 0));
  const longest = Math.max(...lengths);
  const columns = timeline.step.map((step, n) =>
    Object.assign(
      stack("column", (stage) => timeline[stage][n], longest),
      {
        title: [
          `${timeline.length > 1 ? "mean from " : ""}step ${step}`,
          ...STAGES.map((stage) => `${WORDS[stage]}: ${duration(timeline[stage][n])}`),
        ].join("\n"),
      },
    ),
  );
  const rows = STAGES.map((stage) =>
    row(
      "td",
      h("span", "key", h("i", stage), WORDS[stage]),
      duration(spent[stage]),
      `${((100 * spent[stage]) / total).toFixed(1)}%`,
    ),
  );
  return [
    stack("share", (stage) => spent[stage], total),
    h("table", {}, ...rows),
    h("div", { className: "timeline", role: "img", ariaLabel: "The time of each step" }, ...columns),
    h(
      "p",
      "note",
      columns.length > 0 &&
        `${timeline.length > 1 ? `Means of ${timeline.length} steps` : "Step by step"}, up to ${duration(longest)}`,
    ),
  ];
}

function tasksOf(run: RunView): HTMLElement[] {
  const { queue, tasks, partition } = run;
  const isSimulation = run.kind === "simulation";
  const figure = (value: string, label: string): HTMLElement => h("div", "", h("b", "", value), h("span", "", label));
  const seconds = (value: number): string => (value > 0 ? duration(value) : "–");
  const rows = tasks.map(({ name, labels, unfinished, skipped, failed, insitu, elsewhere }) => {
    const counts = { [isLive(run) ? "waiting" : "missing"]: unfinished, skipped, failed };
    const rest = Object.entries(counts).flatMap(([word, count]) =>
      count > 0 ? h("small", word, `${count} ${word}`) : [],
    );
    const times = isSimulation ? [insitu, elsewhere] : [elsewhere];
    return row("td", h("span", "", name, ...rest), `${labels.length}`, ...times.map(seconds));
  });
  const figures = queue &&
    partition && [
      figure(`${queue.snapshots}`, "queued steps"),
      figure(size(queue.bytes), "in memory"),
      figure(size(queue.spilledBytes), "on disk"),
    ];
  return [
    ...(figures ? [h("div", "figures", ...figures)] : []),
    h("table", {}, row("th", "Task", "Done", ...(isSimulation ? ["In situ", "Sidecars"] : ["Time"])), ...rows),
  ];
}

export class Sidebar {
  readonly element: HTMLElement;
  readonly #controls: ControlPanel;
  readonly #parameters: HTMLElement;
  readonly #parts = { time: h("div"), tasks: h("div"), log: h("ol", { className: "log", tabIndex: 0 }) };
  readonly #time = panel("Where the time goes", this.#parts.time);
  readonly #log = panel("Steering log", this.#parts.log);

  constructor(steer: Steer) {
    this.#controls = new ControlPanel(({ key }, words, beside) => steer({ set: { [key]: words } }, beside));
    this.#parameters = panel("Simulation", this.#controls.element);
    this.element = h(
      "aside",
      { hidden: true },
      this.#parameters,
      this.#time,
      panel("Tasks", this.#parts.tasks),
      this.#log,
    );
  }

  update(run: RunView): void {
    const parameters = run.controls.filter(({ task }) => task === undefined);
    this.element.hidden = false;
    this.#parameters.hidden = parameters.length === 0;
    this.#time.hidden = run.moment === undefined;
    this.#log.hidden = run.steering.length === 0;
    this.#controls.update(parameters);
    fill(this.#parts.time, ...timeOf(run));
    fill(this.#parts.tasks, ...tasksOf(run));
    fill(this.#parts.log, ...run.steering.toReversed().map((line) => h("li", {}, line)));
  }
}
