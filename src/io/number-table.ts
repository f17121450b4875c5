/** Tables of numbers in plain text, as Fortran, C and people write them. */
import { InputError } from "../errors.ts";
import { excerpt, parseReal, readText } from "./text.ts";

const MOST_MEBIBYTES = 32;

const COMMENT = /(?:[#%!]|\/\/)(.*)/s;

export interface NumberRow {
  readonly values: readonly number[];
  /** An error to throw, which names the file and this row's line. */
  error(problem: string): InputError;
}

export interface NumberTable {
  /** The comments and titles above the first row. */
  readonly heading: readonly string[];
  readonly rows: readonly NumberRow[];
}

/** Fortran leaves out the E of an exponent of three digits: 1.5-100. */
const parseCell = (word: string): number | undefined =>
  parseReal(word) ?? parseReal(word.replace(/(?<=\d)(?=[+-]\d{3}$)/, "e"));

/** Every value is finite. Spaces, commas or semicolons separate them. `what` completes "cannot read ...". */
export function readNumberTable(path: string, what: string): NumberTable {
  const heading: string[] = [];
  const rows: NumberRow[] = [];
  for (const [index, line] of readText(path, what, MOST_MEBIBYTES).split("\n").entries()) {
    const error = (problem: string): InputError => new InputError(`${path}:${index + 1}: ${problem}`);
    const [data, comment] = line.split(COMMENT);
    const words = data.match(/[^\s,;"]+/g);
    const isTitle = rows.length === 0 && words && /^\p{L}/u.test(words[0]) && parseCell(words[0]) === undefined;
    if (!words || isTitle) {
      if (rows.length === 0 && (isTitle || comment))
        heading.push((isTitle ? line : comment).replace(/\s+/g, " ").trim());
      continue;
    }
    // Where spaces or semicolons separate the values, a comma between digits is a decimal one.
    if (/\d,\d/.test(data) && /\d[\s;]+[-+\d]/.test(data)) throw error("write decimals with a point, not a comma");
    const values = words.map((word) => parseCell(word) ?? Number.NaN);
    const bad = values.findIndex((value) => !Number.isFinite(value));
    if (bad >= 0) throw error(`"${excerpt(words[bad])}" is not a finite number`);
    rows.push({ values, error });
  }
  return { heading, rows };
}

/** The same by columns. `names` are the titles on the last line above the rows, or none if that has not one for each. */
export function readNumberColumns(path: string, what: string): { names: string[]; columns: number[][] } {
  const { heading, rows } = readNumberTable(path, what);
  if (rows.length === 0) throw new InputError(`${path}: ${what} has no rows of numbers`);
  const width = rows[0].values.length;
  const ragged = rows.find(({ values }) => values.length !== width);
  if (ragged) throw ragged.error(`this row has ${ragged.values.length} values, and the first has ${width}`);
  const titles = heading.at(-1)?.match(/[^\s,;"]+/g) ?? [];
  return {
    names: titles.length === width ? [...titles] : [],
    columns: rows[0].values.map((_, column) => rows.map(({ values }) => values[column])),
  };
}
