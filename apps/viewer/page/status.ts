/** In words: why a job ended early, what it left undone, and where its tasks failed. */
import { isLive, type RunView, type TaskView } from "../protocol.ts";
import { fill, h } from "./dom.ts";

/** An element that is filled anew only when its data changes, so that its text can be selected while a run goes on. */
function section<Data>(element: HTMLElement, partsOf: (data: Data) => (HTMLElement | false | undefined)[]) {
  let shown = "";
  return {
    element,
    update(data: Data): void {
      const parts = partsOf(data).filter(Boolean) as HTMLElement[];
      const text = JSON.stringify(parts.map(({ textContent }) => textContent));
      element.hidden = parts.length === 0;
      if (text !== shown) fill(element, ...parts);
      shown = text;
    },
  };
}

export type Section<Data> = ReturnType<typeof section<Data>>;

const line = (className: string, text: string | undefined): HTMLElement | undefined =>
  text ? h("p", className, text) : undefined;

function dateLine(run: RunView): string | undefined {
  if (!run.exported) return undefined;
  const date = `${run.exported.slice(0, 10)} at ${run.exported.slice(11, 16)} UTC`;
  return `This report was made on ${date}${isLive(run) ? `, while the job was ${run.state}. It has nothing later` : ""}.`;
}

function missingList(run: RunView): HTMLElement | false {
  const tasks = isLive(run) ? [] : run.tasks.filter(({ unfinished }) => unfinished > 0);
  const items = tasks.map(({ name, unfinishedAt }) => h("li", {}, `Missing from ${name}: ${unfinishedAt}`));
  return items.length > 0 && h("ul", {}, ...items);
}

/** Above the cards. */
export const runStatus = (): Section<RunView> =>
  section(h("section", { className: "status", ariaLabel: "Status", hidden: true }), (run) => [
    line("note", dateLine(run)),
    line("reason", run.reason),
    missingList(run),
    line("note", run.howToResume),
  ]);

/** At the foot of a card. */
export const taskFailures = (): Section<TaskView> =>
  section(h("div", { className: "failure-list", hidden: true, tabIndex: 0 }), ({ failures, failed, howToRedo }) => [
    ...failures.map(({ at, error }) => line("failure", `Failed on ${at}: ${error}`)),
    line("note", failed > 0 ? howToRedo : undefined),
  ]);
