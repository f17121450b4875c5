// The batch scripts, against an srun that starts MPICH's launcher and an scontrol that takes notes.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { hasTransport } from "../support/optional.js";
import { execute, project, scratchFolder } from "../support/process.js";
import { stepsOf, words } from "../support/runs.js";

const MOCKS = {
  srun: 'while case $1 in --*) shift ;; *) false ;; esac; do :; done; exec mpirun.mpich -n "$SLURM_NTASKS" "$@"',
  scontrol: 'echo "$@" >> requests',
  boxcar: `exec "${process.execPath}" "${project("bin/boxcar.js")}" "$@"`,
};

function cluster(script: string, variables: object) {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries(MOCKS))
    writeFileSync(join(cwd, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  const env = { PATH: cwd + delimiter + process.env.PATH, BOXCAR: "boxcar", SLURM_JOB_ID: "7", ...variables };
  const deck = [
    project("test/run/programs/lya.inputs"),
    ...words("amr.n_cell=8 8 8 max_step=2 analysis.tasks=pdf analysis.every=1 --out out"),
  ];
  return {
    out: join(cwd, "out"),
    async submit(line = "") {
      const command = ["bash", project(`examples/slurm/${script}`), ...deck, ...words(line)];
      const { status, stderr } = await execute(command, { cwd, env });
      return status === 1 ? stderr : status;
    },
    requests: () => (existsSync(join(cwd, "requests")) ? readFileSync(join(cwd, "requests"), "utf8") : ""),
  };
}

const partitionOf = (out: string) => JSON.parse(readFileSync(join(out, "run.json"), "utf8")).partition;

test.runIf(hasTransport("mpich"))("the CT script is requeued after a stop, and not after the end", async () => {
  const { out, submit, requests } = cluster("ct.sbatch", { SLURM_NTASKS: "2", SIDECARS: "1" });
  expect([await submit("--walltime 0.001s"), requests()]).toEqual([75, "requeue 7\n"]);
  expect([await submit(), requests()]).toEqual([0, "requeue 7\n"]);
  expect(stepsOf(out, "pdf")).toEqual(["00000", "00001", "00002"]);
  expect(partitionOf(out)).toMatchObject({ compute: 1, sidecars: 1 });
});

test.runIf(hasTransport("mpich"))("the CS script gives the rest to sidecars, and requeues only a stop", async () => {
  const { out, submit, requests } = cluster("cs.sbatch", { SLURM_NTASKS: "3", COMPUTE: "1" });
  expect([await submit("--no-such-flag"), requests()]).toEqual([2, ""]);
  expect([await submit("--walltime 0.001s"), requests()]).toEqual([75, "requeue 7\n"]);
  expect(partitionOf(out)).toMatchObject({ compute: 1, sidecars: 2 });
});
