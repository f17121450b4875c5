import type { z } from "zod";
import { InputError } from "../../errors.ts";
import { didYouMean, isOneEditApart } from "../../suggest.ts";
import { BadValue } from "./arithmetic.ts";
import { collectDefinitions, findNamedFile, MissingFileError, readDeckText } from "./includes.ts";
import { NearMisses } from "./near-miss.ts";
import { convert, nounOf, plainWords } from "./schema.ts";
import { type Definition, locate, messageAbout } from "./syntax.ts";
import { surplusProblem, Values } from "./values.ts";

/** A deck as plain data, to send. */
export interface PackedDeck {
  readonly path: string | undefined;
  readonly definitions: readonly Definition[];
}

/** @internal What `check` is to look at. */
export interface DeckCheck {
  /** Prefixes whose keys have all been read by now, so that any key left under one is unknown. "" is for all keys. */
  readonly prefixes: readonly string[];
  /** The prefixes of the known keys whose misspellings are refused wherever they lie. Default: `prefixes`. */
  readonly spellings?: readonly string[];
  /** The deck of a run that is being continued. It cannot be corrected now, so its own mistakes are let pass. */
  readonly earlier?: Readonly<Record<string, readonly string[]>>;
}

/** Something in a deck that is probably a mistake, although a value could be read. */
interface Finding {
  readonly key: string;
  readonly message: string;
  readonly isError: boolean;
}

/** Finding the nearest key is slow, and a file with more unknown keys than this is not meant for us. */
const MOST_SUGGESTIONS = 200;

/** By prefix, the key that names the sections under it. */
const LISTS = new Map([
  ["analysis", "analysis.tasks"],
  ["amr", "amr.refinement_indicators"],
]);

const prefixed = (prefix: string, name: string): string => (prefix ? `${prefix}.${name}` : name);

const isUnder = (prefix: string, key: string): boolean => key.startsWith(prefixed(prefix, ""));

/** `a.minCells` is also `a.min_cells` and `a.min-cells`. The first spelling is the one that messages use. */
export function spellingsOf(key: string): string[] {
  const start = key.lastIndexOf(".") + 1;
  const name = key.slice(start);
  if (!/^[a-z][a-z\d]*[A-Z][A-Za-z\d]*$/.test(name)) return [key];
  const words = name.split(/(?<![A-Z])(?=[A-Z])/).map((word) => word.toLowerCase());
  return [...["_", "-"].map((joint) => key.slice(0, start) + words.join(joint)), key];
}

/**
 * An AMReX inputs file, with the command line's overrides. Of a repeated key the last definition counts. A deck
 * remembers which keys were asked for, so that it can report the others.
 */
export class Deck {
  /** @internal By key, the paths that `file` has given. */
  readonly filesFound = new Map<string, string>();
  /** @internal By key, all the files of an input that has several. */
  readonly partsFound = new Map<string, readonly string[]>();
  readonly #path: string | undefined;
  readonly #definitions: Definition[];
  /** The position of each key's last definition. */
  readonly #latest = new Map<string, number>();
  readonly #known = new Set<string>();
  readonly #accepted = new Set<string>();
  readonly #acceptedPrefixes = new Set<string>();
  readonly #exclusive = new Set<string>();
  /** How many of each definition's values have been read. Of `2 Gyr`, a number takes one. */
  readonly #valuesRead = new Map<Definition, number>();
  readonly #flagged: Finding[] = [];
  #missingFiles: string[] | undefined;

  private constructor({ path, definitions }: PackedDeck) {
    this.#path = path;
    this.#definitions = [...definitions];
    for (const [position, { key }] of definitions.entries()) this.#latest.set(key, position);
  }

  /** `overrides` are words of the command line. As in AMReX they are joined with spaces, up to a bare `--`. */
  static load(path: string | undefined, overrides: readonly string[] = []): Deck {
    const words = overrides.includes("--") ? overrides.slice(0, overrides.indexOf("--")) : overrides;
    const text = path === undefined ? "" : readDeckText(path);
    return new Deck({ path, definitions: collectDefinitions(text, path, words.join(" ")) });
  }

  /** `file` is the name that messages use. */
  static parse(text: string, file = "deck"): Deck {
    return new Deck({ path: file, definitions: collectDefinitions(text, file, "") });
  }

