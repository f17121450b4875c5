/** The tables of a whole suite, made from its members' folders. */
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../errors.ts";
import { type Column, formatTable, parseReal, readTable, type StoredTable, stackTables } from "../io/index.ts";
import { replaceFile } from "../io/service.ts";
import { PRODUCTS_FOLDER } from "../task/index.ts";
import { listsTask } from "./member-folder.ts";
import type { MemberOutcome } from "./member-process.ts";
import type { Member } from "./members.ts";

/** The version of the suite's folder and its tables. */
export const SUITE_FORMAT = 1;

export const STATUS_FILE = "suite.ecsv";

/** The name and the parameters of each of `rows`. A parameter is a number if it is one for all `members`. */
function memberColumns(members: readonly Member[], rows: readonly Member[]): Record<string, Column> {
  const columnOf = (key: string): Column => {
    const isNumber = members.every(({ parameters }) => parseReal(parameters[key]) !== undefined);
    const texts = rows.map(({ parameters }) => parameters[key]);
    return { values: isNumber ? texts.map((text) => parseReal(text) as number) : texts };
  };
  // A deck's own variable, such as `scale`, has no prefix, and might have the name of a task's column.
  const parameters = Object.keys(members[0].parameters).map((key) => [
    key.includes(".") ? key : `deck.${key}`,
    columnOf(key),
  ]);
  return { member: { values: rows.map(({ name }) => name) }, ...Object.fromEntries(parameters) };
}

export function writeStatus(outDir: string, members: readonly Member[], outcomes: readonly MemberOutcome[]): void {
  const columns = {
    ...memberColumns(members, members),
    status: outcomes.map(({ status }) => status),
    message: outcomes.map(({ message = "" }) => message),
  };
  replaceFile(join(outDir, STATUS_FILE), formatTable({ columns, meta: { suite_format: SUITE_FORMAT } }));
}

/** Refuses a folder of a later format, which this release would write over. */
export function requireKnownFormat(outDir: string): void {
  const path = join(outDir, STATUS_FILE);
  const format = existsSync(path) ? readTable(path).meta.suite_format : SUITE_FORMAT;
  if (format !== SUITE_FORMAT)
    throw new InputError(`${path}: this is format ${format}, and the newest known is ${SUITE_FORMAT}; update Boxcar`);
}

/** By task, the table of all its steps that a member has beside their folders. */
function runTablesOf(folder: string): [task: string, path: string][] {
  const home = join(folder, PRODUCTS_FOLDER);
  const tasks = existsSync(home) ? readdirSync(home, { withFileTypes: true }).filter((one) => one.isDirectory()) : [];
  return tasks.flatMap(({ name }): [string, string][] => {
    const file = readdirSync(join(home, name)).find((each) => each.endsWith(".ecsv"));
    return file && listsTask(folder, name) ? [[name, join(home, name, file)]] : [];
  });
}

const layoutOf = ({ columns }: StoredTable): string =>
  JSON.stringify(Object.entries(columns).map(([name, { unit, description }]) => [name, unit, description]));

const fileOf = (task: string): string => (`${task}.ecsv` === STATUS_FILE ? `${task}-task.ecsv` : `${task}.ecsv`);

/** Removes the tables of an earlier call, whose members may not be this one's. A copy under another name stays. */
export function removeGathered(outDir: string): void {
  const isGathered = (name: string): boolean => {
    try {
      const task = readTable(join(outDir, name)).meta.suite_task;
      return typeof task === "string" && name === fileOf(task);
    } catch {
      return false;
    }
  };
  for (const name of readdirSync(outDir)) if (name.endsWith(".ecsv") && isGathered(name)) rmSync(join(outDir, name));
}

/** Writes TASK.ecsv for each task that has a table for its run, from the members that are `done`. Gives the paths. */
export function gatherTables(outDir: string, members: readonly Member[], done: readonly Member[]): string[] {
  const found = done.flatMap((member) =>
    runTablesOf(join(outDir, member.name)).map(([task, path]) => ({ member, task, path, table: readTable(path) })),
  );
  const filled = found.filter(({ table }) => Object.keys(table.columns).length > 0);
  return [...new Set(filled.map(({ task }) => task))].sort().map((task) => {
    const parts = filled.filter((part) => part.task === task);
    const odd = parts.find(({ table }) => layoutOf(table) !== layoutOf(parts[0].table));
    if (odd)
      throw new InputError(
        `${odd.path} and ${parts[0].path} differ in their columns or units, so they cannot be gathered`,
      );
    const rows = parts.flatMap(({ member, table }) =>
      Array<Member>(Object.values(table.columns)[0].values.length).fill(member),
    );
    const { columns, meta } = stackTables(parts.map(({ table }) => table));
    const missingMembers = members.filter((member) => !rows.includes(member)).map(({ name }) => name);
    const path = join(outDir, fileOf(task));
    const gathered = {
      columns: { ...memberColumns(members, rows), ...columns },
      meta: { suite_format: SUITE_FORMAT, suite_task: task, missingMembers, ...meta },
    };
    replaceFile(path, formatTable(gathered));
    return path;
  });
}
