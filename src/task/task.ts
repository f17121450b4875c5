/** A task, as far as running it goes: an analysis with its options. When and where it runs is the scheduler's business. */

import { z } from "zod";
import { InputError } from "../errors.ts";
import type { Deck } from "../io/index.ts";
import { didYouMean } from "../suggest.ts";
import type { Analysis } from "./analysis.ts";

export type TaskSource =
  | { readonly kind: "built-in" }
  | { readonly kind: "module"; readonly path: string }
  | { readonly kind: "command"; readonly words: readonly string[] };

export interface RunnableTask {
  readonly name: string;
  /** A built-in type, or the module or command as the deck names it. */
  readonly type: string;
  readonly source: TaskSource;
  readonly analysis: Analysis;
  readonly options: Record<string, unknown>;
  /** Whether its snapshot is kept among its products. */
  readonly preserve: boolean;
  /** Of each try, in seconds. */
  readonly timeout: number;
  /** The tasks whose products it reads. */
  readonly uses: readonly string[];
  /** That it was read from. */
  readonly deck: Deck;
}

/** Steered values: by key, the words as a deck would have them. No words stand for the deck's own value. */
export type Settings = Readonly<Record<string, readonly string[]>>;

/**
 * An option marked `.meta({ file: true })` is a path, sought as a deck's other files are. One marked
 * `.meta({ deckKey: "fft.engine" })` takes that key's value unless the task has its own.
 */
export function readOptions(deck: Deck, task: string, { options: schema }: Analysis): Record<string, unknown> {
  if (!schema) return {};
  const prefix = `analysis.${task}`;
  const options = deck.read(prefix, schema);
  for (const [name, option] of Object.entries<z.ZodType>(schema.shape)) {
    const { file, deckKey } = option.meta?.() ?? {};
    const key = [typeof deckKey === "string" ? deckKey : "", `${prefix}.${name}`].filter((key) => deck.has(key)).at(-1);
    if (key === undefined) continue;
    if (file) options[name] = deck.fileIfPresent(key) ?? options[name];
    else if (key === deckKey) options[name] = deck.read("", z.object({ [key]: option }))[key];
  }
  return options;
}

/**
 * Options that come from code or from flags, checked as a deck's are and with their defaults filled in.
 * `spell` gives an option as its user wrote it.
 */
export function checkOptions<Schema extends z.ZodObject>(
  schema: Schema,
  options: object,
  spell = (name: string): string => `option ${name}`,
): z.output<Schema> {
  const names = Object.keys(schema.shape);
  const unknown = Object.keys(options).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new InputError(
      `there is no option "${unknown}"${didYouMean(unknown, names)}; there are: ${names.join(", ")}`,
    );
  }
  const result = schema.safeParse(options);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new InputError(`${spell(String(path[0]))}: ${message.replace(/^[A-Z][\w ]*: /, "")}`);
}
