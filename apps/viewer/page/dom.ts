/** Elements are made here and never from markup, so that users' names stay text. */

type Child = Node | string | undefined | false;

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], "innerHTML" | "outerHTML" | "style">> | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(
    document.createElement(tag),
    typeof properties === "string" ? { className: properties } : properties,
  );
  return fill(element, ...children);
}

export function fill<Parent extends HTMLElement>(parent: Parent, ...children: Child[]): Parent {
  parent.replaceChildren(...children.filter((child) => child !== undefined && child !== false));
  return parent;
}

/** A screen reader announces a live region whenever it is written, even with the same words. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** A button for something that must not happen twice by a double click, or because a key is held down. */
export function actionButton(text: string, title: string, act: (event: MouseEvent) => unknown): HTMLButtonElement {
  const button = h("button", { title }, text);
  button.onclick = (event) => void (event.detail <= 1 && act(event));
  button.onkeydown = (event) => void (event.repeat && event.key === "Enter" && event.preventDefault());
  return button;
}

export const colour = (name: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** What shows one kind of item in a card. It is kept from step to step, with its zoom, camera or order. */
export interface View<Item> {
  readonly element: HTMLElement;
  show(item: Item): void;
  /** The size or the theme has changed. */
  redraw?(): void;
  dispose?(): void;
}

/** The line under a picture that gives the value at the pointer, or at the keyboard's cursor. */
export const readout = (hint: string): HTMLElement => h("p", { className: "readout", ariaLive: "polite" }, hint);

/** Calls `move` with steps to the right and upwards. Shift makes them ten times as long. */
export function onArrows(element: HTMLElement, move: (right: number, up: number) => void): void {
  element.tabIndex = 0;
  element.role = "application";
  element.addEventListener("keydown", (event) => {
    const is = (direction: string): number => (event.key === `Arrow${direction}` ? (event.shiftKey ? 10 : 1) : 0);
    if (!event.key.startsWith("Arrow") || event.altKey || event.metaKey) return;
    event.preventDefault();
    move(is("Right") - is("Left"), is("Up") - is("Down"));
  });
}
