import { join } from "node:path";
import { expect, test } from "vitest";
import { detectLauncher } from "#src/comm/index";
import { forgottenSrun } from "#src/comm/launch/slurm";
import { hasTransport, mpirun, pythonWith } from "../support/optional.js";
import { execute, project, scratchFolder } from "../support/process.js";
import { runToy } from "../support/runs.js";

const variables = (line: string) => Object.fromEntries(line.split(" ").map((word) => word.split("=")));

// The Slurm, Hydra and Open MPI cases are as Slurm 22.05, MPICH 4.0 and Open MPI 4.1 set them.
const STEP = "SLURM_PROCID=5 SLURM_STEP_NUM_TASKS=11 SLURM_NODEID=1 SLURM_STEP_TASKS_PER_NODE=4(x2),3";
const LONE_STEP = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1 SLURM_STEP_TASKS_PER_NODE=1";

test.each([
  ["srun --mpi=none", STEP, [5, 11, 4, "mpich"]],
  ["its last node", `${STEP} SLURM_PROCID=9 SLURM_NODEID=2`, [9, 11, 3, "mpich"]],
  ["srun --mpi=pmi2", `${STEP} PMI_RANK=5 PMI_SIZE=11`, [5, 11, 4, "mpich"]],
  ["srun --mpi=pmix", `${STEP} PMIX_RANK=5 PMIX_NAMESPACE=slurm.pmix.3.0`, [5, 11, 4, "openmpi"]],
  ["task 5 of srun --pty", `${STEP} SLURM_PTY_PORT=4000`, [5, 11, 4, "mpich"]],
  ["its task 0", `${STEP} SLURM_PROCID=0 SLURM_PTY_PORT=4000 SLURM_TASK_PID=${process.pid}`, [0, 11, 4, "mpich"]],
  ["Hydra in a step", `${LONE_STEP} PMI_RANK=0 PMI_SIZE=2 MPI_LOCALNRANKS=2`, [0, 2, 2, "mpich"]],
  ["Hydra with -pmi-port", "PMI_ID=1 PMI_PORT=node:1 MPI_LOCALNRANKS=2", [1, undefined, 2, "mpich"]],
  ["Open MPI in a step", `${STEP} OMPI_COMM_WORLD_RANK=2 OMPI_COMM_WORLD_SIZE=3 PMIX_RANK=2`, [2, 3, 1, "openmpi"]],
  ["another PMIx in a step", `${LONE_STEP} PMIX_RANK=0 PMIX_NAMESPACE=prterun`, [0, undefined, 1, "openmpi"]],
  ["PMI in a step", `${LONE_STEP} PMI_RANK=0 PMI_SIZE=8 PMI_LOCAL_SIZE=4`, [0, 8, 4, "mpich"]],
  ["MVAPICH", "MV2_COMM_WORLD_RANK=3 MV2_COMM_WORLD_SIZE=4", [3, 4, 1, "mpich"]],
  ["PALS", "PALS_RANKID=3 PALS_LOCAL_SIZE=2", [3, undefined, 2, "mpich"]],
  ["ALPS", "ALPS_APP_PE=3", [3, undefined, 1, "mpich"]],
])("%s is a launcher", (_, line, expected) => {
  const { rank, size, localSize, families } = detectLauncher(variables(line));
  expect([rank, size, localSize, families[0]]).toEqual(expected);
});

test.each([
  ["a batch script", "SLURM_PROCID=0 SLURM_NTASKS=64"],
  ["a step of one task", `${LONE_STEP} PMI_RANK=0 PMI_SIZE=1`],
  ["the same under PMIx", `${LONE_STEP} PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.3.0`],
  ["the shell of srun --pty", `${STEP} SLURM_PROCID=0 SLURM_PTY_PORT=4000 PMI_RANK=0 PMI_SIZE=11`],
  ["a task that asks for threads", `${STEP} BOXCAR_MPI=none`],
  ["an empty variable", "PMI_RANK="],
])("%s is none", (_, line) => expect(detectLauncher(variables(line))).toBeUndefined());

const info = [process.execPath, project("bin/boxcar.js"), "info", project("test/fixtures/plotfile-format-1")];

test.concurrent.each(["openmpi", "mpich"].filter(hasTransport))(
  "under %s, a library that is missing on rank 1 alone ends the job, with the cure",
  async (transport) => {
    const second = ["-n", "1", "env", `BOXCAR_MPI=${join(scratchFolder(), "absent.so")}`, ...info];
    const { status, stdout, stderr } = await execute([...mpirun(transport, 1), ...info, ":", ...second]);
    expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
    expect(stderr).toMatch(/^boxcar: rank 1, on .*no MPI library loads.*BOXCAR_MPI/m);
  },
);

test.runIf(hasTransport("mpich"))("Hydra's -pmi-port gives one job, not a copy in each process", async () => {
  const { status, stdout } = await execute([...mpirun("mpich", 2), "-pmi-port", ...info, "--json"]);
  expect(status).toBe(0);
  expect(JSON.parse(stdout).step).toBe(12);
});

test.runIf(hasTransport("mpich"))("a Slurm step without PMI is told which plug-in it needs", async () => {
  const env = { ...variables(STEP), SLURM_PROCID: "0", BOXCAR_MPI: "libmpich.so.12" };
  expect(await execute(info, { env })).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(/each process would run alone; give srun --mpi=pmi2/),
  });
});

const python = pythonWith("pty");

test.runIf(python)("a command typed in the shell of srun --pty runs on threads", async () => {
  const env = { ...variables(STEP), SLURM_PROCID: "0", SLURM_PTY_PORT: "4000" };
  const inTerminal = [python, "-c", "import pty, sys; pty.spawn(sys.argv[1:])"];
  const shell = ["bash", "--norc", "-ic", 'export SLURM_TASK_PID=$$; "$@" --ranks 2; echo "status $?"', "bash"];
  expect((await execute([...inTerminal, ...shell, ...info], { env })).stdout).toMatch(/status 0\s*$/);
});

test.each([
  ["SLURM_NTASKS=64", 1, false, /64 cores.* only 1\. .*--ranks 64/],
  ["SLURM_NTASKS=1 SLURM_CPUS_PER_TASK=32", 2, false, /32 cores.* only 2\./],
  ["SLURM_CPUS_ON_NODE=128", 1, false, /128 cores/],
  ["SLURM_NTASKS=64 SLURM_JOB_NUM_NODES=2", 64, true, /2 nodes/],
  ["SLURM_NTASKS=64", 4, true, /^none$/],
  ["SLURM_NTASKS=2", 2, false, /^none$/],
  ["SLURM_CPUS_ON_NODE=2", 1, false, /^none$/],
  ["SLURM_NTASKS=64 BOXCAR_MPI=none", 1, false, /^none$/],
  [`SLURM_NTASKS=64 ${LONE_STEP}`, 1, false, /^none$/],
])("a batch script with %s, on %i threads, has its warning or none", (line, threads, isChosen, expected) => {
  expect(forgottenSrun(threads, isChosen, variables(`SLURM_JOB_ID=7 ${line}`)) ?? "none").toMatch(expected);
});

test("a batch script that forgot srun is told so first", async () => {
  const { status, stderr } = await runToy("max_step=1", { env: variables("SLURM_JOB_ID=7 SLURM_NTASKS=64") });
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringMatching(/^warning: this Slurm job has 64/) });
});
