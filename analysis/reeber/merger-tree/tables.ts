/** A step's tables. With `members.npy` they are all the state that the next step needs. */
import { join } from "node:path";
import { z } from "zod";
import { InputError } from "../../../src/errors.ts";
import { type Column, readTable, type StoredTable, type Table } from "../../../src/io/index.ts";
import type { Segment } from "./history.ts";
import type { Generation, HaloLink, TracedHalo } from "./links.ts";

const FORMAT = 1;

/** For each property of a record: what it holds, and the words for it. Its column has its name in snake case. */
type Layout<Row> = { readonly [Key in keyof Row]: readonly ["integer" | "boolean" | "mass" | "number", string] };

const HALOS: Layout<TracedHalo> = {
  id: ["integer", "as in the catalog of this step"],
  branch: ["integer", "the same for a halo and its main progenitor"],
  firstStep: ["integer", "the step at which the branch began"],
  mass: ["mass", "as in the catalog"],
  particles: ["integer", "particles in its cells"],
  progenitors: ["integer", "halos of the previous step whose descendant it is"],
  mainProgenitor: ["integer", "id of the progenitor that gave it the most particles, or -1"],
};

const LINKS: Layout<HaloLink> = {
  id: ["integer", "a halo of the previous step"],
  branch: ["integer", "its branch"],
  mass: ["mass", "its mass then"],
  particles: ["integer", "its particles then"],
  descendant: ["integer", "id of the halo of this step that has the most of them, or -1"],
  descendantBranch: ["integer", "that halo's branch, or -1"],
  shared: ["integer", "how many of them it has"],
  main: ["boolean", "whether this is its main progenitor"],
};

const SEGMENTS: Layout<Segment> = {
  branch: ["integer", "the living branch in whose tree this link is"],
  fromMoment: ["number", "the progenitor's scale factor, or else its step"],
  fromMass: ["mass", "the progenitor's mass"],
  toMoment: ["number", "the descendant's scale factor, or else its step"],
  toMass: ["mass", "the descendant's mass"],
};

const keysOf = <Row>(layout: Layout<Row>): (keyof Row & string)[] => Object.keys(layout) as (keyof Row & string)[];

const snakeCase = (key: string): string => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function columnsOf<Row>(layout: Layout<Row>, rows: readonly Row[], massUnit: string): Table["columns"] {
  const column = (key: keyof Row): Column => {
    const [kind, description] = layout[key];
    const values = rows.map((row) => row[key]) as number[] | boolean[];
    return {
      values,
      description,
      integer: kind === "integer",
      boolean: kind === "boolean",
      unit: kind === "mass" ? massUnit : "",
    };
  };
  return Object.fromEntries(keysOf(layout).map((key) => [snakeCase(key), column(key)]));
}

function rowsOf<Row>(layout: Layout<Row>, table: StoredTable): Row[] {
  const columns = keysOf(layout).map((key) => [key, table.numbers(snakeCase(key))] as const);
  return Array.from(
    columns[0][1],
    (_, n) => Object.fromEntries(columns.map(([key, values]) => [key, values[n]])) as Row,
  );
}

export interface Saved {
  readonly generation: Omit<Generation, "links">;
  readonly history: readonly Segment[];
  readonly moment: number;
  /** The rows of `members.npy`. */
  readonly members: number;
}

/** By name. */
export function tablesOf(
  { generation, history, moment, members }: Saved & { readonly generation: Generation },
  conventions: Table["meta"],
  massUnit: string,
): Record<string, Table> {
  const { halos, links, branches } = generation;
  const meta = { merger_tree_format: FORMAT, ...conventions };
  return {
    branches: { columns: columnsOf(HALOS, halos, massUnit), meta: { ...meta, branches, members, moment } },
    links: { columns: columnsOf(LINKS, links, massUnit), meta },
    history: { columns: columnsOf(SEGMENTS, history, massUnit), meta },
  };
}

const count = z.int().min(0);
const STATE = z.object({
  merger_tree_format: z.literal(FORMAT),
  step: count,
  branches: count,
  members: count,
  moment: z.number(),
});

export function readSaved(folder: string): Saved {
  const path = join(folder, "branches.ecsv");
  const table = readTable(path);
  const format = Number(table.meta.merger_tree_format);
  if (format > FORMAT)
    throw new InputError(`${path}: this is format ${format}, and the newest known is ${FORMAT}; update Boxcar`);
  const state = STATE.safeParse(table.meta).data;
  if (!state) throw new InputError(`${path}: its header is not that of a merger tree`);
  const { step, branches, members, moment } = state;
  const history = rowsOf(SEGMENTS, readTable(join(folder, "history.ecsv")));
  return { generation: { step, branches, halos: rowsOf(HALOS, table) }, history, moment, members };
}
