/** The table of a suite: a line of deck keys, and then a row of their values for each member. */
import { InputError } from "../errors.ts";
import { excerpt, readText } from "../io/index.ts";

export interface Member {
  /** Also that of its folder. */
  readonly name: string;
  /** By deck key, the value as it would follow the `=`. */
  readonly parameters: Readonly<Record<string, string>>;
}

const NAME_COLUMN = "name";

export const overridesOf = ({ parameters }: Member): string[] =>
  Object.entries(parameters).map(([key, value]) => `${key}=${value}`);

const isSeparator = (token: string): boolean => token === "," || token === ";";

/** Spaces, commas or semicolons part the cells. Quotes hold several values in one, and `#` starts a comment. */
function cellsOf(line: string, error: (problem: string) => InputError): string[] {
  const all = (line.match(/"[^"]*"?|#.*|[,;]|[^\s,;"]+/g) ?? []).filter((token) => !token.startsWith("#"));
  // A spreadsheet pads its table with empty rows and columns.
  const tokens = all.slice(0, all.findLastIndex((token) => !isSeparator(token)) + 1);
  if (tokens.some((token) => /^"[^"]*$/.test(token))) throw error("a quote is not closed");
  if (all.includes(";") && tokens.includes(","))
    throw error("semicolons part this row's cells, so write decimals with a point, not a comma");
  if (tokens.some((token, n) => isSeparator(token) && isSeparator(tokens[n - 1] ?? ",")))
    throw error("a cell is empty");
  return tokens.filter((token) => !isSeparator(token)).map((token) => token.replace(/^"(.+)"$/, "$1"));
}

export function readMembers(path: string): Member[] {
  const lines = readText(path, "the table of members")
    .split("\n")
    .map((text, index) => {
      const error = (problem: string): InputError => new InputError(`${path}:${index + 1}: ${problem}`);
      return { cells: cellsOf(text, error), error };
    });
  const [header, ...rows] = lines.filter(({ cells }) => cells.length > 0);
  if (rows.length === 0) throw new InputError(`${path}: this needs a line of deck keys, and a row for each member`);
  const keys = header.cells;
  for (const [n, key] of keys.entries()) {
    if (!/^[A-Za-z_][\w.-]*$/.test(key))
      throw header.error(`the first line names deck keys, such as ic.seed, and "${excerpt(key)}" is none`);
    if (keys.indexOf(key) < n) throw header.error(`there are two columns ${key}`);
  }
  const taken = new Set<string>();
  return rows.map(({ cells, error }, row) => {
    if (cells.length !== keys.length)
      throw error(
        `this row has ${cells.length} values for ${keys.length} columns; quote several that belong to one key`,
      );
    const { [NAME_COLUMN]: name = `member-${String(row + 1).padStart(3, "0")}`, ...parameters } = Object.fromEntries(
      keys.map((key, n) => [key, cells[n]]),
    );
    if (!/^\w[\w.+-]{0,99}$/.test(name) || /\.(log|ecsv|lock|temp)$/i.test(name))
      throw error(`"${excerpt(name)}" cannot name a member's folder; use letters, digits, - and _`);
    if (taken.has(name.toLowerCase()))
      throw error(`there are two members named ${name}; case is ignored, as some file systems do`);
    taken.add(name.toLowerCase());
    return { name, parameters };
  });
}
