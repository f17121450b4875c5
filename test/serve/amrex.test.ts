// Real AMReX: a run that is served gives the bytes of an offline pass over its own plotfiles.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { amrexPrefix, hasProgram } from "../support/optional.js";
import { boxcar, execute, filesUnder, project, scratchFolder } from "../support/process.js";
import { stepsOf, words } from "../support/runs.js";
import { serve } from "./servers.js";
import { compile, config, read } from "./support.js";

const amrex = amrexPrefix();
const INPUTS = project("examples/clients/amrex/inputs");
const env = { OMP_NUM_THREADS: "1" };

const compileIn = (dimensions: number, source: string) =>
  compile(
    "g++",
    ...words(
      `-std=c++17 -fopenmp -Wall -Wextra -Wshadow -Werror -DAMREX_SPACEDIM=${dimensions} -isystem ${amrex}/include`,
    ),
    project(source),
    ...config("--cflags", "--libs"),
    ...words(`-L${amrex}/lib -Wl,-rpath,${amrex}/lib -lamrex_${dimensions}d`),
  );

/** Gives the dump of each step. */
async function compareWithOffline(deck: string, tasks: string, program: string[], ranks: number) {
  const keys = `analysis.tasks=dump ${tasks} analysis.dump.module=${project("test/serve/dump.js")}`;
  const { status, stderr, cwd, out } = await serve(`${deck} ${keys} --ranks ${ranks}`, { program, env });
  expect([status, stderr]).toEqual([0, expect.not.stringContaining("warning")]);
  const plotfiles = readdirSync(cwd).filter((name) => name.startsWith("plt"));
  const offline = await boxcar(["analyze", ...plotfiles, ...words(`${keys} --deck ${deck} --out offline`)], { cwd });
  expect(offline.status, offline.stderr).toBe(0);
  expect(filesUnder(join(out, "analysis"))).toEqual(filesUnder(join(cwd, "offline/analysis")));
  return stepsOf(out, "dump").map((step) => JSON.parse(read(out, "analysis/dump", step, "dump.json")));
}

const particlesIn = ({ levels }) => levels.reduce((sum, { particles }) => sum + particles.count, 0);

function expectRegrids(dumps, levels: number, particles: number) {
  expect(dumps.map((dump) => [dump.levels.length, particlesIn(dump)])).toEqual(Array(4).fill([levels, particles]));
  expect(new Set(dumps.map((dump) => `${dump.levels.at(-1).boxes}`)).size).toBeGreaterThan(2);
}

describe.runIf(amrex && hasProgram("g++"))("AMReX", () => {
  test("the example in three dimensions, with a server and without", async () => {
    const path = await compileIn(3, "examples/clients/amrex/blobs.cpp");
    const cwd = scratchFolder();
    const program = [path, INPUTS, "amr.plot_int=2"];
    expectRegrids(await compareWithOffline(INPUTS, "halos slice msd", program, 3), 3, 500);

    const alone = await execute([path, INPUTS, "max_step=0"], { cwd, env });
    expect([alone.status, alone.stderr]).toEqual([0, ""]);
    const absent = await execute([path, INPUTS], {
      cwd,
      env: { ...env, BOXCAR_SERVER: "out", BOXCAR_WAIT: "0" },
    });
    expect([absent.status === 0, absent.stderr]).toEqual([false, expect.stringContaining("no server has answered")]);
  });

  test("the example in two dimensions", async () => {
    const program = [await compileIn(2, "examples/clients/amrex/blobs.cpp"), INPUTS, "amr.plot_int=2"];
    expectRegrids(await compareWithOffline(INPUTS, "halos slice msd", program, 2), 3, 500);
  });

  test("a code on the class Amr, in cylindrical coordinates", async () => {
    const deck = project("test/serve/amr-code.inputs");
    const dumps = await compareWithOffline(deck, "moments", [await compileIn(2, "test/serve/amr-code.cpp"), deck], 1);
    expectRegrids(dumps, 2, 6);
    expect(dumps[3]).toMatchObject({ attributes: { coordinates: "cylindrical" }, levels: [{ step: 3 }, { step: 6 }] });
  });
});
