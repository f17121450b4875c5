/** A report: the page with a run's frames beside it. They are scripts, since a page from `file://` can read nothing else. */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../src/errors.ts";
import { writing } from "../../src/io/service.ts";
import { pageDocument } from "./document.ts";
import { RunFolder } from "./folder.ts";
import { frameOf } from "./frame.ts";
import type { RunView } from "./protocol.ts";
import { RunMonitor } from "./run-monitor.ts";

const DATA_FOLDER = "boxcar-data";

/** A report is dated, and its readers cannot steer or restart the run. */
const asReport = (run: RunView): RunView => ({
  ...run,
  exported: new Date().toISOString(),
  isSteerable: false,
  controls: [],
  howToResume: undefined,
  tasks: run.tasks.map((task) => ({ ...task, howToRedo: undefined })),
});

/** Gives the page's path, and the number of frames. An earlier report in the folder is replaced, and nothing else is. */
export async function exportReport(path: string, into: string): Promise<{ page: string; frames: number }> {
  const folder = new RunFolder(path);
  const page = join(into, "index.html");
  const data = join(into, DATA_FOLDER);
  const run = asReport(await new RunMonitor(folder).poll());
  writing(into, () => mkdirSync(into, { recursive: true }));
  if (existsSync(page) && !readFileSync(page, "utf8").includes('data-source="report"'))
    throw new InputError(`${page} is there already, and is not a report; choose another folder`);
  writing(data, () => mkdirSync(data, { recursive: true }));
  for (const name of readdirSync(data)) if (/^\d[\d-]*\.js$/.test(name)) rmSync(join(data, name));
  const write = (name: string, value: unknown): void => {
    const file = join(data, `${name}.js`);
    writing(file, () =>
      writeFileSync(file, `document.currentScript.value = JSON.parse(${JSON.stringify(JSON.stringify(value))});\n`),
    );
  };
  // Files are numbered, so that no name of a user's becomes a path.
  for (const [n, { name, labels }] of run.tasks.entries()) {
    for (const label of labels) write(`${n}-${label}`, frameOf(folder, name, label) ?? null);
  }
  write("run", run);
  writing(page, () => writeFileSync(page, pageDocument("report")));
  return { page, frames: run.tasks.reduce((sum, { labels }) => sum + labels.length, 0) };
}
