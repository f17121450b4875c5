// Every table and plotfile that the built-in tasks write, as astropy, pandas and yt read them.
import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { extractTasks } from "#analysis/extracts/index";
import { gimletTasks } from "#analysis/gimlet/index";
import { momentTasks } from "#analysis/moments/index";
import { reeberTasks, treeTasks } from "#analysis/reeber/index";
import { summarize } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { openInput, readTable } from "#src/io/index";
import { pythonWith } from "../support/optional.js";
import { project, pythonJson, scratchFolder } from "../support/process.js";
import { endingsOf, runIn, words } from "../support/runs.js";
import { writeFields } from "./named-fields.js";

const python = pythonWith("astropy", "pandas", "yt");

const READ = `
import json, sys, warnings, numpy, pandas, yt
from astropy.table import Table
yt.set_log_level(50)
def table(path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table, frame = Table.read(path), pandas.read_csv(path, comment="#", float_precision="round_trip")
    assert table.colnames == list(frame.columns), path
    for name, column in table.columns.items():
        if column.dtype.kind in "fib":
            assert numpy.array_equal(column, frame[name].to_numpy(column.dtype), equal_nan=True), (path, name)
        if column.unit: column.unit.decompose()
    return {"rows": len(table), "units": {name: column.unit is not None for name, column in table.columns.items()}}
def plotfile(path):
    data = yt.load(path)
    cells = data.all_data()
    volume = cells["index", "cell_volume"].to("code_length**3").d
    integrals = {name: float((cells[kind, name].d * volume).sum()) for kind, name in data.field_list if kind == "boxlib"}
    return {"integrals": integrals, "particles": len(cells["DM", "particle_id"]) if "DM" in data.particle_types else 0}
print(json.dumps([[read(path) for path in json.loads(paths)] for read, paths in zip([table, plotfile], sys.argv[1:])]))
`;

const TASKS = [
  ...Object.keys({ ...reeberTasks, ...treeTasks, ...gimletTasks, ...extractTasks, ...momentTasks }),
  "fragments",
];
const ODD = "../<a b>,#&$(x)";
const OF_ANY_FIELD = words(
  "halos tree persistence subhalos spectrum pdf slice projection contour regions fragments moments",
);

async function products(): Promise<string[]> {
  const cwd = scratchFolder();
  writeFields(join(cwd, "plt"), { [ODD]: (i, j, k) => (i === 3 && j === 4 && k < 2 ? 1e4 : 1 + (i % 2)) });
  const small =
    "amr.n_cell=16 16 16 max_step=1 analysis.every=1 amr.plot_int=1 analysis.halos.boundary=1.5 analysis.halos.peak=1.6";
  const kinds = "analysis.pdf.preserve=1 analysis.msd.preserve=1 analysis.regions.where=density>mean(density)*3";
  const runs = await Promise.all([
    runIn([
      "run",
      project("test/run/programs/lya.inputs"),
      ...words(`${small} ${kinds}`),
      `analysis.tasks=${TASKS.join(" ")}`,
    ]),
    runIn([
      "run",
      project("test/run/programs/refined.inputs"),
      ...words("max_step=0 amr.plot_int=1 analysis.tasks=regions halos"),
    ]),
    runIn(["analyze", "plt", `analysis.tasks=${OF_ANY_FIELD.join(" ")}`], { cwd }),
  ]);
  return runs.flatMap(({ status, stderr, out }) => {
    expect(status, stderr).toBe(0);
    const files = readdirSync(out, { recursive: true, encoding: "utf8" });
    expect(files.filter((file) => !/^[\w./-]+$/.test(file))).toEqual([]);
    const failed = endingsOf(out).filter((entry) => entry.status !== "done");
    expect(failed).toEqual([]);
    return files.map((file) => join(out, file));
  });
}

test.skipIf(!python)("astropy and pandas read every task's tables, and yt every kind of plotfile", async () => {
  const files = await products();
  const tables = files.filter((file) => file.endsWith(".ecsv"));
  const plotfiles = files.filter((file) => basename(file) === "boxcar.json" && !file.includes("00001")).map(dirname);
  for (const task of TASKS) expect(tables.join()).toContain(`/analysis/${task}/`);
  const [asTables, asPlotfiles] = await pythonJson(python, READ, JSON.stringify(tables), JSON.stringify(plotfiles));

  for (const [n, path] of tables.entries()) {
    const columns = Object.entries(readTable(path).columns);
    const units = Object.fromEntries(columns.map(([name, { unit }]) => [name, unit !== undefined]));
    expect(asTables[n], path).toEqual({ rows: columns[0][1].values.length, units });
  }
  expect(plotfiles.length).toBeGreaterThanOrEqual(6);
  for (const [n, path] of plotfiles.entries()) {
    const snapshot = openInput(Communicator.solo(), path);
    const counts = snapshot.levels.map((_, level) =>
      snapshot.species.length > 0 ? snapshot.particles("DM", level).count() : 0,
    );
    expect(asPlotfiles[n].particles, path).toBe(counts.reduce((a, b) => a + b));
    for (const { name } of snapshot.fields) {
      const { integral, min, max } = summarize(snapshot, name);
      const scale = Math.max(-min, max) * snapshot.geometry.cellVolume * snapshot.geometry.domain.numPoints;
      expect(Math.abs(asPlotfiles[n].integrals[name] - integral), `${path} ${name}`).toBeLessThanOrEqual(1e-12 * scale);
    }
  }
});
