/** One task: its products at the chosen step, and its controls. */
import { type Frame, type Item, isLive, type RunView, type TaskView } from "../protocol.ts";
import { ControlPanel } from "./controls.ts";
import { actionButton, fill, h, setText, type View } from "./dom.ts";
import { counted, momentText } from "./numbers.ts";
import type { Preferences } from "./preferences.ts";
import type { Steer } from "./requests.ts";
import type { Source } from "./source.ts";
import { taskFailures } from "./status.ts";
import { ChartView } from "./views/chart.ts";
import { chartSpecFor } from "./views/chart-data.ts";
import { PlaneView } from "./views/plane.ts";
import { SceneView } from "./views/scene.ts";
import { TableView } from "./views/table.ts";

/** A way to show an item. The first of these that a task has is the one that it opens with. */
const VIEW_KINDS = ["plane", "mesh", "chart", "catalog", "picture", "table", "text", "file"] as const;

interface Choice {
  readonly title: string;
  readonly viewKind: (typeof VIEW_KINDS)[number];
  readonly item: Item;
}

function choicesIn({ items }: Frame): Choice[] {
  const choices = items.flatMap((item): Choice[] => {
    const isCatalog = item.kind === "table" && item.columns[0]?.name === "id";
    const own: Choice = { title: item.name, viewKind: isCatalog ? "catalog" : item.kind, item };
    return item.kind === "table" && chartSpecFor(item)
      ? [{ title: item.name.replace(/\.ecsv$/, ""), viewKind: "chart", item }, own]
      : [own];
  });
  return choices.sort((a, b) => VIEW_KINDS.indexOf(a.viewKind) - VIEW_KINDS.indexOf(b.viewKind));
}

const notice = (text: string): HTMLElement => h("p", "empty", text);

function plainView(): View<Item> {
  const element = h("div", "view");
  const contentOf = (item: Item): HTMLElement => {
    if (item.kind === "picture") return h("img", { src: item.address, alt: item.name, decoding: "sync" });
    if (item.kind === "text") return h("pre", { className: "scroller", tabIndex: 0 }, item.text, item.isCut && "\n…");
    return notice(item.kind === "file" ? item.remark : "This browser has no WebGL, which the 3-D view needs.");
  };
  return { element, show: (item) => void fill(element, contentOf(item)) };
}

/** Each takes only the kind of item that it is meant for. */
function viewFor(viewKind: Choice["viewKind"], preferences: Preferences, domain: RunView["domain"]): View<never> {
  if (viewKind === "plane") return new PlaneView(preferences);
  if (viewKind === "chart") return new ChartView(preferences);
  if (viewKind === "table" || viewKind === "catalog") return new TableView(preferences);
  try {
    return viewKind === "mesh" ? new SceneView(preferences, domain) : plainView();
  } catch {
    return plainView();
  }
}

/** Why a card has nothing to show. */
function absenceOf(run: RunView, { labels, inputs }: TaskView): string {
  if (labels.length === 0) return isLive(run) && !run.exported ? "No products yet." : "No products.";
  return `Its first products are of ${inputs[labels[0]] ?? `step ${Number.parseInt(labels[0], 10)}`}.`;
}

/** The products that a card is to show. A label's `version` changes when they may have been made again. */
interface Wanted {
  readonly label: string;
  readonly version: string;
  readonly input: string | undefined;
}

export class Card {
  readonly element: HTMLElement;
  readonly #name: string;
  readonly #source: Source;
  readonly #preferences: Preferences;
  readonly #moment = h("span", "moment");
  readonly #chooser = h("select", { hidden: true });
  readonly #download = h("a", { hidden: true, className: "link", download: "" }, "Save");
  readonly #body = h("div", "body");
  readonly #unlisted = h("p", "note");
  readonly #failures = taskFailures();
  readonly #drawer: HTMLDetailsElement;
  readonly #panel: ControlPanel;
  #run: RunView | undefined;
  #choices: Choice[] = [];
  /** The title that the user chose, if any. */
  #preferred: string | undefined;
  #view: { key: string; view: View<Item> } | undefined;
  #wanted: Wanted | undefined;
  #shown: Wanted | undefined;
  #isLoading = false;

