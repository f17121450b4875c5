/** The ranks of a client must tell one story. These checks name the first rank that does not, and the difference. */
import { InputError } from "../../errors.ts";
import type { AdaptedStep } from "../../run/index.ts";
import type { Description } from "../messages.ts";
import type { From } from "./client.ts";

const LONGEST_QUOTE = 200;

/** What all ranks' offers have in common. */
export type OfferModel = Pick<From<"offer">, "step" | "time" | "lo" | "hi" | "levels">;

export const modelOf = ({ step, time, lo, hi, levels }: OfferModel): OfferModel => ({
  step,
  time,
  lo,
  hi,
  levels: levels.map(({ ratio, step }) => ({ ratio, step, boxes: [] })),
});

function quote(value: unknown): string {
  const text = JSON.stringify(value, (key, part) => (key === "boxes" ? undefined : part)) ?? "nothing";
  return text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}...` : text;
}

function requireSame<Whole extends object>(first: Whole, other: Whole, rank: number): void {
  const keys = Object.keys({ ...first, ...other }).filter((key) => key !== "rank") as (keyof Whole & string)[];
  const key = keys.find((name) => JSON.stringify(first[name]) !== JSON.stringify(other[name]));
  if (key === undefined) return;
  throw new InputError(
    `the simulation's ranks disagree on "${key}": rank 0 has ${quote(first[key])}, and rank ${rank} ${quote(other[key])}`,
  );
}

export function checkDescriptions(first: Description, others: readonly From<"describe">[]): void {
  for (const other of others) requireSame(first, other, other.rank);
}

/** `model` is that of rank 0. */
export function checkOffers(model: OfferModel, offers: readonly From<"offer">[], wanted: AdaptedStep): void {
  for (const offer of offers) {
    requireSame(model, modelOf(offer), offer.rank);
    for (const kind of ["fields", "particles"] as const) {
      const names = offer[kind].map(({ name }) => name);
      if (JSON.stringify(names.toSorted()) === JSON.stringify(wanted[kind].toSorted())) continue;
      throw new InputError(
        `rank ${offer.rank} of the simulation offers the ${kind} ${quote(names)}, and was asked for ${quote(wanted[kind])}`,
      );
    }
  }
}
