// Each stored format of ours has a version, and a sample of that version which some test opens.
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { loadHdf5, withFile } from "#src/io/arrays/hdf5-file";
import { project } from "./support/process.js";

/** By the source file that defines the version, the file of test/fixtures that states it. */
const SAMPLES = {
  "analysis/gimlet/p1d/products.ts": "p1d-format-1/00002/p1d.ecsv",
  "analysis/gimlet/p1d/skewer-file.ts": "p1d-format-1/00002/skewers.hdf5",
  "analysis/moments/msd-task.ts": "msd-format-1/msd.ecsv",
  "analysis/reeber/merger-tree/tables.ts": "merger-tree-format-1/branches.ecsv",
  "analysis/reeber/tree/storage/format.ts": "tree-format-1/tree.json",
  "src/attach/external-task-file.ts": "attached-tasks-format-1/attached-tasks.json",
  "src/io/checkpoint/checkpoint.ts": "stopped-run-format-1/chk00002/checkpoint.json",
  "src/io/ecsv.ts": "table-format-1.ecsv",
  "src/io/plotfile/description.ts": "plotfile-format-2/boxcar.json",
  "src/run/folder/records.ts": "run-format-2/run.json",
  "src/sidecar/client/manifest.ts": "stopped-run-format-1/spilled/00001/manifest.json",
  "src/steering/log.ts": "steering-format-1/steering.jsonl",
  "src/suite/gather.ts": "suite-format-1/suite.ecsv",
};

const read = (path: string) => readFileSync(project(path), "utf8");
const sourcesIn = (...tops: string[]) =>
  tops
    .flatMap((top) => readdirSync(project(top), { recursive: true }).map((file) => `${top}/${file}`))
    .filter((path) => path.endsWith(".ts"));
const versionIn = (path: string) => /const \w*FORMAT = (\d+);/.exec(read(path))?.[1];

/** An HDF5 file states its version among the attributes of its Header. */
async function textOf(path: string): Promise<string> {
  if (!path.endsWith(".hdf5")) return read(path);
  await loadHdf5();
  return withFile(project(path), (root) =>
    Object.entries(root.get("Header").attrs)
      .map(([name, { value }]) => `${name}: ${value}`)
      .join("\n"),
  );
}

test("every format has a sample of its present version, which a test names", async () => {
  expect(sourcesIn("analysis", "apps", "src").filter(versionIn).sort()).toEqual(Object.keys(SAMPLES));
  const tests = sourcesIn("test").map(read).join("\n");
  for (const [source, sample] of Object.entries(SAMPLES)) {
    expect(await textOf(`test/fixtures/${sample}`), sample).toMatch(new RegExp(`format"?: ?${versionIn(source)}\\b`));
    expect(tests.includes(`"test/fixtures/${sample.split("/")[0]}`), sample).toBe(true);
  }
});
