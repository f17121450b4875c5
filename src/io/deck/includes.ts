/** A deck's definitions, with each `FILE = path` replaced by those of that file. */
import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { InputError } from "../../errors.ts";
import { excerpt, normalizeText, readText } from "../text.ts";
import { activeLines } from "./active-lines.ts";
import { type Definition, messageAbout, parseDefinitions } from "./syntax.ts";

const MOST_MEBIBYTES = 4;
const MOST_DEPTH = 32;
const MOST_INCLUDES = 1000;

export class MissingFileError extends InputError {}

/** The file that a definition names: in the working directory, else beside the file that names it, or the deck. */
export function findNamedFile(definition: Definition, deck: string | undefined): string {
  const [name] = definition.values;
  if (name === "") throw new InputError(messageAbout(definition, "expected the name of a file"));
  const neighbours = isAbsolute(name) ? [] : [definition.file, deck].filter((file) => file !== undefined);
  const candidates = [
    definition.directory ? resolve(definition.directory, name) : name,
    ...neighbours.map((file) => join(dirname(file), name)),
  ];
  const found = candidates.find((path) => existsSync(path));
  if (found !== undefined) return found;
  const tried = [...new Set(candidates.map((path) => excerpt(resolve(path), 400)))];
  throw new MissingFileError(messageAbout(definition, `there is no file ${tried.join(" or ")}`));
}

export const readDeckText = (path: string): string => readText(path, "the deck", MOST_MEBIBYTES);

/** The deck's own text, then the command line's, so that the command line wins. */
export function collectDefinitions(text: string, deck: string | undefined, commandLine: string): Definition[] {
  const definitions: Definition[] = [];
  let includes = 0;
  let length = text.length;

  function include(definition: Definition, within: readonly string[]): void {
    const refuse = (problem: string): InputError => new InputError(messageAbout(definition, problem));
    const path = findNamedFile(definition, deck);
    if (within.includes(resolve(path))) throw refuse("this file includes itself");
    if (within.length > MOST_DEPTH) throw refuse(`includes are nested deeper than the limit of ${MOST_DEPTH}`);
    if (++includes > MOST_INCLUDES) throw refuse(`there are more includes than the limit of ${MOST_INCLUDES}`);
    const included = readDeckText(path);
    length += included.length;
    if (length > MOST_MEBIBYTES << 20) throw refuse(`the deck grows past the limit of ${MOST_MEBIBYTES} MiB`);
    add(included, path, [...within, resolve(path)]);
  }

  function add(source: string, file: string | undefined, within: readonly string[]): void {
    const tidy = normalizeText(source);
    for (const definition of parseDefinitions(file === undefined ? tidy : activeLines(tidy, file), file)) {
      if (definition.key !== "FILE") definitions.push(definition);
      else if (definition.values.length === 1) include(definition, within);
      else throw new InputError(messageAbout(definition, 'expected one path; one that holds spaces needs "quotes"'));
    }
  }

  add(text, deck, [resolve(deck ?? "")]);
  add(commandLine, undefined, [""]);
  return definitions;
}
