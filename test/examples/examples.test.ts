import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { IS_FULL } from "../support/optional.js";
import { execute, project, scratchFolder } from "../support/process.js";
import { rowsOf, runIn, stepsOf, words } from "../support/runs.js";

/** A copy that lies outside any package, as a user's files may. */
function copyOf(example: string): string {
  const cwd = scratchFolder();
  cpSync(project(`examples/${example}`), cwd, { recursive: true });
  return cwd;
}

const tablesOf = (out: string, task: string) =>
  stepsOf(out, task).map((step) => rowsOf(join(out, "analysis", task, step, `${task}.ecsv`)));

test("every example is tested here, and type-checks against the package's exports", async () => {
  expect(readdirSync(project("examples"))).toEqual([
    "advection",
    "camb",
    "clients",
    "clumping",
    "forest-suite",
    "halos",
    "heat",
    "lattice-boltzmann",
    "lya-box",
    "melt",
    "native-routine",
    "shallow-water",
    "shell",
    "slurm",
    "starter",
    "tsconfig.json",
    "warm-dark-matter",
    "yt",
  ]);
  const tsc = project("node_modules/typescript/bin/tsc");
  expect(await execute([process.execPath, tsc, "-p", project("examples")])).toMatchObject({ status: 0, stdout: "" });
});

test.runIf(IS_FULL)("clumping: a Zel'dovich pancake of amplitude A has 1 / sqrt(1 - A^2)", async () => {
  const { status, stderr, out } = await runIn(words("run inputs --compute 1 --sidecars 2"), {
    cwd: copyOf("clumping"),
  });
  expect(status).toBe(0);
  expect(stderr).not.toContain("warning");
  const excess = tablesOf(out, "clumping").map(([{ clumping }]) => clumping - 1);
  const exact = [19, 9, 4, 3].map((z) => 1 / Math.sqrt(1 - (2 / (1 + z)) ** 2) - 1);
  expect(excess).toHaveLength(4);
  for (const [n, value] of exact.entries()) expect(Math.abs(excess[n] / value - 1)).toBeLessThan(0.06);
});

test("heat: a wave decays as exp(-D k^2 t), and heat is conserved", async () => {
  const line = "exec heat.ts inputs --compute 2 --sidecars 1";
  const { status, stderr, out } = await runIn(words(line), { cwd: copyOf("heat") });
  expect(status).toBe(0);
  expect(stderr).not.toContain("warning");
  const decay = (time: number) => Math.exp(-0.5 * 3 * (2 * Math.PI) ** 2 * time);
  const history = rowsOf(join(out, "history.csv"));
  expect(history.at(-1)?.time).toBe(0.01);
  for (const { time, hottest, mean } of history) {
    // The hottest cell's centre is half a cell from the crest on each axis.
    expect(Math.abs((hottest - 2) / (Math.cos(Math.PI / 32) ** 3 * decay(time)) - 1)).toBeLessThan(2e-3);
    expect(mean).toBeCloseTo(2, 13);
  }
  // The contrast has amplitude 1/2, and so a variance of 1/32.
  const variance = tablesOf(out, "spectrum")[3].reduce((sum, { power, modes }) => sum + power * modes, 0);
  expect((32 * variance) / decay(history[59].time) ** 2).toBeCloseTo(1, 2);
});

test.each(["ts", "js", "mts"])(
  "a user's .%s files load inside a CommonJS package, and import each other",
  async (kind) => {
    const cwd = copyOf("clumping");
    writeFileSync(join(cwd, "package.json"), '{"type": "commonjs"}');
    writeFileSync(join(cwd, `inner.${kind}`), readFileSync(join(cwd, "clumping.ts")));
    writeFileSync(join(cwd, `outer.${kind}`), `import "zod";\nexport { default } from "./inner.${kind}";`);
    const { stderr } = await runIn(words(`run inputs max_step=0 analysis.clumping.module=outer.${kind}`), { cwd });
    expect(stderr).toContain("1 task done");
  },
);

test.runIf(IS_FULL)("advection: the dye comes back, none is lost, and each level makes it more exact", async () => {
  const errors = [];
  for (const levels of [0, 1, 2]) {
    const line = `exec advection.ts inputs amr.n_cell=32 32 1 amr.max_level=${levels} --ranks 2`;
    const { status, stderr } = await runIn(words(line), { cwd: copyOf("advection") });
    expect({ status, stderr }).toEqual({ status: 0, stderr: expect.not.stringContaining("warning") });
    const [before, after] = [...stderr.matchAll(/total dye ([\d.]+)/g)].map(([, total]) => Number(total));
    expect(Math.abs(after / before - 1)).toBeLessThan(1e-14);
    errors.push(Number(/mean error (\S+)/.exec(stderr)[1]));
  }
  expect(errors[0] / errors[1]).toBeGreaterThan(2.5);
  expect(errors[1] / errors[2]).toBeGreaterThan(2.5);
});
