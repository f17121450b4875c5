// init, doctor and --help.
import { chmodSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { program } from "#src/cli/main";
import { hasFftw, hasTransport, IS_LONG } from "../support/optional.js";
import { boxcar, execute, filesUnder, scratchFolder } from "../support/process.js";
import { rowsOf, runIn, stepsOf, words } from "../support/runs.js";

test("init writes a deck and an analysis that run, and overwrites nothing", async () => {
  const cwd = scratchFolder();
  expect((await boxcar(["init", "my study"], { cwd })).stdout).toContain("Next: boxcar run 'my study/inputs'");
  const overrides = words("amr.n_cell=8 8 8 nyx.final_z=20 analysis.redshifts=20 analysis.dense.overdensity=1e-9");
  const { status, stderr, out } = await runIn(["run", "my study/inputs", ...overrides], { cwd });
  expect({ status, warns: stderr.includes("warning") }).toEqual({ status: 0, warns: false });
  const [row] = rowsOf(join(out, "analysis/dense", stepsOf(out, "dense")[0], "dense-gas.ecsv"));
  expect(row).toEqual({ volume_fraction: 1, mass_fraction: expect.closeTo(1, 12) });

  const other = scratchFolder();
  writeFileSync(join(other, "inputs"), "mine");
  expect((await boxcar(["init"], { cwd: other })).stdout).toMatch(/^Kept inputs.*\nWrote dense-gas.ts/);
  expect(filesUnder(other)).toEqual({ ...filesUnder(join(cwd, "my study")), inputs: "mine" });
  expect(await boxcar(["init", "inputs"], { cwd: other })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("in the way"),
  });
});

test("every command's help has an example, with flags that it has", () => {
  const root = program();
  expect(root.commands.length).toBeGreaterThan(20);
  for (const command of [root, ...root.commands]) {
    const parts: string[] = [];
    command.configureOutput({ writeOut: (text: string) => parts.push(text) }).outputHelp();
    const help = parts.join("");
    const calls = [...help.slice(help.indexOf("\nExample:\n")).matchAll(/^ {2}.*?boxcar (\S+)(.*)/gm)];
    if (command === root) expect(calls).not.toEqual([]);
    else expect(calls.map(([, name]) => name)).toContain(command.name());
    for (const [line, name, rest] of calls) {
      const { options } = root.commands.find((other) => other.name() === name);
      const known = ["--help", ...options.map(({ long }) => long)];
      expect(known, line).toEqual(expect.arrayContaining(rest.match(/(?<= )--[\w-]+/g) ?? []));
    }
  }
});

test.runIf(hasTransport("mpich") && hasFftw())("doctor tries what it finds, and gives cures", async () => {
  const bin = join(scratchFolder(), "bin");
  mkdirSync(bin);
  const hydra = (await execute(["sh", "-c", "command -v mpirun.mpich"])).stdout.trim();
  const scripts = {
    mpirun: `PATH="${process.env.PATH}" exec ${hydra} "$@"`,
    // A launcher that tells its processes nothing.
    mpiexec: 'shift 2; "$@"; "$@"',
    srun: 'echo ran > "$0.log"',
  };
  for (const [name, text] of Object.entries(scripts)) {
    writeFileSync(join(bin, name), `#!/bin/sh\n${text}\n`);
    chmodSync(join(bin, name), 0o755);
  }
  symlinkSync("mpirun", join(bin, "mpiexec.hydra"));
  const { status, stdout } = await boxcar(["doctor"], { env: { PATH: bin, BOXCAR_MPI: "libmpich.so.12" } });
  expect(stdout.replaceAll(`${bin}/`, "").split("\n").slice(1, -1)).toEqual(
    [
      /^ok +Threads: 2 ranks on 1 host/,
      /^ok +TypeScript/,
      /^ok +Kernels: (AVX-512|AVX2|WebAssembly)/,
      /^ok +koffi: version \d/,
      /^ok +libmpich.so.12: MPICH/,
      /^ok +mpirun: 2 ranks .* over MPICH/,
      /^FAILED +mpiexec: each process ran alone/,
      /To do: check that `mpiexec -n 2 hostname` works/,
      /^untried +srun/,
      /To do: in an allocation/,
      /^ok +FFTW: fftw-3\S* transforms correctly/,
    ].map((line) => expect.stringMatching(line)),
  );
  expect(status).toBe(1);
  expect(() => readFileSync(join(bin, "srun.log"))).toThrow();
});

test.runIf(IS_LONG)("doctor reports libraries that are named and do not load", async () => {
  const env = { PATH: "", BOXCAR_MPI: "absent.so", BOXCAR_FFTW: "absent.so" };
  const { status, stdout } = await boxcar(["doctor"], { env });
  expect(stdout).toMatch(/FAILED +absent.so.*\n.*BOXCAR_MPI.*\nabsent +MPI launcher.*\n.*\nFAILED +FFTW.*BOXCAR_FFTW/);
  expect(status).toBe(1);
});

test.runIf(hasTransport("mpich"))("under a launcher, doctor tries that job", async () => {
  expect(await boxcar(["doctor"], { mpi: ["mpich", 3] })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^ok +This job: 3 ranks on 1 host passed messages over MPICH[^\n]*\n$/),
  });
});
