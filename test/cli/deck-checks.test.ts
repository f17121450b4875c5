// That each command holds its deck to the checks, in a dry run too. The checks themselves are tested in process.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { IS_FULL } from "../support/optional.js";
import { project, scratchFolder } from "../support/process.js";
import { runIn, words } from "../support/runs.js";

const DECK = `max_step = 1
amr.n_cell = 8 8 8
geometry.prob_hi = 8 8 8
geometry.is_periodic = 1 1 1
nyx.do_hydro = 0
nyx.comoving_OmM = 0.3
nyx.comoving_OmB = 0.05
nyx.comoving_h = 0.7
nyx.initial_z = 9
nyx.particle_init_type = RandomPerCell
`;

function run(line: string, extra = "", cwd = scratchFolder()) {
  writeFileSync(join(cwd, "inputs"), DECK + extra);
  return runIn(["run", "inputs", ...words(line), "--ranks", "1"], { cwd });
}

test.each(
  [
    ["nyx.comoving_Omm=0.3", "did you mean nyx.comoving_OmM?"],
    ["nyx.particle_initrandom_mass=1", "Omega_m = "],
    ["amr.max_level=1 amr.refinement_indicators=a amr.a.field_name=overdens amr.a.value_greater=1", "amr.a.field_name"],
  ].flatMap((row) => ["", "--dry-run"].map((flag) => [...row, flag])),
)("%s is refused before anything is written (%s) %s", async (line, message, flag) => {
  const { status, stdout, stderr, out } = await run(`${line} ${flag}`);
  expect({ status, stdout, stderr }).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
  expect(existsSync(join(out, "run.json"))).toBe(false);
});

test("a dry run holds a task against the whole domain", async () => {
  const slice = "--dry-run analysis.tasks=slice analysis.slice.field=particle_mass_density analysis.slice.position=";
  const cells = "amr.n_cell = 32 32 32\n";
  expect(await run(`${slice}5`, cells)).toMatchObject({ status: 0 });
  expect((await run(`${slice}9`, cells)).stderr).toContain("z runs from 0 to 8");
});

test("an unknown option of a task is refused, and a task or rule that is not listed is pointed out", async () => {
  const extra = "analysis.halos.threshold = 3\namr.dense.field_name = density\n";
  const listed = await run("--dry-run analysis.tasks=halos", extra);
  expect(listed).toMatchObject({ status: 2, stderr: expect.stringContaining("threshold = 3: this key is unknown") });
  expect((await run("--dry-run", "ic.random_seed = 5")).status).toBe(2);
  const unlisted = await run("--dry-run", extra);
  expect(unlisted.status).toBe(0);
  expect(unlisted.stderr).toMatch(/halos is not in analysis.tasks\n.*dense is not in amr.refinement_indicators/);
});

test("a task's own TREECOOL table need only reach the redshifts at which it is due", async () => {
  const table = join(scratchFolder(), "TREECOOL");
  writeFileSync(table, [0, Math.log10(9.95)].map((x) => `${x} 8e-13 5e-13 5e-15 5e-24 6e-24 1e-25\n`).join(""));
  const task = `analysis.tasks=lya analysis.lya.treecool=${table} analysis.redshifts=8.9`;
  const { status, out } = await run(`nyx.do_hydro=1 nyx.final_z=8.9 max_step=5 ${task}`);
  expect(status).toBe(0);
  const [step] = readdirSync(join(out, "analysis/lya"));
  expect(readFileSync(join(out, "analysis/lya", step, "lya.ecsv"), "utf8")).toContain("Rates: [8.0e-13, 5.0e-13");
});

test("stale keys and plot variables that the run lacks only warn, and the rule of refinement is printed", async () => {
  const extra = "amr.regrid_on_restart = 1\namr.plot_vars = density phi_grav\namr.max_level = 1\n";
  const [dry, real] = [await run("--dry-run", extra), await run("fft.engine=boxcar", extra)];
  for (const { status, stderr, stdout } of [dry, real]) {
    expect(status).toBe(0);
    expect(stderr).toMatch(/warning: .*regrid_on_restart.*\nwarning: .*this run has no density to write/);
    expect(stdout + stderr).toMatch(/refining where relative_cell_mass >= 8.*\nregridding every step/);
  }
  expect(readFileSync(join(real.out, "plt00001/Header"), "utf8")).toMatch(/^.*\n2\nphi_grav\nparticle_mass_density\n/);
});

test.runIf(IS_FULL)("a run that was begun with a slip goes on, and a new slip is refused", async () => {
  const { cwd, out } = await run("");
  const record = JSON.parse(readFileSync(join(out, "run.json"), "utf8"));
  record.deck["nyx.final_zz"] = ["3"];
  writeFileSync(join(out, "run.json"), JSON.stringify(record));
  expect((await run("--restart max_step=2", "nyx.final_zz = 3", cwd)).status).toBe(0);
  expect((await run("--restart max_step=3 amr.plot_itn=1", "nyx.final_zz = 3", cwd)).stderr).toContain(
    "did you mean amr.plot_int?",
  );
});

test.runIf(IS_FULL).each([
  [["analyze", project("test/fixtures/plotfile-format-1"), "analysis.pdf.bin=3"], "did you mean analysis.pdf.bins?"],
  [
    ["exec", project("examples/heat/heat.ts"), project("examples/heat/inputs"), "amr.max_level=1"],
    "nothing would be refined",
  ],
  [["exec", project("examples/melt/melt.ts"), project("examples/melt/inputs"), "melt.dtt=1"], "did you mean melt.dt?"],
])("other commands check too, case %#", async (args, message) => {
  const { status, stderr } = await runIn([...args, "--ranks", "1"]);
  expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining(message) });
});
