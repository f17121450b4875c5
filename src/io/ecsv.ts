/** Tables as ECSV 1.0: CSV under a commented YAML header, which astropy and pandas read. */

export type Meta = string | number | boolean | null | readonly Meta[] | { readonly [key: string]: Meta | undefined };

export interface Column {
  readonly values: ArrayLike<number> | readonly string[] | readonly boolean[];
  /** As astropy reads it, such as "solMass / Mpc3". */
  readonly unit?: string;
  readonly description?: string;
  /** Declares numbers whole. Types are never guessed from values, so a column keeps its type at every step. */
  readonly integer?: boolean;
  /** Declares the values true or false, for when there are none to show it. */
  readonly boolean?: boolean;
}

export interface Table {
  /** In order. A bare array stands for a column without unit or description. */
  readonly columns: Readonly<Record<string, Column | Column["values"]>>;
  /** Every convention that the numbers depend on. */
  readonly meta?: Readonly<Record<string, Meta | undefined>>;
}

/** The version of the `meta` that Boxcar itself puts in every table. */
export const TABLE_FORMAT = 1;

/** YAML 1.1 takes a number with an exponent for text, unless it also has a point. */
function yamlNumber(value: number): string {
  if (Number.isNaN(value)) return ".nan";
  if (!Number.isFinite(value)) return value > 0 ? ".inf" : "-.inf";
  return String(value).replace(/^(-?\d+)e/, "$1.0e");
}

/** Text is always quoted, with everything outside printable ASCII escaped, so that it stays text on one line. */
function yamlText(text: string): string {
  const escaped = (character: string): string => `\\U${character.codePointAt(0)?.toString(16).padStart(8, "0")}`;
  return JSON.stringify(text).replace(/[^ -~]/gu, escaped);
}

function yaml(value: Meta): string {
  if (typeof value === "number") return yamlNumber(value);
  if (typeof value === "string") return yamlText(value);
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value) ? `[${value.map(yaml).join(", ")}]` : `{${yamlEntries(value).join(", ")}}`;
}

function yamlEntries(record: object): string[] {
  const plain = (key: string): boolean => /^[a-z]\w+$/i.test(key) && !/^(yes|no|on|off|true|false|null)$/i.test(key);
  return Object.entries(record)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${plain(key) ? key : yamlText(key)}: ${yaml(value)}`);
}

function csv(value: number | string | boolean): string {
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "string") return /^[\w.+-]+$/.test(value) ? value : `"${value.replaceAll('"', '""')}"`;
  if (Number.isFinite(value)) return String(value);
  return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
}

function datatypeOf({ values, integer, boolean }: Column): string {
  if (typeof values[0] === "string") return "string";
  return boolean || typeof values[0] === "boolean" ? "bool" : integer ? "int64" : "float64";
}

/** Numbers are written with the fewest digits that read back as the same double. */
export function formatTable(table: Table): string {
  return [...piecesOf(table)].join("");
}

/** The same in UTF-8, in pieces of whole lines. A long table is then held once, and may pass a string's 512 MiB. */
export const encodeTable = (table: Table): Uint8Array[] => Array.from(piecesOf(table), (piece) => Buffer.from(piece));

const ROWS_IN_A_PIECE = 10_000;

function* piecesOf({ columns: given, meta }: Table): Generator<string> {
  const columns = Object.entries(given).map(([name, column]) => ({
    name,
    ...("length" in column ? { values: column } : column),
  }));
  const rows = columns[0]?.values.length ?? 0;
  const ragged = columns.find(({ values }) => values.length !== rows);
  if (ragged)
    throw new RangeError(`column ${ragged.name} has ${ragged.values.length} rows, and ${columns[0].name} ${rows}`);
  const header = [
    "%ECSV 1.0",
    "---",
    "delimiter: ','",
    "datatype:",
    ...columns.map((column: Column & { name: string }) => {
      const { name, unit, description } = column;
      return `- ${yaml({ name, unit: unit || undefined, datatype: datatypeOf(column), description })}`;
    }),
    "meta:",
    ...yamlEntries({ boxcar_table_format: TABLE_FORMAT, ...meta }).map((entry) => `  ${entry}`),
  ];
  yield `${[...header.map((line) => `# ${line}`), columns.map(({ name }) => csv(name)).join(",")].join("\n")}\n`;
  const line = (row: number): string => columns.map(({ values }) => csv(values[row])).join(",");
  for (let first = 0; first < rows; first += ROWS_IN_A_PIECE) {
    const lines = Array.from({ length: Math.min(ROWS_IN_A_PIECE, rows - first) }, (_, n) => line(first + n));
    yield `${lines.join("\n")}\n`;
  }
}
