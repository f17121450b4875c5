// A user's folder with drift.js, its table and two tasks, in which files are edited between commands.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { boxcar, project, scratchFolder } from "../../support/process.js";
import { words } from "../../support/runs.js";

const DECK = `
max_step = 4
amr.n_cell = 2 2 2
geometry.is_periodic = 1 1 1
drift.seed = 1
drift.table = table
analysis.tasks = value history
analysis.value.module = value.mjs
analysis.history.module = history.mjs
`;

/** Writes scale * u + offset. The offset lies in a second file, so that a test can edit code that is only imported. */
const VALUE = `
import { defineAnalysis, z } from "boxcar-amr";
import { offset } from "./offset.mjs";
export default defineAnalysis({
  options: z.object({ scale: z.number().default(1) }),
  needs: () => ({ fields: ["u"] }),
  run: ({ snapshot, options, out }) => out.file("value", JSON.stringify(options.scale * snapshot.field("u").max() + offset)),
});
`;

/** Keeps state: all that `value` has written so far. */
const HISTORY = `
import { readFileSync } from "node:fs";
import { defineAnalysis } from "boxcar-amr";
const read = (path) => JSON.parse(readFileSync(path, "utf8"));
export default defineAnalysis({
  keepsState: true,
  uses: () => ["value"],
  needs: () => ({}),
  run({ previous, productsOf, out }) {
    out.file("history", JSON.stringify([...(previous ? read(previous + "/history") : []), read(productsOf("value") + "/value")]));
  },
});
`;

export class Study {
  cwd = scratchFolder();

  constructor() {
    this.write("inputs", DECK);
    this.write("table", "1");
    this.write("value.mjs", VALUE);
    this.write("history.mjs", HISTORY);
    this.setOffset(0);
  }

  path = (...names) => join(this.cwd, ...names);
  write = (name, text) => writeFileSync(this.path(name), text);
  read = (...names) => JSON.parse(readFileSync(this.path(...names), "utf8"));
  setOffset = (offset) => this.write("offset.mjs", `export const offset = ${offset};\n`);
  boxcar = (line, env) => boxcar(words(line), { cwd: this.cwd, env });
  run = (line, env) =>
    boxcar(["exec", project("test/run/restart/drift.js"), "inputs", ...words(line)], { cwd: this.cwd, env });

  /** By label, what a task has written in a folder such as `out/analysis`. */
  products(folder, task) {
    const labels = existsSync(this.path(folder, task)) ? readdirSync(this.path(folder, task)).sort() : [];
    const whole = labels.filter((label) => !label.startsWith("."));
    return Object.fromEntries(whole.map((label) => [label, this.read(folder, task, label, task)]));
  }

  values = (folder) => Object.values(this.products(folder, "value"));
  histories = (folder) => Object.values(this.products(folder, "history"));
}
