// Tasks that are written in Python.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { serve } from "../serve/servers.js";
import { survivorsOf } from "../support/descendants.js";
import { hasTransport } from "../support/optional.js";
import { boxcar, filesUnder, project, pythonJson, scratchFolder } from "../support/process.js";
import { endingsOf, linesOf, on, rowsOf, runIn, runToy, stepsOf, words } from "../support/runs.js";
import { python, env as withPackage } from "./support.js";

// A task needs no installed package.
const env = { BOXCAR_PYTHON: withPackage.BOXCAR_PYTHON };
const moduleKey = (name: string) => `analysis.${name}.module=${project(`test/python/tasks/${name}.py`)}`;
const FAULTY = `analysis.tasks=faulty ${moduleKey("faulty")} analysis.retries=0`;
const processesOf = ({ cwd }) => linesOf(readFileSync(join(cwd, "processes"), "utf8")).map(Number);

describe.runIf(python)("a task in Python", () => {
  test("writes the same bytes in every place, and cannot change the simulation", async () => {
    const deck = project("test/run/programs/refined.inputs");
    const tasks = ["analysis.tasks=survey leaves moments", moduleKey("survey"), moduleKey("leaves")];
    const keys = [
      ...tasks,
      "analysis.moments.field=density",
      'analysis.survey.names="a, ü" b',
      "analysis.survey.bins=3",
    ];
    const run = (line: string, options = {}) =>
      runIn(["run", deck, "max_step=2", "amr.plot_int=2", ...keys, ...words(line)], { env, ...options });
    const first = await run("");
    expect(first).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/^\(node:\d+\) Warning/m) });
    const expected = filesUnder(join(first.out, "analysis"));
    const launcher = hasTransport("mpich") ? on("mpich", 3) : {};
    for (const other of [
      () => run("amr.max_grid_size=4 --compute 1 --sidecars 2", launcher),
      () => runIn(["analyze", first.out, "--deck", deck, ...keys, "--ranks", "5"], { env }),
    ]) {
      const { status, stderr, out } = await other();
      expect(status, stderr).toBe(0);
      expect(filesUnder(join(out, "analysis"))).toEqual(expected);
    }

    const products = (path: string) => join(first.out, "analysis", path);
    const [totals] = rowsOf(products("leaves/00002/totals.ecsv"));
    const [{ raw: mean }] = rowsOf(products("moments/00002/moments.ecsv"));
    expect(totals).toEqual({ integral: expect.any(Number), volume: 2, y: 0.5, finest: 2 });
    expect(totals.integral / (2 * mean)).toBeCloseTo(1, 12);
    expect(rowsOf(products("survey/00002/particles.ecsv")).map(({ id }) => id)).toEqual(
      Array.from({ length: 1024 }, (_, n) => n + 1),
    );
    expect(expected["survey/00002/counts.ecsv"]).toMatch(/"int64".*"bool".*unit: "solMass \/ Mpc3".*,(True|False)\n$/s);
    expect(readFileSync(products("survey/00002/names.ecsv"), "utf8")).toMatch(/\[\.nan, -\.inf\].*\n"a, ü"\nb\n$/s);
  });

  test("runs in an attached job", async () => {
    const keys = `max_step=0 analysis.tasks=leaves ${moduleKey("leaves")} analysis.place=attach`;
    const running = runIn(["run", project("test/run/programs/refined.inputs"), ...words(keys)], { env });
    await expect.poll(() => existsSync(join(running.out, "attach.json"))).toBe(true);
    const attached = await boxcar(["attach", running.out, "--ranks", "2"], { env });
    expect([attached.status, (await running).status]).toEqual([0, 0]);
    expect(endingsOf(running.out)).toMatchObject([{ status: "done", place: "attach" }]);
    expect(rowsOf(join(running.out, "analysis/leaves/00000/totals.ecsv"))).toMatchObject([{ volume: 2, y: 0.5 }]);
  });

  test("gets the true volumes of a cylinder's cells", async () => {
    const script = [
      "import boxcar, numpy",
      "with boxcar.connect((4, 2), periodic=False, hi=(3, 1), attributes={'coordinates': 'cylindrical'}) as run:",
      "  run.offer(0, 0, {'density': numpy.full((4, 2), 2.0)})",
    ].join("\n");
    const keys = `analysis.tasks=leaves ${moduleKey("leaves")}`;
    const { out, status, stderr } = await serve(keys, { program: [python, "-c", script], env: withPackage });
    expect(status, stderr).toBe(0);
    expect(rowsOf(join(out, "analysis/leaves/00000/totals.ecsv"))).toMatchObject([
      { volume: expect.closeTo(9 * Math.PI, 12), integral: expect.closeTo(18 * Math.PI, 12) },
    ]);
  });

  test("gets an array as numpy saved it, in boxes that several ranks share", async () => {
    const cwd = scratchFolder();
    const save = "import numpy as n, sys; a = n.arange(130 * 6.).reshape(130, 3, 2); n.save(sys.argv[1], a); print(1)";
    await pythonJson(python, save, join(cwd, "a.npy"));
    writeFileSync(
      join(cwd, "whole.py"),
      'def run(snapshot, out):\n  out.array("a", snapshot.array("value").copy("C"))\n',
    );
    const keys = `${moduleKey("leaves")} analysis.leaves.field=value analysis.whole.module=whole.py --ranks 2`;
    const { out, stderr } = await runIn(["analyze", "a.npy", "analysis.tasks=leaves whole", ...words(keys)], {
      cwd,
      env,
    });
    expect(stepsOf(out, "whole"), stderr).toEqual(["00000"]);
    expect(readFileSync(join(out, "analysis/whole/00000/a.npy"))).toEqual(readFileSync(join(cwd, "a.npy")));
    const load = "import numpy, sys; print(numpy.load(sys.argv[1])[:, 1].tolist())";
    const sumBelow = (i: number) => (6 * i * (6 * i - 1)) / 2;
    expect(await pythonJson(python, load, join(out, "analysis/leaves/00000/boxes.npy"))).toEqual([
      sumBelow(64),
      sumBelow(128) - sumBelow(64),
      sumBelow(130) - sumBelow(128),
    ]);
  });

  test("keeps its process through exceptions, which name the user's line, and gets a new one after a crash", async () => {
    const ending = await runToy(`${FAULTY} --ranks 2`, { env });
    const failures = endingsOf(ending.out).filter(({ status }) => status === "failed");
    expect([ending.status, stepsOf(ending.out, "faulty")]).toEqual([1, ["00000", "00004", "00005"]]);
    expect(failures.map(({ error }) => error)).toEqual([
      expect.stringMatching(/faulty\.py:19: LinAlgError: Singular matrix$/),
      expect.stringMatching(/faulty\.py:21: InputError: 'nothing' is not among this task's fields/),
      "faulty.py was killed by SIGKILL; its standard error ends:\nlast words",
    ]);
    expect(failures[0].stack).toMatch(/Traceback .*np\.linalg\.inv/s);
    const processes = processesOf(ending);
    expect(processes.map((id) => processes.indexOf(id))).toEqual([0, 0, 0, 0, 4, 4]);
    await expect.poll(() => survivorsOf(processes)).toEqual([]);
  });

  test("is ended at its time limit, or when Boxcar is killed", async () => {
    const late = await runToy(`${FAULTY} max_step=0 analysis.faulty.hangs=1 analysis.timeout=1`, { env });
    expect(endingsOf(late.out)).toMatchObject([{ status: "failed", error: expect.stringMatching(/time/) }]);
    const running = runToy(`${FAULTY} analysis.faulty.hangs=1`, { env });
    await expect.poll(() => processesOf(running)).toHaveLength(1);
    running.child.kill("SIGKILL");
    await expect.poll(() => survivorsOf(processesOf(running))).toEqual([]);
  });

  test("that only returns a value is told how to save it", async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "mine.py"), "def run(snapshot, out):\n  return 3\n");
    const { status, stderr } = await runToy("max_step=0 analysis.tasks=mine analysis.mine.module=mine.py", {
      cwd,
      env,
    });
    expect([status, stderr]).toEqual([1, expect.stringContaining("save it with out.table")]);
  });

  test("has its code and its imports in the fingerprint", async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "mine.py"), 'import word\ndef run(snapshot, out):\n  out.file("word", word.WORD)\n');
    const line = "max_step=0 analysis.tasks=mine analysis.mine.module=mine.py";
    for (const [word, flags] of [
      ["one", ""],
      ["two", "--restart"],
    ]) {
      writeFileSync(join(cwd, "word.py"), `WORD = "${word}"\n`);
      const { status, stderr, out } = await runToy(`${line} ${flags}`, { cwd, env });
      expect(status, stderr).toBe(0);
      expect(filesUnder(join(out, "analysis"))).toEqual({ "mine/00000/word": word });
    }
  });

  test("names the line in a file that it imports, even after a change of directory", async () => {
    const cwd = scratchFolder();
    const task = 'import os\ndef run(snapshot, out):\n  os.chdir("/")\n  import helper\n';
    writeFileSync(join(cwd, "mine.py"), task);
    writeFileSync(join(cwd, "helper.py"), 'import json\njson.loads("")\n');
    const { stderr } = await runToy("max_step=0 analysis.tasks=mine analysis.mine.module=mine.py", { cwd, env });
    expect(stderr).toMatch(/: helper\.py:2: JSONDecodeError: Expecting value/);
  });

  test.each([
    ["def run(snapshot, out):\n  x = (\n", env, /line 2: '\(' was never closed/],
    ["print(1)", env, /must have def run\(snapshot, out\)/],
    ["def run(snapshot, out, n=None): pass", env, /line 1: the option n needs a default/],
    ["def run(snapshot, out, every=1): pass", env, /"every" has a name that the scheduler uses/],
    ["def run(snapshot, out, bins=True): pass", env, /analysis.mine.bins.*expected true, false/],
    ["", { BOXCAR_PYTHON: "no-such-python" }, /no-such-python cannot be used/],
  ])("%j is refused before step 0", async (text, env, message) => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "mine.py"), text);
    const ending = await runToy("analysis.tasks=mine analysis.mine.module=mine.py analysis.mine.bins=x", { cwd, env });
    expect([ending.status, ending.stderr]).toEqual([2, expect.stringMatching(message)]);
  });
});
