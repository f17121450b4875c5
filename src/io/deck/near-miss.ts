/** Tells a mistyped key from one that is merely stale, or meant for another program. */
import { isOneEditApart } from "../../suggest.ts";
import type { Definition } from "./syntax.ts";

const sectionOf = (key: string): string => key.slice(0, key.lastIndexOf(".") + 1);
const nameOf = (key: string): string => key.slice(key.lastIndexOf(".") + 1);

const wordsIn = (definitions: readonly Definition[]): Set<string> =>
  new Set(definitions.flatMap(({ values }) => values.join(" ").match(/[\w.]+/g) ?? []));

/** `a.b.c` gives `b.c` and `a.c`. */
function withoutOnePrefix(key: string): string[] {
  const parts = key.split(".");
  return parts.slice(0, -1).map((_, n) => parts.toSpliced(n, 1).join("."));
}

export class NearMisses {
  readonly #known: readonly string[];
  readonly #isDefined: (key: string) => boolean;
  readonly #defined: readonly string[];
  /** The words in all values, and in those that a later definition has replaced. */
  readonly #words: ReadonlySet<string>;
  readonly #replacedWords: ReadonlySet<string>;

  /** `known` are the keys that the program reads. */
  constructor(definitions: readonly Definition[], known: Iterable<string>, isDefined: (key: string) => boolean) {
    this.#known = [...known];
    this.#isDefined = isDefined;
    const latest = new Map(definitions.map((definition) => [definition.key, definition]));
    this.#defined = [...latest.keys()];
    this.#words = wordsIn(definitions);
    this.#replacedWords = wordsIn(definitions.filter((definition) => latest.get(definition.key) !== definition));
  }

  /** The known key that an unknown one is a typo for: by a letter, by its case, or by its prefix. */
  intendedBy(key: string): string | undefined {
    if (this.#isVariable(key)) return undefined;
    const misspelt = this.#known.filter((known) => isOneEditApart(key, known));
    return (
      misspelt.find((known) => !this.#isUnusedSection(sectionOf(key), sectionOf(known))) ??
      this.#known.find((known) => !this.#isDefined(known) && this.#isMisplaced(key, known))
    );
  }

  /** Such as `side` in `geometry.prob_hi = side side side`, which is not read once that key is overridden. */
  #isVariable(key: string): boolean {
    return sectionOf(key) === "" && this.#words.has(key);
  }

  /** Such as that of a task `pdf2` which the deck sets up as it does `pdf1`, but leaves out of its list of tasks. */
  #isUnusedSection(section: string, other: string): boolean {
    if (section === other || section.split(".").length < 3) return false;
    return (
      this.#replacedWords.has(nameOf(section.slice(0, -1))) ||
      this.#defined.some((key) => sectionOf(key) === section && this.#isDefined(other + nameOf(key)))
    );
  }

  /** `nyx.sigma_8` or `sigma_8` for `ic.sigma_8`. A prefix of which nothing is read is another program's. */
  #isMisplaced(key: string, known: string): boolean {
    if (nameOf(key) !== nameOf(known)) return false;
    if (withoutOnePrefix(known).includes(key)) return true;
    const isShort = [key, known].every((each) => each.split(".").length <= 2);
    return isShort && this.#known.some((other) => sectionOf(other) === sectionOf(key));
  }
}
