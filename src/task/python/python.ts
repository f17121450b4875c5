/** `analysis.NAME.module = task.py`: a task in Python. Its other half is in `clients/python`. */
import { basename } from "node:path";
import { type Column, decodeReal, type Table } from "../../io/index.ts";
import { placeOf } from "../../stack-traces.ts";
import { type Analysis, defineAnalysis, type Products } from "../analysis.ts";
import type { Message } from "../command/channel.ts";
import { commandOptions, contents } from "../command/command.ts";
import { ResidentProgram } from "../command/resident-program.ts";
import { headerOf, type OwnBox, ownBoxes } from "./boxes.ts";
import { type PythonModule, pythonWords } from "./inspect.ts";

interface PythonException {
  readonly name: string;
  readonly message: string;
  readonly file: string;
  readonly line: number | null;
  readonly traceback: string;
}

/** A table if it has columns. A file's bytes, and each column that has no `texts`, is a block of the reply. */
interface Product extends Pick<Table, "meta"> {
  readonly name: string;
  readonly columns?: readonly (Omit<Column, "values"> & { readonly name: string; readonly texts?: string[] })[];
}

interface Reply {
  readonly error?: PythonException;
  readonly products?: readonly Product[];
}

/** By task and file, those of this rank. A deck may be read more than once. */
const programs = new Map<string, ResidentProgram>();

function programOf(task: string, path: string): ResidentProgram {
  const key = `${task} ${path}`;
  const program = programs.get(key) ?? new ResidentProgram(basename(path), pythonWords("host_task.py", path));
  programs.set(key, program);
  return program;
}

function errorOf({ name, message, file, line, traceback }: PythonException): Error {
  const place = line === null ? file : placeOf({ file, line: String(line) });
  const error = new Error(`${place}: ${message ? `${name}: ${message}` : name}`);
  error.stack = traceback.trimEnd();
  return error;
}

const withBoxes = (head: object, boxes: readonly OwnBox[]): Message<object> => ({
  head: { ...head, boxes: boxes.map(({ layout }) => layout) },
  blocks: boxes.flatMap(({ blocks }) => blocks),
});

function writeProducts({ head, blocks }: Message<Reply>, out: Products): void {
  const remaining = blocks.values();
  const next = (): Uint8Array => remaining.next().value as Uint8Array;
  for (const { name, columns, meta } of head.products ?? []) {
    if (!columns) {
      out.file(name, next());
      continue;
    }
    const entries = columns.map(({ name, texts, ...about }) => {
      const numbers = texts ? [] : new Float64Array(next().buffer);
      return [name, { ...about, values: texts ?? (about.boolean ? Array.from(numbers, Boolean) : numbers) }];
    });
    out.table(name, { columns: Object.fromEntries(entries), meta });
  }
}

/**
 * Rank 0's Python calls `run`, with all the boxes. If there is an `each_box`, every rank's calls that on its own boxes
 * instead, and `run` gets the results in the boxes' order.
 */
export function pythonAnalysis(task: string, { path, options: own, hasEachBox }: PythonModule): Analysis {
  return defineAnalysis({
    options: commandOptions.extend(own),
    needs: (options, available) => contents(options, available),
    run({ snapshot, comm, options, out, deadline }) {
      const ask = (message: Message<object>): Message<Reply> => {
        const reply = programOf(task, path).ask<Reply>(message, deadline, decodeReal);
        if (reply.head.error) throw errorOf(reply.head.error);
        return reply;
      };
      const needs = contents(options, snapshot);
      const boxes = ownBoxes(snapshot, needs, hasEachBox ? comm.size : 1);
      const common = { snapshot: headerOf(snapshot, needs), options };
      const head = { ...common, call: "run", folder: out.folder() };
      let message = withBoxes(head, boxes);
      if (hasEachBox) {
        const results = boxes.length > 0 ? ask(withBoxes({ ...common, call: "each_box" }, boxes)).blocks : [];
        const all = comm.gather(boxes.map(({ order }, n) => ({ order, result: results[n] })))?.flat() ?? [];
        message = { head, blocks: all.sort((a, b) => a.order - b.order).map(({ result }) => result) };
      }
      comm.fromRoot(() => writeProducts(ask(message), out));
    },
  });
}
