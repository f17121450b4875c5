// Runs of the command line in folders of their own, and what they leave there.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { boxcar, project, scratchFolder } from "./process.js";

/** The command line's words, from a line in which no word has a space. */
export const words = (line) => line.split(" ").filter(Boolean);

/** Runs a command in a new working directory, with `--out out`. The promise has `child`, `cwd` and `out` too. */
export function runIn(args, { cwd = scratchFolder(), ...options } = {}) {
  const running = boxcar([...args, "--out", "out"], { cwd, ...options });
  const places = { cwd, out: join(cwd, "out") };
  return Object.assign(
    running.then((ending) => ({ ...ending, ...places })),
    { child: running.child, ...places },
  );
}

/** Lets a program that has called `signalSelf` go on, once its job has announced the signal. */
export function acknowledgingSignal(running) {
  let printed = "";
  running.child.stderr.on("data", (text) => {
    printed += text;
    if (/^SIG\w+: /m.test(printed)) writeFileSync(join(running.cwd, "signal-announced"), "");
  });
  return running;
}

export const toyCommand = (line) => [
  "exec",
  project("test/run/programs/toy.js"),
  project("test/run/programs/toy.inputs"),
  ...words(line),
];

/** Runs the scripted simulation of test/run/programs/toy.js. */
export const runToy = (line, options) => runIn(toyCommand(line), options);

/** For `runIn`: so many ranks of a transport. On threads the flags alone say how many. */
export const on = (transport, ranks) => (transport === "threads" ? {} : { mpi: [transport, ranks] });

export const linesOf = (text) => text.split("\n").filter(Boolean);

export const ledgerOf = (out) =>
  linesOf(readFileSync(join(out, "ledger.jsonl"), "utf8")).map((line) => JSON.parse(line));

/** The ledger's lines that say how a task ended. */
export const endingsOf = (out) => ledgerOf(out).filter(({ status }) => ["done", "skipped", "failed"].includes(status));

/** The folders of a task's products, hidden ones included. */
export function stepsOf(out, task) {
  const folder = join(out, "analysis", task);
  return existsSync(folder) ? readdirSync(folder).sort() : [];
}

/** The rows of a CSV or ECSV file, as records of numbers. */
export function rowsOf(path) {
  const [names, ...rows] = linesOf(readFileSync(path, "utf8"))
    .filter((line) => !line.startsWith("#"))
    .map((line) => line.split(","));
  return rows.map((row) => Object.fromEntries(names.map((name, n) => [name, Number(row[n])])));
}
