// The tasks and commands, and other programs' reading of their files.
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Communicator } from "boxcar-amr";
import { expect, test } from "vitest";
import { extractTasks } from "#analysis/extracts/index";
import { Snapshot } from "#src/amr/index";
import { formatArrayHeader } from "#src/io/index";
import { IS_FULL, IS_LONG, pythonWith } from "../../support/optional.js";
import { boxcar, filesUnder, project, pythonJson, scratchFolder } from "../../support/process.js";
import { on, rowsOf, runIn, words } from "../../support/runs.js";
import { withCoordinates } from "./programs.js";
import { depth, LEVELS, sampled } from "./support.js";

const DECK = project("test/run/programs/refined.inputs");
const TASKS = words(
  `analysis.tasks=slice projection contour regions fragments moments msd halos analysis.every=1
  analysis.projection.halos=halos analysis.projection.outlines=1`.replace("\n", " "),
);

async function productsOf(args, options) {
  const { status, stderr, out } = await runIn(args, options);
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.not.stringContaining("warning") });
  return { out, files: filesUnder(join(out, "analysis")) };
}

const simulate = (flags, options) =>
  productsOf(["run", DECK, ...TASKS, ...words(`max_step=2 amr.plot_int=1 ${flags}`)], options);
const inSitu = simulate("");

test.runIf(IS_FULL)(
  "on nyx-lite every task works with no options, and writes the same bytes in each place",
  async () => {
    const { out, files } = await inSitu;
    const rows = (task) => rowsOf(join(out, "analysis", task, "00002", `${task}.ecsv`));
    expect(rows("contour")[0].triangles).toBeGreaterThan(0);
    expect(rows("fragments")[0].speed).toBeGreaterThan(0);
    expect(rows("regions").length).toBeGreaterThan(0);
    expect(rows("msd").map(({ msd }) => Math.sign(msd))).toEqual([0, 1, 1]);
    expect(files["contour/00002/contour.vtp"]).toContain('Scalars="Temp"');
    const { files: offline } = await productsOf(["analyze", out, ...TASKS, "--deck", DECK, "--ranks", "2"]);
    expect(offline).toEqual(files);
    const flags = "--compute 1 --sidecars 2 amr.max_grid_size=8";
    expect((await simulate(flags, IS_LONG ? on("openmpi", 3) : {})).files).toEqual(files);
  },
);

test("a slice outside the domain is refused before step 0", () => {
  const snapshot = withCoordinates(Communicator.solo(), sampled(4, depth));
  expect(() => extractTasks.slice.needs({ position: 2 }, snapshot)).toThrow("z runs from 0 to 1");
});

test("the command msd gives the task's history", async () => {
  const { out } = await inSitu;
  const { history } = JSON.parse((await boxcar(["msd", out, "--json"])).stdout);
  expect(history.map(({ msd }) => msd)).toEqual(rowsOf(join(out, "analysis/msd/00002/msd.ecsv")).map(({ msd }) => msd));
});

test("a series lists the committed steps in order, whichever came last, and by number if time stands still", async () => {
  const home = join(scratchFolder(), "contour");
  cpSync(join((await inSitu).out, "analysis/contour"), home, { recursive: true });
  const [path, labels, { format }] = [
    join(home, "contour.pvd"),
    ["00000", "00001", "00002"],
    extractTasks.contour.series,
  ];
  const whole = readFileSync(path, "utf8");
  const times = rowsOf(join((await inSitu).out, "analysis/msd/00002/msd.ecsv")).map(({ time }) => time);
  const stepsIn = (text) =>
    [...text.matchAll(/timestep="(.*?)".* file="(.*?)"/g)].map(([, time, file]) => [Number(time), file]);
  expect(stepsIn(whole)).toEqual(labels.map((label, n) => [times[n], `${label}/contour.vtp`]));
  rmSync(path);
  writeFileSync(path, format(home, ["00002"], "00002"));
  expect(format(home, labels, "00000")).toBe(whole);
  cpSync(join(home, "00002"), join(home, "00003"), { recursive: true });
  expect(stepsIn(format(home, [...labels, "00003"], "00003")).map(([time]) => time)).toEqual([0, 1, 2, 3]);
});

