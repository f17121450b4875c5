/** A condition on a snapshot, such as `max(density) / mean(density) > 200`, or on each of its cells. */

import { z } from "zod";
import { type MultiFab, type Snapshot, summarize } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { BadValue, excerpt, fold, parseExpression, type Term } from "../../io/index.ts";
import { didYouMean } from "../../suggest.ts";
import { applyToCells, type Operand, snapshotOfCells } from "./cells.ts";

/** Over the finite cells that no finer level covers, each weighted by its volume. Sums are exact. */
const REDUCTIONS = ["min", "max", "mean", "integral", "std"] as const;

/** A field of the same name comes first. */
const SCALARS = new Map<string, (snapshot: Snapshot) => number | undefined>([
  ["step", ({ step }) => step],
  ["time", ({ time }) => time],
  ["redshift", ({ redshift }) => redshift],
  ["scale_factor", ({ attributes }) => attributes.scaleFactor],
]);

type Name = Extract<Term, { kind: "name" }>;

const namesIn = (terms: readonly Term[]): Name[] =>
  terms.flatMap((term) => (term.kind === "name" ? [term] : term.kind === "reduction" ? namesIn(term.of) : []));

const isTrue = (value: number): boolean => value !== 0 && !Number.isNaN(value);

/** Every mistake in one is an `InputError` that shows the place. */
export class Condition {
  readonly text: string;
  readonly #terms: readonly Term[];

  constructor(text: string) {
    this.text = text;
    try {
      this.#terms = parseExpression(text, REDUCTIONS);
    } catch (error) {
      throw error instanceof BadValue ? this.#errorAt(error.at ?? 0, error.message) : error;
    }
  }

  /** The fields that it reads, out of those at hand. */
  fields(known: readonly string[]): string[] {
    const names = namesIn(this.#terms).filter(({ name }) => known.includes(name) || !SCALARS.has(name));
    const unknown = names.find(({ name }) => !known.includes(name));
    if (!unknown) return [...new Set(names.map(({ name }) => name))];
    const nearest = didYouMean(unknown.name, [...known, ...SCALARS.keys()]);
    throw this.#errorAt(unknown.at, `there is no field "${excerpt(unknown.name)}"${nearest}`);
  }

  /** Refuses a condition that `holds` could not answer for snapshots like this one. It reads no data. */
  requireOneValue(snapshot: Snapshot): void {
    const fields = this.fields(snapshot.fieldNames);
    for (const term of namesIn(this.#terms)) if (!fields.includes(term.name)) this.#scalar(term, snapshot);
    const bare = this.#terms.find((term): term is Name => term.kind === "name" && fields.includes(term.name));
    if (bare)
      throw this.#errorAt(bare.at, `${bare.name} has a value in each cell; write max(${bare.name}) or the like`);
  }

  /** Collective. The answer is the same on every rank, and on any number of them. */
  holds(snapshot: Snapshot): boolean {
    this.requireOneValue(snapshot);
    return isTrue(this.#value(this.#terms, snapshot) as number);
  }

  /** Collective, as is the function that it gives. That gives a level's cells: 1 where the condition holds, else 0. */
  where(snapshot: Snapshot): (level: number) => MultiFab {
    this.fields(snapshot.fieldNames);
    const flags = applyToCells((value) => Number(isTrue(value)), [this.#value(this.#terms, snapshot)]);
    return (level) => snapshotOfCells(snapshot, flags).field("value", level);
  }

  #value(terms: readonly Term[], snapshot: Snapshot): Operand {
    return fold<Operand>(
      terms,
      (term) => {
        if (term.kind === "number") return term.value;
        if (term.kind === "reduction") return reduce(term.name, this.#value(term.of, snapshot), snapshot);
        if (snapshot.fieldNames.includes(term.name)) return (level) => snapshot.field(term.name, level);
        return this.#scalar(term, snapshot);
      },
      applyToCells,
    );
  }

  #scalar({ name, at }: Name, snapshot: Snapshot): number {
    const value = SCALARS.get(name)?.(snapshot);
    if (value === undefined) throw this.#errorAt(at, `this data has no ${name}`);
    return value;
  }

  #errorAt(at: number, problem: string): InputError {
    const before = `${at > 30 ? "..." : ""}${this.text.slice(Math.max(0, at - 30), at)}`;
    return new InputError(`${problem}\n  ${before}${this.text.slice(at, at + 40)}\n  ${" ".repeat(before.length)}^`);
  }
}

function reduce(name: string, operand: Operand, snapshot: Snapshot): number {
  const data = snapshotOfCells(snapshot, operand);
  const summary = summarize(data, "value");
  if (name !== "std") return summary[name as Exclude<(typeof REDUCTIONS)[number], "std">];
  // About the mean, in a second pass, so that a large mean does not swamp the spread.
  const square = (value: number): number => (value - summary.mean) * (value - summary.mean);
  return Math.sqrt(reduce("mean", applyToCells(square, [(level) => data.field("value", level)]), snapshot));
}

/** A condition as a deck key or an option, whose words are joined. It gives the text, once that has been parsed. */
export const conditionOption = (): z.ZodType<string, string | string[]> =>
  z
    .union([z.array(z.string()), z.string()])
    .transform((words) => [words].flat().join(" "))
    .superRefine((text, context) => {
      try {
        new Condition(text);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        context.addIssue({ code: "custom", message: error.message });
      }
    });