  /**
   * @internal The deck that a run recorded in `source`, with overrides. The files that it names are also sought beside
   * the run's `deck`, and in the `directory` that the run was started from.
   */
  static recorded(
    entries: Readonly<Record<string, readonly string[]>>,
    { source, deck, directory }: { source: string; deck: string | undefined; directory: string },
    overrides: readonly string[],
  ): Deck {
    const earlier = Object.entries(entries).map(([key, values]) => ({
      key,
      values,
      file: source,
      line: undefined,
      directory,
    }));
    return new Deck({ path: deck, definitions: [...earlier, ...Deck.load(undefined, overrides).#definitions] });
  }

  /** @internal This deck, with the values that some keys have been steered to. Those name no file. */
  steered(settings: Readonly<Record<string, readonly string[]>>): Deck {
    const later = Object.entries(settings).map(([key, values]) => ({ key, values, file: "steering", line: undefined }));
    return new Deck({ path: this.#path, definitions: [...this.#definitions, ...later] });
  }

  /** @internal */
  static unpack(packed: PackedDeck): Deck {
    return new Deck(packed);
  }

  /** @internal */
  pack(): PackedDeck {
    return { path: this.#path, definitions: this.#definitions };
  }

  /** Reads each key K of the schema from `prefix.K`. A camelCase K may also be written `min_cells` or `min-cells`. */
  read<Schema extends z.ZodObject>(prefix: string, schema: Schema): z.output<Schema> {
    const shape: Record<string, z.core.$ZodType> = schema._zod.def.shape;
    const given = Object.keys(shape).filter((name) => this.has(prefixed(prefix, name)));
    const input = given.map((name) => [
      name,
      this.#get(prefixed(prefix, name), (values) => convert(shape[name], values)),
    ]);
    const result = schema.safeParse(Object.fromEntries(input), { error: plainWords });
    if (result.success) return result.data;

    const [{ path, message, code }] = result.error.issues;
    if (path.length === 0) throw new InputError(`${this.#source}: ${prefix && `${prefix}: `}${message}`);
    const name = String(path[0]);
    if (given.includes(name) || code === "custom") throw this.error(prefixed(prefix, name), message);
    throw this.#missing(prefixed(prefix, name), nounOf(shape[name]));
  }

  /** The first value, which may be an expression. Without a fallback the key is required; so for those below. */
  number(key: string, fallback?: number): number {
    return this.#get(key, (values) => values.number(), fallback, "a number");
  }

  integer(key: string, fallback?: number): number {
    const whole = (values: Values): number => {
      const value = values.number("a whole number");
      if (!Number.isSafeInteger(value)) throw new BadValue("expected a whole number");
      return value;
    };
    return this.#get(key, whole, fallback, "a whole number");
  }

  boolean(key: string, fallback?: boolean): boolean {
    return this.#get(key, (values) => values.boolean(), fallback, "true or false");
  }

  string(key: string, fallback?: string): string {
    return this.#get(key, ({ texts }) => texts[0], fallback, "a value");
  }

  /** Every value, or every item of `(1, 2, 3)`. */
  numbers(key: string, fallback?: readonly number[]): number[] {
    const all = (values: Values): number[] => (values.unbracketed() ?? values).each().map((value) => value.number());
    return this.#get(key, (values) => (values.isEmpty ? [] : all(values)), fallback?.slice(), "one or more numbers");
  }

  strings(key: string, fallback?: readonly string[]): string[] {
    const all = (values: Values): string[] => (values.isEmpty ? [] : [...values.texts]);
    return this.#get(key, all, fallback?.slice(), "one or more values");
  }

  /** The path that a key names, sought in the working directory and then beside the deck. */
  file(key: string): string {
    const definition = this.#ask(key);
    if (!definition) throw this.#missing(key, "the name of a file");
    this.#noteRead(definition, 1);
    const path = findNamedFile(definition, this.#path);
    this.filesFound.set(definition.key, path);
    return path;
  }

  /** @internal Says that the file which a key names is read with others, so that a run's fingerprint covers them all. */
  noteParts(key: string, paths: readonly string[]): void {
    this.partsFound.set(key, paths);
  }

  /** @internal Defines a key that the deck leaves out, from the file that the key `source` names. */
  supply(key: string, values: readonly number[], source: string): void {
    if (this.has(key)) return;
    this.#latest.set(key, this.#definitions.length);
    this.#definitions.push({ key, values: values.map(String), file: this.string(source), line: undefined });
  }

  /** @internal From now on `fileIfPresent` does not throw for a file that is missing. It adds a line to this list. */
  noteMissingFiles(): string[] {
    this.#missingFiles = [];
    return this.#missingFiles;
  }

  /** @internal `file`, for an input that a dry run can do without. */
  fileIfPresent(key: string): string | undefined {
    try {
      return this.file(key);
    } catch (error) {
      if (!(error instanceof MissingFileError && this.#missingFiles)) throw error;
      if (!this.#missingFiles.includes(error.message)) this.#missingFiles.push(error.message);
      return undefined;
    }
  }

  /** This counts as asking for the key. */
  has(key: string): boolean {
    return this.#ask(key) !== undefined;
  }

  /** The defined keys, in full, that start with `prefix.`. */
  keys(prefix = ""): string[] {
    return [...this.#latest.keys()].filter((key) => isUnder(prefix, key));
  }

  /** An error to throw, which says where the key was defined and as what. */
  error(key: string, problem: string): InputError {
    const definition = this.#find(key);
    return new InputError(
      definition ? messageAbout(definition, problem) : `${this.#source}: ${spellingsOf(key)[0]}: ${problem}`,
    );
  }

  /** Keys that are known but of no use, and need no warning. `amrex.*` stands for all with that prefix. */
  accept(...keys: string[]): void {
    for (const key of keys) {
      if (key.endsWith(".*")) this.#acceptedPrefixes.add(key.slice(0, -1));
      else for (const spelling of spellingsOf(key)) this.#accepted.add(spelling);
    }
  }

  /** @internal Says that no other code has keys under this prefix, so that `check` refuses any unknown one. */
  claim(prefix: string): void {
    this.#exclusive.add(prefix);
  }

  /**
   * @internal Notes a mistake that leaves the deck usable, for `check` to refuse. Unlike a thrown `error`, it does not
   * keep a run that was begun with it from being restarted.
   */
  flag(key: string, problem: string): void {
    this.#flagged.push({ key, message: this.error(key, problem).message, isError: true });
  }

  /** @internal Flags a key that the deck lacks. */
  flagMissing(key: string, noun: string): void {
    if (!this.has(key)) this.#flagged.push({ key, message: this.#missing(key, noun).message, isError: true });
  }

  /**
   * @internal Flags a key that other keys, the `switches`, leave without effect. If a switch comes later, as one on the
   * command line does, it has overruled the key on purpose, and there is only a warning.
   */
  flagIgnored(key: string, switches: readonly string[], problem: string): void {
    if (!this.has(key)) return;
    const isOverruled = switches.some((other) => this.#position(other) > this.#position(key));
    this.#flagged.push({ key, message: this.error(key, problem).message, isError: !isOverruled });
  }

  /** @internal Notes a line for `warnings`. */
  warn(key: string, problem: string): void {
    this.#flagged.push({ key, message: this.error(key, problem).message, isError: false });
  }

  /**
   * @internal Refuses a flagged key, a value that is followed by words that nothing read, and an unknown key that was
   * typed on the command line, is one typo from a known one, or lies among keys that only we have.
   */
  check({ prefixes, spellings = prefixes, earlier }: DeckCheck): void {
    const isOld = (key: string): boolean => {
      const definition = this.#find(key);
      const isRecorded = definition?.file !== undefined && definition.line === undefined;
      return isRecorded || (earlier !== undefined && `${earlier[definition?.key ?? key]}` === `${definition?.values}`);
    };
    const findings = [...this.#unknownKeys(prefixes, spellings), ...this.#surplusValues(), ...this.#flagged];
    const refused = findings.find(({ key, isError }) => isError && !isOld(key));
    if (refused) throw new InputError(refused.message);
  }

  /**
   * A line for each defined key that has been neither asked for nor accepted, then one for each value that is followed
   * by words, such as a unit, that were ignored.
   */
  warnings(prefix = ""): string[] {
    const others = [...this.#surplusValues(), ...this.#flagged].filter(({ key }) => isUnder(prefix, key));
    return [...this.#unknownKeys([prefix], []), ...others].map(({ message }) => message);
  }

  /** The last definition of each key. */
  entries(): Record<string, string[]> {
    const positions = [...this.#latest.values()].sort((a, b) => a - b);
    return Object.fromEntries(positions.map((n) => [this.#definitions[n].key, [...this.#definitions[n].values]]));
  }

  get #source(): string {
    return this.#path ?? "command line";
  }

  /** That of the key's last definition, or -1. */
  #position(key: string): number {
    return Math.max(...spellingsOf(key).map((spelling) => this.#latest.get(spelling) ?? -1));
  }

  #find(key: string): Definition | undefined {
    return this.#definitions[this.#position(key)];
  }

  #ask(key: string): Definition | undefined {
    for (const spelling of spellingsOf(key)) this.#known.add(spelling);
    return this.#find(key);
  }

  #unasked(): Definition[] {
    const prefixes = [...this.#acceptedPrefixes];
    const isAccepted = (key: string): boolean =>
      this.#accepted.has(key) || prefixes.some((start) => key.startsWith(start));
    return this.keys()
      .filter((key) => !this.#known.has(key) && !isAccepted(key))
      .map((key) => this.#definitions[this.#latest.get(key) as number]);
  }

  /** Those under `prefixes`, and those that are a letter away from a known key under `spellings`. */
  #unknownKeys(prefixes: readonly string[], spellings: readonly string[]): Finding[] {
    const nearMisses = new NearMisses(this.#definitions, this.#known, (key) => this.#position(key) >= 0);
    return this.#unasked().flatMap((definition, n) => {
      const { key, file } = definition;
      const isTyped = file === undefined;
      const deservesSearch = isTyped || n < MOST_SUGGESTIONS;
      const intended = deservesSearch ? nearMisses.intendedBy(key) : undefined;
      const isMisspelt =
        intended && isOneEditApart(key, intended) && spellings.some((prefix) => isUnder(prefix, intended));
      if (!isMisspelt && !prefixes.some((prefix) => isUnder(prefix, key))) return [];
      const candidates = deservesSearch ? [...this.#known, ...this.#accepted] : [];
      const hint = intended ? ` (did you mean ${intended}?)` : didYouMean(key, candidates);
      const unlisted = deservesSearch && !intended ? this.#unlistedOwnerOf(key) : undefined;
      const problem = unlisted ? `it has no effect, since ${unlisted}` : `this key is unknown and has no effect${hint}`;
      const isError = isTyped || intended !== undefined || this.#isExclusive(key);
      return [{ key, message: messageAbout(definition, problem), isError }];
    });
  }

  /** Whether only we have keys beside this one, so that it cannot be a stale key of another code. A task's are such. */
  #isExclusive(key: string): boolean {
    const section = key.slice(0, key.lastIndexOf("."));
    return this.#exclusive.has(section) || (isUnder("analysis", section) && this.#known.has(`${section}.type`));
  }

  /** For the key of a task or of a tagging rule that is set up but not named in its list, says so. */
  #unlistedOwnerOf(key: string): string | undefined {
    const [prefix, name, ...rest] = key.split(".");
    const list = LISTS.get(prefix);
    if (!list || rest.length !== 1) return undefined;
    const isRead = [...this.#known].some((known) => isUnder(`${prefix}.${name}`, known));
    return isRead ? undefined : `${name} is not in ${list}`;
  }

  #noteRead(definition: Definition, count: number): void {
    this.#valuesRead.set(definition, Math.max(count, this.#valuesRead.get(definition) ?? 1));
  }

  #surplusValues(): Finding[] {
    return [...this.#valuesRead].flatMap(([definition, count]) => {
      const problem = surplusProblem(definition.values, count);
      return problem ? [{ key: definition.key, message: messageAbout(definition, problem), isError: true }] : [];
    });
  }

  #get<Value>(key: string, take: (values: Values) => Value, fallback?: Value, noun = "a value"): Value {
    const definition = this.#ask(key);
    if (!definition && fallback !== undefined) return fallback;
    if (!definition) throw this.#missing(key, noun);
    const named = (name: string): Definition | undefined => {
      const variable = this.#find(name) && this.#ask(name);
      if (variable) this.#noteRead(variable, 1);
      return variable;
    };
    try {
      const value = take(new Values(definition.key, definition.values, named));
      this.#noteRead(definition, Array.isArray(value) ? value.length : 1);
      return value;
    } catch (error) {
      throw error instanceof BadValue ? new InputError(messageAbout(definition, error.message)) : error;
    }
  }

  /** The run stops before any warning is shown, so a misspelling of the key is pointed out here. */
  #missing(key: string, noun: string): InputError {
    const spellings = spellingsOf(key);
    const unreadKeys = [...spellings, ...this.#known];
    const alike = this.#unasked()
      .slice(0, MOST_SUGGESTIONS)
      .find((other) => {
        const nearest = didYouMean(other.key, spellings);
        return nearest !== "" && nearest === didYouMean(other.key, unreadKeys);
      });
    const hint = alike ? ` (is ${alike.key}, at ${locate(alike)}, a misspelling of it?)` : "";
    return this.error(key, `this key is required; set it to ${noun}${hint}`);
  }
}