test("commands on an array: a slice is numpy's own plane of it, and bad flags are named", async () => {
  const cwd = scratchFolder();
  const values = Float64Array.from({ length: 24 }, (_, n) => n);
  writeFileSync(join(cwd, "a.npy"), Buffer.concat([formatArrayHeader("f8", [2, 3, 4]), Buffer.from(values.buffer)]));
  const run = (line) => boxcar(words(line), { cwd });
  expect(JSON.parse((await run("slice a.npy --axis y --position 2.5 --out o --json")).stdout)).toMatchObject({
    min: 8,
    max: 23,
  });
  const plane = Buffer.from(Float64Array.of(8, 9, 10, 11, 20, 21, 22, 23).buffer);
  expect(readFileSync(join(cwd, "o/slice.npy"))).toEqual(Buffer.concat([formatArrayHeader("f8", [2, 4]), plane]));
  expect(JSON.parse((await run("moments a.npy --order 2 --json")).stdout).moments[0].central[2]).toBeCloseTo(
    575 / 12,
    12,
  );
  expect(await run("regions a.npy --where valeu>3 --out o")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('there is no field "valeu"'),
  });
});

const python = pythonWith("vtkmodules");

test.skipIf(!python)(
  "VTK reads a closed sphere, an empty contour, fragments, and a field's name as it was",
  async () => {
    const name = `<a href="b">&amp; 'ρ' ]]>`;
    const plain = withCoordinates(Communicator.solo(), sampled(16, depth, LEVELS));
    const fields = ["density", name].map((field) => ({ name: field, unit: "" }));
    const source = { field: (field, level) => plain.field(field === name ? "y" : field, level) };
    const snapshot = new Snapshot(plain.comm, { ...plain, fields }, plain.levels, source);
    const [sphere, empty] = [0, 5].map((isovalue) => {
      const folder = scratchFolder();
      const { surfaces } = extractTasks.contour.run({
        snapshot,
        options: { isovalue, color: name },
        out: { folder: () => folder, table() {} },
      });
      return { ...surfaces[0], path: join(folder, "contour.vtp") };
    });
    const script = `
import json, sys, xml.etree.ElementTree as xml
from vtkmodules.vtkFiltersCore import vtkFeatureEdges, vtkMassProperties
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader
def describe(path):
    xml.parse(path)
    reader, errors = vtkXMLPolyDataReader(), []
    reader.AddObserver("ErrorEvent", lambda *_: errors.append(1))
    reader.SetFileName(path)
    reader.Update()
    mesh = reader.GetOutput()
    found = {"errors": len(errors), "points": mesh.GetNumberOfPoints(), "triangles": mesh.GetNumberOfPolys()}
    if not found["points"]: return found
    edges, mass, shown = vtkFeatureEdges(), vtkMassProperties(), mesh.GetPointData().GetScalars()
    edges.FeatureEdgesOff()
    for step in edges, mass:
        step.SetInputData(mesh)
        step.Update()
    return found | {"badEdges": edges.GetOutput().GetNumberOfCells(), "area": mass.GetSurfaceArea(), "volume": mass.GetVolume(),
        "name": shown.GetName(), "range": shown.GetRange(), "ys": mesh.GetBounds()[2:4]}
print(json.dumps([describe(path) for path in sys.argv[1:]]))`;
    const pieces = join((await inSitu).out, "analysis/fragments/00002");
    const [read, nothing, fragments] = await pythonJson(
      python,
      script,
      sphere.path,
      empty.path,
      join(pieces, "fragments.vtp"),
    );
    const { points, triangles, area, volume } = sphere;
    expect(read).toMatchObject({ errors: 0, badEdges: 0, name, points, triangles });
    expect([read.area, read.volume, ...read.range]).toEqual(
      [area, volume, ...read.ys].map((value) => expect.closeTo(value, 10)),
    );
    expect(nothing).toEqual({ errors: 0, points: 0, triangles: 0 });
    const areas = rowsOf(join(pieces, "fragments.ecsv")).map((row) => row.area);
    expect(fragments).toMatchObject({
      errors: 0,
      name: "row",
      area: expect.closeTo(
        areas.reduce((a, b) => a + b),
        10,
      ),
    });
  },
);
