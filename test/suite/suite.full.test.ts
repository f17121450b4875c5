import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { readTable } from "#src/io/index";
import { boxcar, filesUnder, project, scratchFolder } from "../support/process.js";
import { words } from "../support/runs.js";

const deck = project("examples/forest-suite/inputs");
const small = ["amr.n_cell=8 8 8", "nyx.relative_max_change_a=0.1", "analysis.p1d.samples=11", "analysis.p1d.pixel=20"];

function suiteOf(table: string) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "members"), table);
  const run = (line: string) => boxcar(["suite", deck, "members", ...small, ...words(line)], { cwd });
  return { cwd, run, statuses: (out: string) => readTable(join(cwd, out, "suite.ecsv")).columns.status.values };
}

test("a suite goes on after a stop, past a member that fails, to the numbers of separate runs", async () => {
  const { cwd, run, statuses } = suiteOf("name ic.seed\na 1\nbad -1\nb 2\n");
  const stopped = await run("--walltime 0.1s --out suite");
  expect(stopped.status, stopped.stderr).toBe(75);
  expect(statuses("suite")).toEqual(["stopped", "waiting", "waiting"]);

  const ended = await run("--jobs 2 --ranks 2 --sidecars 1 --out suite");
  expect(ended.status, ended.stderr).toBe(1);
  expect(ended.stderr).toMatch(/bad: failed: .*ic\.seed.*must be at least 0/);
  expect(statuses("suite")).toEqual(["done", "failed", "done"]);
  expect(readFileSync(join(cwd, "suite/a.log"), "utf8")).toContain("restarting from");

  const gathered = readTable(join(cwd, "suite/p1d.ecsv"));
  expect(gathered.meta).toMatchObject({ missingMembers: ["bad"], omegaMatter: 0.31, uvb_density_A: 1 });
  await boxcar(["run", deck, ...small, "ic.seed=1", "nyx.plot_z_values=4", "--out", "alone"], { cwd });
  const alone = readTable(join(cwd, "alone/analysis/p1d/p1d.ecsv"));
  expect([...new Set(alone.numbers("redshift"))]).toEqual([4, 3]);
  const powerOf = (seed: number) =>
    gathered.numbers("power").filter((_, row) => gathered.numbers("ic.seed")[row] === seed);
  expect(powerOf(1)).toEqual(alone.numbers("power"));
  expect(powerOf(2)).not.toEqual(powerOf(1));

  await boxcar(["analyze", "alone", ...small.slice(2), "--deck", deck, "--ranks", "3", "--out", "offline"], { cwd });
  for (const other of ["offline", "suite/a"])
    expect(filesUnder(join(cwd, other, "analysis"))).toEqual(filesUnder(join(cwd, "alone/analysis")));
});

test("a member is gathered only if it has products, all measured as the deck now says", async () => {
  const { cwd, run } = suiteOf("name nyx.final_z analysis.p1d.k_units\na 3 velocity\nshort 30 velocity\nodd 4 h\n");
  const messages = () => readTable(join(cwd, "suite/suite.ecsv")).columns.message.values;
  const flux = (tau: number) => writeFileSync(join(cwd, "flux"), `z tau_eff\n2 ${tau}\n5 1\n`);
  const line = "amr.check_int=1000 analysis.p1d.flux_table=flux --out suite";
  flux(0.1);
  await run(line);
  expect(messages()).toEqual([
    "",
    expect.stringContaining("no products"),
    expect.stringMatching(/p1d failed at step \d+: no mode/),
  ]);
  writeFileSync(join(cwd, "members"), "name\na\n");
  const refused = async (more: string, message: string) => {
    expect((await run(`${more}${line}`)).status).toBe(1);
    expect(messages()).toEqual([expect.stringContaining(message)]);
    expect(readdirSync(join(cwd, "suite"))).not.toContain("p1d.ecsv");
  };
  await refused("analysis.p1d.resolution=150 ", "measured with other options");
  await refused("ic.seed=5 ", "a column `name`");
  flux(0.2);
  await refused("", "measured with other options");
  flux(0.1);
  expect((await run(line)).status).toBe(0);
});

