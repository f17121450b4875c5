// Servers and simulations that end with the test that started them.
import { onTestFinished } from "vitest";
import { boxcar, execute, scratchFolder } from "../support/process.js";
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
