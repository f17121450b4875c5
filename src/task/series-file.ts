/** A file that lists a task's steps, beside their folders. It is derived from them, and so needs no ledger. */
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { byNumber, replaceFile } from "../io/service.ts";
import { labelsIn } from "./product-folders.ts";

export interface SeriesFile {
  readonly name: string;
  /** `labels` name the committed folders in `home`, in order of step. One of them, `newest`, has just appeared. */
  format(home: string, labels: readonly string[], newest: string): string;
}

/** Another group of ranks may commit a step meanwhile and have its own file replaced, so this looks again at the end. */
export function updateSeries(series: SeriesFile, home: string, newest: string): void {
  const temporary = join(home, `.${newest}.${randomBytes(4).toString("hex")}.partial`);
  for (let written: string | undefined; ; ) {
    const labels = labelsIn(home).sort(byNumber);
    if (`${labels}` === written) return;
    replaceFile(join(home, series.name), series.format(home, labels, newest), { temporary });
    written = `${labels}`;
  }
}