  constructor({ name, type }: TaskView, source: Source, steer: Steer, preferences: Preferences) {
    this.#name = name;
    this.#source = source;
    this.#preferences = preferences;
    this.#preferred = preferences.get("product");
    // A new option is to be seen at once, even of a task that is seldom due. A paused run stays where it is.
    this.#panel = new ControlPanel(({ key, name: option }, words, beside) => {
      const isSeen = this.#run?.state === "running" && !["every", "interval", "place"].includes(option);
      return steer({ set: { [key]: words }, analyze: isSeen ? [name] : undefined }, beside);
    });
    const now = actionButton(`Analyse ${name} now`, "At the next step", () => steer({ analyze: [name] }));
    this.#drawer = h("details", { hidden: true }, h("summary", {}, "Steer"), this.#panel.element, now);
    this.#chooser.ariaLabel = `Product of ${name}`;
    this.#chooser.onchange = () => {
      this.#preferred = this.#chooser.value;
      preferences.set("product", this.#preferred);
      this.#present();
    };
    const head = h(
      "header",
      {},
      h("h2", { title: type }, name),
      this.#moment,
      h("span", "product", this.#chooser, this.#download),
    );
    this.element = h(
      "section",
      { className: "card", ariaLabel: name },
      head,
      this.#body,
      this.#unlisted,
      this.#failures.element,
      this.#drawer,
    );
    new ResizeObserver(() => this.redraw()).observe(this.#body);
  }

  get isLoading(): boolean {
    return this.#isLoading;
  }

  /** `label` is the step's folder to show, or undefined if the task has none so early. */
  update(run: RunView, task: TaskView, label: string | undefined): void {
    this.#run = run;
    const version = `${run.jobs} ${task.replacements}`;
    this.#wanted = label === undefined ? undefined : { label, version, input: task.inputs[label] };
    const controls = run.controls.filter((control) => control.task === this.#name);
    this.#drawer.hidden = controls.length === 0;
    this.#panel.update(controls);
    this.#failures.update(task);
    if (label === undefined) this.#clear(absenceOf(run, task));
    if (!this.#isLoading) void this.#load();
  }

  redraw(): void {
    this.#view?.view.redraw?.();
  }

  dispose(): void {
    this.#wanted = undefined;
    this.#clear("");
  }

  /** One frame at a time, and then whichever is wanted by then: those in between are skipped. */
  async #load(): Promise<void> {
    this.#isLoading = true;
    try {
      while (this.#wanted && JSON.stringify(this.#wanted) !== JSON.stringify(this.#shown)) {
        const wanted = this.#wanted;
        const frame = await this.#source.frame(this.#name, wanted.label);
        if (!this.#wanted) break;
        if (!frame) throw new Error("its folder is gone");
        this.#shown = wanted;
        this.#choices = choicesIn(frame);
        setText(this.#moment, [wanted.input, momentText(frame.moment)].filter(Boolean).join(" · "));
        setText(
          this.#unlisted,
          frame.unlisted > 0 ? `The menu leaves out ${counted(frame.unlisted, "more file")}.` : "",
        );
        this.#present();
        await new Promise(requestAnimationFrame);
      }
    } catch (error) {
      // Without a connection the last frame stays, and the next update of the run brings another try.
      if (!(error instanceof TypeError)) this.#clear(`This step cannot be shown: ${(error as Error).message}`);
    } finally {
      this.#isLoading = false;
    }
  }

  #present(): void {
    const titles = this.#choices.map(({ title }) => title);
    if (`${titles}` !== `${[...this.#chooser.options].map(({ value }) => value)}`)
      fill(this.#chooser, ...titles.map((title) => h("option", { value: title }, title)));
    const choice = this.#choices.find(({ title }) => title === this.#preferred) ?? this.#choices[0];
    this.#chooser.hidden = titles.length < 2;
    if (!choice) {
      this.#download.hidden = true;
      this.#replace(notice("It wrote nothing at this step."));
      return;
    }
    this.#chooser.value = choice.title;
    const key = `${choice.viewKind} ${choice.title}`;
    if (this.#view?.key !== key) {
      const view = viewFor(choice.viewKind, this.#preferences.within(key), this.#run?.domain) as View<Item>;
      this.#replace(view.element);
      this.#view = { key, view };
    }
    this.#view.view.show(choice.item);
    const href = this.#source.addressOf?.(this.#name, this.#shown?.label ?? "", choice.item.name);
    const isFolder = choice.item.kind === "file" && choice.item.isFolder;
    Object.assign(this.#download, {
      href,
      hidden: !href || isFolder,
      title: `Save ${choice.item.name}`,
    });
  }

  #clear(text: string): void {
    this.#shown = undefined;
    this.#chooser.hidden = this.#download.hidden = true;
    setText(this.#moment, "");
    setText(this.#unlisted, "");
    this.#replace(notice(text));
  }

  #replace(content: HTMLElement): void {
    this.#view?.view.dispose?.();
    this.#view = undefined;
    fill(this.#body, content);
  }
}
