import { excerpt, parseReal } from "../text.ts";
import { BadValue, evaluate, type LookUp } from "./arithmetic.ts";
import { bracketedItems, type Definition } from "./syntax.ts";

const FOREIGN_COMMENT = /^(\/[/*]|!)/;

/** The cure for a number that was typed as in a spreadsheet or another language. */
export function typingHint(text: string): string | undefined {
  if (/^[^(]*[,;]/.test(text)) return "write decimals with a point, and only spaces between values";
  if (text.includes("#")) return "a comment needs a space before its #";
  if (/^[\d.+-]+\s+[\d.]/.test(text)) return "write a list of numbers without quotes";
  return FOREIGN_COMMENT.test(text) ? "comments start with #" : undefined;
}

/**
 * What is lost when only the first so many of a definition's values are read, if anything is. Repeats of the last one
 * are common, as in a list with an entry for every level; so are other languages' comments.
 */
export function surplusProblem(texts: readonly string[], read: number): string | undefined {
  if (read >= texts.length) return undefined;
  const comment = texts.findIndex((text, n) => n >= read && FOREIGN_COMMENT.test(text));
  const rest = texts.slice(read, comment < 0 ? undefined : comment);
  const meaning = (text: string): number | string => parseReal(text) ?? text;
  const last = meaning(texts[read - 1]);
  if (rest.every((text) => meaning(text) === last)) return undefined;
  const extra = `"${excerpt(rest.join(" "))}" has no effect`;
  if (typeof last === "number" && parseReal(rest[0]) === undefined)
    return `${extra}: numbers take no units, so convert the value yourself; a comment starts with #`;
  const quotes = typeof last === "string" ? '; a value with spaces needs "quotes"' : "";
  return `${extra}: the key takes ${read === 1 ? "one value" : `${read} values`}${quotes}`;
}

/** The values of one definition, which are text until they are asked for. What does not convert is a `BadValue`. */
export class Values {
  readonly texts: readonly string[];
  readonly #key: string;
  readonly #find: (key: string) => Definition | undefined;

  /** `find` gives the keys that expressions name. */
  constructor(key: string, texts: readonly string[], find: (key: string) => Definition | undefined) {
    this.texts = texts;
    this.#key = key;
    this.#find = find;
  }

  /** `""` is the way to write an empty list. */
  get isEmpty(): boolean {
    return this.texts.length === 1 && this.texts[0] === "";
  }

  /** The values one by one. */
  each(): Values[] {
    return this.texts.map((text) => new Values(this.#key, [text], this.#find));
  }

  /** The items of `(1, 2, 3)`, if that is all there is. */
  unbracketed(): Values | undefined {
    const items = this.texts.length === 1 ? bracketedItems(this.texts[0]) : undefined;
    return items && new Values(this.#key, items, this.#find);
  }

  /** The first value. `noun` says what was expected, should it be no number. */
  number(noun = "a number"): number {
    const [text, next = ""] = this.texts;
    // Later values are ignored, which would quietly turn 2 * 3 into 2, and 10 000 into 10.
    if (/^([*^]|\/(?![/*])|[+-]$)/.test(next)) {
      throw new BadValue(`expected ${noun}; an expression with spaces, or that starts with a bracket, needs "quotes"`);
    }
    if (/^0\d\d$/.test(next)) throw new BadValue(`expected ${noun}; write its digits without spaces`);
    try {
      return parseReal(text) ?? evaluate(text, this.#lookUp(this.#key, new Map([[this.#key, undefined]])));
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      const detail = typingHint(text) ?? (/\d|[*/+^(]/.test(text) ? error.message : "");
      throw new BadValue(`expected ${noun}${detail && `; ${detail}`}`);
    }
  }

  boolean(): boolean {
    const word = /^\.?(t|true|f|false)\.?$/i.exec(this.texts[0])?.[1];
    const number = word ? Number(/^t/i.test(word)) : this.number("true, false, 1 or 0");
    if (Number.isNaN(number)) throw new BadValue("expected true, false, 1 or 0");
    return number !== 0;
  }

  /** A name is a whole key, or one with the prefix of `key`. In `known`, keys still being evaluated have no value. */
  #lookUp(key: string, known: Map<string, number | undefined>): LookUp {
    const prefix = key.slice(0, key.lastIndexOf(".") + 1);
    return (name, depth) => {
      const named = (name === key ? undefined : this.#find(name)) ?? this.#find(prefix + name) ?? this.#find(name);
      if (!named) return undefined;
      if (!known.has(named.key)) {
        known.set(named.key, undefined);
        known.set(named.key, evaluate(named.values[0], this.#lookUp(named.key, known), depth));
      }
      const value = known.get(named.key);
      if (value === undefined) throw new BadValue(`${excerpt(named.key)} is defined in terms of itself`);
      return value;
    };
  }
}
