/** What `boxcar doctor` looks for, and the cure for each thing that it finds wrong. */
import { spawnSync } from "node:child_process";
import { realpathSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { detectLauncher, mpiLibrariesOf, saysAbsent } from "../../comm/index.ts";
import { printable } from "../printable.ts";
import { type Trial, trials } from "./trials.ts";

interface Finding {
  /** What is `absent` is optional. */
  readonly state: "ok" | "absent" | "untried" | "FAILED";
  readonly subject: string;
  readonly detail: string;
  readonly cure?: string;
}

const LAUNCHERS = ["mpirun", "mpiexec", "mpirun.openmpi", "mpirun.mpich", "mpiexec.hydra"];
/** These ask a scheduler for nodes, which is for the user to do. */
const SCHEDULED_LAUNCHERS = ["srun", "aprun"];
const LIMIT_SECONDS = 60;
const REINSTALL = "install Boxcar again on this machine, with its optional dependencies";

/** Each trial has a process of its own, because a wrong library can crash or hang one. */
function attempt(trial: Trial, argument = "", launcher: readonly string[] = []): { isOk: boolean; detail: string } {
  const probe = fileURLToPath(new URL("probe.js", import.meta.url));
  const [command, ...args] = [...launcher, process.execPath, probe, trial, argument];
  // Open MPI would refuse two ranks on a machine of one core.
  const env = {
    ...process.env,
    OMPI_MCA_rmaps_base_oversubscribe: "1",
    PRTE_MCA_rmaps_default_mapping_policy: ":oversubscribe",
  };
  const ending = spawnSync(command, args, { env, input: "", encoding: "utf8", timeout: 1000 * LIMIT_SECONDS });
  const { status, signal, error, stdout, stderr } = ending;
  const answers = [...(stdout ?? "").matchAll(/^answer: (.*)/gm)].map(([, text]) => text);
  if (status === 0 && answers.length === 1) return { isOk: true, detail: answers[0] };
  if (answers.length > 1) return { isOk: false, detail: "each process ran alone" };
  if (error) return { isOk: false, detail: error.message.includes("ETIMEDOUT") ? "it hangs" : error.message };
  const said = /^boxcar: (.*)/m.exec(stderr) ?? /^(.*[a-z].*)/m.exec(stderr);
  return { isOk: false, detail: said?.[1] ?? `it ended with ${signal ?? `status ${status}`}` };
}

const judged = (subject: string, { isOk, detail }: ReturnType<typeof attempt>, cure?: string): Finding =>
  isOk ? { state: "ok", subject, detail } : { state: "FAILED", subject, detail, cure };

/** The first of each name on the PATH, without those that are links to an earlier one. */
function programsNamed(names: readonly string[]): string[] {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  const isProgram = (path: string): boolean => {
    try {
      return statSync(path).isFile();
    } catch {
      return false;
    }
  };
  const paths = names.flatMap((name) => folders.map((folder) => join(folder, name)).find(isProgram) ?? []);
  const targets = paths.map((path) => realpathSync(path));
  return paths.filter((_, n) => targets.indexOf(targets[n]) === n);
}

function* mpiLibraries(): Iterable<Finding> {
  const names = mpiLibrariesOf();
  const cure = "load your MPI's module, or set BOXCAR_MPI to the path of an Open MPI or MPICH library";
  const present = names
    .map((name) => ({ name, ...attempt("library", name) }))
    .filter(({ detail }) => process.env.BOXCAR_MPI || !saysAbsent(detail));
  for (const library of present) yield judged(library.name, library, cure);
  if (present.length === 0)
    yield {
      state: "absent",
      subject: "MPI library",
      detail: `none of ${names.join(", ")} is on the search path, though a launcher may have its own`,
      cure,
    };
}

function* launchers(): Iterable<Finding> {
  const direct = programsNamed(LAUNCHERS);
  const scheduled = programsNamed(SCHEDULED_LAUNCHERS);
  for (const path of direct) {
    const outcome = attempt("ranks", "", [path, "-n", "2"]);
    const cure = /as root/.test(outcome.detail)
      ? "work as another user, or see --allow-run-as-root in Open MPI's manual"
      : `check that \`${path} -n 2 hostname\` works, and that BOXCAR_MPI is unset or names this launcher's library`;
    yield judged(path, outcome, cure);
  }
  for (const path of scheduled) {
    const cure = `in an allocation, run \`${path} -n 2 ${process.argv[1]} doctor\``;
    yield { state: "untried", subject: path, detail: "it would queue a job", cure };
  }
  if (direct.length + scheduled.length > 0) return;
  const cure = "for more than one machine, install an MPI (on Debian, openmpi-bin or mpich) or load its module";
  yield { state: "absent", subject: "MPI launcher", detail: "none on the PATH, so ranks are threads", cure };
}

function fftw(): Finding {
  const outcome = attempt("fftw");
  if (process.env.BOXCAR_FFTW || !saysAbsent(outcome.detail)) return judged("FFTW", outcome);
  const cure = "only for fft.engine = fftw: install it (on Debian, libfftw3-double3), or set BOXCAR_FFTW to its path";
  return { state: "absent", subject: "FFTW", detail: "Boxcar's own FFT is the default", cure };
}

function* findings(): Iterable<Finding> {
  yield judged("Threads", attempt("ranks"), "use Node 20.6 or later");
  yield judged("TypeScript", attempt("typescript"), REINSTALL);
  yield judged("Kernels", attempt("kernels"), "set BOXCAR_KERNELS to auto, or else to wasm");
  const binding = judged("koffi", attempt("koffi"), `for MPI and FFTW, ${REINSTALL}`);
  yield binding;
  if (binding.state !== "ok") return;
  if (process.env.BOXCAR_MPI === "none")
    yield { state: "absent", subject: "MPI", detail: "BOXCAR_MPI is none, so ranks are threads" };
  else {
    yield* mpiLibraries();
    yield* launchers();
  }
  yield fftw();
}

function show({ state, subject, detail, cure }: Finding): void {
  const lines = [`${state.padEnd(8)} ${subject}: ${detail}`, ...(cure ? [`${"".padEnd(8)} To do: ${cure}`] : [])];
  process.stdout.write(printable(`${lines.join("\n")}\n`));
}

/** Prints each finding as it is made. True unless something that is there does not work. */
export async function examine(version: string): Promise<boolean> {
  if (detectLauncher()) {
    const detail = await trials.ranks();
    if (detail) show({ state: "ok", subject: "This job", detail });
    return true;
  }
  const machine = `${process.platform} ${process.arch}, ${availableParallelism()} cores`;
  process.stdout.write(`Boxcar ${version} on Node ${process.versions.node}, ${machine}\n`);
  let isHealthy = true;
  for (const finding of findings()) {
    show(finding);
    if (finding.state === "FAILED") isHealthy = false;
  }
  return isHealthy;
}
