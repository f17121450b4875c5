/** A file that lists a task's steps, beside their folders. It is derived from them, and so needs no ledger. */

import { randomBytes } from "node:crypto";
import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writing } from "../io/index.ts";
import { byNumber } from "../io/service.ts";
import { labelsIn } from "./provenance/labels.ts";

export interface SeriesFile {
  readonly name: string;
  /** `labels` name the committed folders in `home`, in order of step. One of them, `newest`, has just appeared. */
  format(home: string, labels: readonly string[], newest: string): string;
}

/** Another group of ranks may commit a step meanwhile and have its own file replaced, so this looks again at the end. */
export function updateSeries(series: SeriesFile, home: string, newest: string): void {
  const listLabels = (): string[] => labelsIn(home).sort(byNumber);
  const path = join(home, series.name);
  const hidden = join(home, `.${newest}.${randomBytes(4).toString("hex")}.partial`);
  for (let [labels, written] = [listLabels(), ""]; `${labels}` !== written; labels = listLabels()) {
    const text = series.format(home, labels, newest);
    writing(path, () => {
      writeFileSync(hidden, text);
      renameSync(hidden, path);
    });
    written = `${labels}`;
  }
}