test("a signal stops the members that run, and starts no more", async () => {
  const { cwd, run, statuses } = suiteOf("ic.seed\n1\n2\n");
  // So many steps that the first member cannot end by itself.
  const running = run("nyx.fixed_dt=1e-12 --out suite");
  onTestFinished(() => void running.child.kill("SIGTERM"));
  await expect
    .poll(() => readFileSync(join(cwd, "suite/member-001.log"), "utf8"), { timeout: 100_000 })
    .toContain("step 0");
  running.child.kill("SIGTERM");
  expect((await running).status).toBe(75);
  expect(statuses("suite")).toEqual(["stopped", "waiting"]);
  expect(readdirSync(join(cwd, "suite/member-001")).filter((name) => name.startsWith("chk"))).toHaveLength(1);
});

test("a branch with thermal keys that have not acted has the bits of a run that had them from the start", async () => {
  const cwd = scratchFolder();
  const run = (line: string) => boxcar(["run", deck, ...small, ...words(line)], { cwd });
  const landings = "nyx.plot_z_values=15 9";
  // Two backgrounds that light hydrogen from z = 11.6, and He II from 5.3.
  for (const [name, rate] of Object.entries({ dim: 1e-13, bright: 1e-12 })) {
    const rates = (helium: number) => [1, 1, helium, 5e-12, 6e-12, 3e-11 * helium].map((part) => part * rate).join(" ");
    writeFileSync(join(cwd, name), `0 ${rates(0.01)}\n0.8 ${rates(0)}\n1.1 0 0 0 0 0 0\n`);
  }
  await run(`${landings} nyx.uvb_rates_file=dim nyx.final_z=15 amr.checkpoint_files_output=1 --out trunk`);
  const checkpointOf = (out: string) =>
    join(
      cwd,
      out,
      readdirSync(join(cwd, out)).findLast((name) => name.startsWith("chk")),
    );
  const thermal =
    "nyx.uvb_rates_file=bright nyx.uvb_density_A=2 nyx.uvb_density_B=-0.3 nyx.reionization_zHI_flash=10 nyx.reionization_T_zHI=2e4";
  const toNine = `${landings} ${thermal} nyx.final_z=9 amr.checkpoint_files_output=1`;
  const helium = "nyx.reionization_zHeII_flash=3.5 nyx.reionization_T_zHeII=3e4";
  for (const line of [
    () => `${toNine} amr.restart=${checkpointOf("trunk")} --out branch`,
    () => `${landings} ${thermal} ${helium} amr.restart=${checkpointOf("branch")} --out twig`,
    () => `${landings} ${thermal} ${helium} --out whole`,
  ]) {
    const { status, stderr } = await run(line());
    expect(status, stderr).toBe(0);
  }
  expect(filesUnder(join(cwd, "twig/analysis"))).toEqual(filesUnder(join(cwd, "whole/analysis")));

  const from = `amr.restart=${checkpointOf("branch")}`;
  for (const change of [
    "uvb_density_A=3",
    "reionization_zHI_flash=8",
    "reionization_T_zHI=1e4",
    "reionization_zHeII_flash=9.5",
  ]) {
    const { status, stderr } = await run(`${thermal} nyx.${change} ${from} --out late`);
    expect([status, stderr]).toEqual([2, expect.stringContaining("this key has acted by then")]);
  }
  const flash = await run(
    `nyx.reionization_T_zHI=2e4 nyx.reionization_zHI_flash=20 nyx.uvb_rates_file=dim amr.restart=${checkpointOf("trunk")} --out late`,
  );
  expect(flash.stderr).toMatch(/nyx.reionization_zHI_flash.*this key has acted/);
  const other = await run(`${thermal} nyx.uvb_rates_file=dim ${from} --out late`);
  expect([other.status, other.stderr]).toEqual([2, expect.stringContaining("other contents of bright")]);
  // In its own folder a run stays the run that it was.
  const own = await run(`${landings} nyx.uvb_rates_file=dim nyx.uvb_density_A=2 --restart --out trunk`);
  expect([own.status, own.stderr]).toEqual([2, expect.stringContaining("run.json was written without it")]);
});
