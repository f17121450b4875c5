/** Any table, sortable by each column. */
import type { TableItem } from "../../protocol.ts";
import { fill, h, type View } from "../dom.ts";
import { counted, prettyUnit, short, valuesOf } from "../numbers.ts";
import type { Preferences } from "../preferences.ts";

const PAGE_ROWS = 100;

export class TableView implements View<TableItem> {
  readonly #scroller = h("div", { className: "scroller", tabIndex: 0, role: "region", ariaLabel: "Table" });
  readonly #foot = h("p", "readout");
  readonly element = h("div", "view", this.#scroller, this.#foot);
  #item: TableItem | undefined;
  #order: { name: string; sign: number } | undefined;
  #shown = PAGE_ROWS;
  readonly #preferences: Preferences;

  constructor(preferences: Preferences) {
    this.#preferences = preferences;
    this.#order = preferences.get("order");
  }

  show(item: TableItem): void {
    this.#item = item;
    const { columns, isCut, meta } = item;
    const values = columns.map(valuesOf);
    const rows = Array.from({ length: values[0]?.length ?? 0 }, (_, row) => row);
    const key = values[columns.findIndex(({ name }) => name === this.#order?.name)];
    const sign = this.#order?.sign ?? 0;
    // Whichever the direction, what is not a number comes last.
    const isNan = (row: number): number => Number(Number.isNaN(key[row]));
    if (key) rows.sort((a, b) => isNan(a) - isNan(b) || sign * (Number(key[a] > key[b]) - Number(key[a] < key[b])));
    const buttons = columns.map(({ name, unit, description = "" }) =>
      h(
        "button",
        { title: description, onclick: () => this.#sortBy(name) },
        name,
        h("small", "", prettyUnit(unit ?? " ")),
      ),
    );
    const heads = buttons.map((button, n) =>
      h("th", { scope: "col", ariaSort: values[n] !== key ? null : sign > 0 ? "ascending" : "descending" }, button),
    );
    const cell = (value: number | string, n: number): HTMLElement =>
      h(
        "td",
        { title: `${value} ${columns[n].unit ?? ""}`.trim() },
        typeof value === "string" || columns[n].integer ? String(value) : short(value),
      );
    const body = rows
      .slice(0, this.#shown)
      .map((row) => h("tr", {}, ...values.map((column, n) => cell(column[row], n))));
    const focused = [...this.#scroller.querySelectorAll("button")].indexOf(document.activeElement as HTMLButtonElement);
    fill(this.#scroller, h("table", {}, h("thead", {}, h("tr", {}, ...heads)), h("tbody", {}, ...body)));
    buttons[focused]?.focus({ preventScroll: true });
    const count = counted(rows.length, "row");
    const field = typeof meta.field === "string" ? `, from ${meta.field}` : "";
    const shown = rows.length > this.#shown ? ` ${this.#shown.toLocaleString("en")} are shown.` : "";
    fill(
      this.#foot,
      (isCut ? `The file's first ${count}, which alone are sorted.` : `${count}${field}.`) + shown,
      rows.length > this.#shown && h("button", { className: "link", onclick: () => this.#showMore() }, "Show more"),
    );
  }

  #sortBy(name: string): void {
    this.#order = { name, sign: this.#order?.name === name ? -this.#order.sign : -1 };
    this.#preferences.set("order", this.#order);
    this.show(this.#item as TableItem);
  }

  #showMore(): void {
    this.#shown *= 3;
    this.show(this.#item as TableItem);
    this.#scroller.focus();
  }
}
