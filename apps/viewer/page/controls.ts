/** The steering controls of one task, or of the simulation. */
import type { Control } from "../protocol.ts";
import { fill, h } from "./dom.ts";
import { withUnit } from "./numbers.ts";

/** Gives whether the value was taken. A refusal goes into `beside`. */
type SetControl = (control: Control, words: string[], beside: HTMLElement) => Promise<boolean>;

type Field = HTMLInputElement | HTMLSelectElement;

/** The characters that fit into a field of one column, and of two. */
const NARROW_FIELD = 10;
const WIDE_FIELD = 22;

/** As in a deck: spaces part words, except within quotes or brackets. The run judges what they mean. */
const wordsOf = (text: string): string[] =>
  [...text.matchAll(/"([^"]*)"|\([^()]*\)|\S+/g)].map(([word, quoted]) => quoted ?? word);

export class ControlPanel {
  readonly #grid = h("div", "controls");
  readonly #refusal = h("p", { className: "refusal", role: "alert" });
  readonly element = h("div", "", this.#grid, this.#refusal);
  readonly #set: SetControl;
  /** By control: its field, and its slider if it has one. */
  #fields: Field[][] = [];
  #controls: readonly Control[] = [];
  /** Those that are being typed in or dragged, or are waiting for the run. */
  readonly #busy = new Set<Field>();

  constructor(set: SetControl) {
    this.#set = set;
  }

  update(controls: readonly Control[]): void {
    const shapeOf = (list: readonly Control[]): string =>
      JSON.stringify(list.map(({ key, min, max }) => [key, min, max]));
    if (shapeOf(controls) !== shapeOf(this.#controls)) this.#build(controls);
    this.#controls = controls;
    for (const [n, { value, isSteered = false }] of controls.entries()) {
      const fields = this.#fields[n];
      const { classList } = this.#grid.children[n];
      classList.toggle("steered", isSteered);
      if (fields.some((field) => this.#busy.has(field))) continue;
      const hasSlider = fields.length > 1;
      classList.toggle("wide", hasSlider || value.length > NARROW_FIELD);
      classList.toggle("widest", value.length > (hasSlider ? NARROW_FIELD : WIDE_FIELD));
      for (const field of fields) if (field.value !== value) field.value = value;
    }
  }

  #build(controls: readonly Control[]): void {
    const focused = this.#fields.flat().indexOf(document.activeElement as Field);
    this.#fields = controls.map((control) => this.#fieldsFor(control));
    const labels = controls.map(({ name, unit, description = "" }, n) =>
      h("label", { title: description }, h("span", "", withUnit(name, unit)), h("span", "fields", ...this.#fields[n])),
    );
    fill(this.#grid, ...labels);
    this.#fields.flat()[focused]?.focus();
  }

  #fieldsFor(control: Control): Field[] {
    const main = fieldFor(control);
    const fields = [main, ...sliderFor(control)];
    for (const field of fields) {
      field.oninput = () => {
        this.#busy.add(field);
        main.value = field.value;
      };
      field.onblur = () => this.#busy.delete(field);
      field.onchange = async () => {
        const text = field.value;
        this.#busy.add(field);
        const isTaken = await this.#set(control, wordsOf(text), this.#refusal);
        if (field.value === text) this.#busy.delete(field);
        if (!isTaken) this.update(this.#controls);
      };
    }
    return fields;
  }
}

function fieldFor({ key, kind, choices = kind === "boolean" ? ["true", "false"] : undefined }: Control): Field {
  if (!choices) return h("input", { name: key, placeholder: "default", spellcheck: false, autocomplete: "off" });
  const options = choices.map((choice) => h("option", {}, choice));
  return h("select", { name: key }, h("option", { value: "" }, "default"), ...options);
}

/** One, if the control has a range. */
function sliderFor({ name, kind, min, max }: Control): Field[] {
  if (min === undefined || max === undefined || max <= min) return [];
  const step = kind === "integer" ? 1 : 10 ** Math.floor(Math.log10((max - min) / 100));
  const ariaLabel = `${name}, from ${min} to ${max}`;
  return [h("input", { type: "range", min: `${min}`, max: `${max}`, step: `${step}`, ariaLabel })];
}
