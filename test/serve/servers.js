// Servers and simulations that end with the test that started them.
import { onTestFinished } from "vitest";
import { mpirun } from "../support/optional.js";
import { boxcar, execute, project, scratchFolder } from "../support/process.js";
import { words } from "../support/runs.js";

function forTest(running) {
  onTestFinished(() => void running.child.kill("SIGKILL"));
  return running;
}

/** Starts `program`, a list of words, if there is one. The promise has `child`, `cwd` and `out` too. */
export function serve(line, { program = [], cwd = scratchFolder(), ...options } = {}) {
  const args = ["serve", ...words(line), "--out", "out", ...(program.length > 0 ? ["--", ...program] : [])];
  const running = forTest(boxcar(args, { cwd, ...options }));
  const places = { cwd, out: `${cwd}/out` };
  return Object.assign(
    running.then((ending) => ({ ...ending, ...places })),
    { child: running.child, ...places },
  );
}

/** A simulation that finds its server through the run's folder. */
export const call = ({ cwd }, program, env = {}) =>
  forTest(execute(program, { cwd, env: { BOXCAR_SERVER: "out", BOXCAR_WAIT: "120", ...env } }));

/** One launch of `ranks` of a program and of so many of the server's processes. */
export async function share(mpi, [ranks, ...program], servers, line) {
  const cwd = scratchFolder();
  const server = [process.execPath, project("bin/boxcar.js"), "serve", ...words(line), "--out", "out"];
  const ending = await forTest(
    execute([...mpirun(mpi, ranks), ...program, ":", "-n", `${servers}`, ...server], { cwd }),
  );
  return { ...ending, out: `${cwd}/out` };
}
