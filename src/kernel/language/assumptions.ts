/** What a trace has taken from outside its formula. While all that stays as it was, the trace need not be repeated. */
import { type AnyFunction, OuterVariables } from "./closures.ts";

/** More than this takes as long to compare as to trace. */
const MOST_VALUES = 1000;

/**
 * Adds a value to a list, with all that its arrays and plain objects hold, so that two lists are equal if the values
 * were. Gives false for an object that may hold more than it shows, such as an instance of a class.
 */
export function flatten(value: unknown, list: unknown[]): boolean {
  const isObject = typeof value === "object" && value !== null;
  if (!isObject) list.push(value);
  if (!isObject && typeof value !== "function") return true;
  const isPlain = Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value));
  if (isObject && !isPlain) return false;
  const entries = Object.entries(value as object);
  list.push(Array.isArray(value) ? -1 - entries.length : entries.length);
  return entries.every(([key, part]) => list.push(key) < MOST_VALUES && flatten(part, list));
}

export const areSame = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.length === b.length && a.every((value, n) => Object.is(value, b[n]));

export class Assumptions {
  /** False once the trace has run code, or read an object, whose next result cannot be foreseen. */
  isRepeatable = true;
  readonly #reads: { readonly owner: AnyFunction; readonly names: readonly string[] }[] = [];
  readonly #values: unknown[] = [];

  /** Notes the variables that a function takes from outside. */
  add(owner: AnyFunction, outer: Readonly<Record<string, unknown>>): void {
    this.#reads.push({ owner, names: Object.keys(outer) });
    this.isRepeatable &&= flatten(outer, this.#values);
  }

  hold(): boolean {
    const variables = new OuterVariables();
    const values: unknown[] = [];
    const isKnown = this.#reads.every(({ owner, names }) => flatten(variables.of(owner, names), values));
    return isKnown && areSame(values, this.#values);
  }
}
