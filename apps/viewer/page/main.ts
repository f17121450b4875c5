import type { RunView } from "../protocol.ts";
import { Card } from "./card.ts";
import { fill, h, setText } from "./dom.ts";
import { Header } from "./header.ts";
import { Preferences } from "./preferences.ts";
import { Requests } from "./requests.ts";
import { placeOf, Scrubber } from "./scrubber.ts";
import { Sidebar } from "./sidebar.ts";
import { reportSource, serverSource } from "./source.ts";
import { runStatus } from "./status.ts";

const source = document.documentElement.dataset.source === "report" ? reportSource() : serverSource();
const requests = new Requests(source);
const cards = new Map<string, Card>();
const grid = h("main");
const banner = h("p", { className: "banner", role: "alert" });
const status = runStatus();
let run: RunView | undefined;

function showCards(): void {
  if (!run) return;
  for (const task of run.tasks) {
    const label = task.labels.findLast((candidate) => placeOf(candidate) <= scrubber.place);
    cards.get(task.name)?.update(run, task, label);
  }
}

const header = new Header(requests.steer, () => {
  for (const card of cards.values()) card.redraw();
});
const scrubber = new Scrubber(showCards, () => [...cards.values()].some(({ isLoading }) => isLoading));
const sidebar = new Sidebar(requests.steer);

function show(next: RunView): void {
  const isSameRun = next.started === run?.started;
  const preferences = new Preferences("sessionStorage", next.started);
  const names = next.tasks.map(({ name }) => name);
  for (const [name, card] of cards) {
    if (isSameRun && names.includes(name)) continue;
    card.dispose();
    card.element.remove();
    cards.delete(name);
  }
  if (cards.size === 0)
    fill(
      grid,
      names.length === 0 && h("p", "empty", "This run has no tasks. Name some in analysis.tasks, such as slice."),
    );
  for (const task of next.tasks.filter(({ name }) => !cards.has(name))) {
    const card = new Card(task, source, requests.steer, preferences.within(task.name));
    cards.set(task.name, card);
    grid.append(card.element);
  }
  run = next;
  setText(banner, "");
  header.update(run);
  status.update(run);
  if (!isSameRun) scrubber.restore(preferences);
  scrubber.update(run.tasks);
  sidebar.update(run);
  showCards();
}

const top = h("div", "top", header.element, scrubber.element, banner);
document.body.append(top, status.element, h("div", "columns", grid, sidebar.element), requests.element);
// The style sheet scrolls whatever gets the focus clear of the top, which stays in place over the page.
new ResizeObserver(() => document.documentElement.style.setProperty("--top-height", `${top.offsetHeight}px`)).observe(
  top,
);
void source.watch(show, (reason) => {
  header.showDisconnected();
  setText(banner, /[.?]$/.test(reason) ? reason : `${reason}.`);
});
