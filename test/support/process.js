import { spawn } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { mpirun } from "./optional.js";

/** A path in the checkout. */
export const project = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A new empty folder, removed when the test run ends. */
export const scratchFolder = () => mkdtempSync(join(process.env.BOXCAR_TEST_SCRATCH ?? tmpdir(), "case-"));

/** Runs a command to its end. The promise has the process as `child`. */
export function execute([command, ...args], { cwd, env } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
    });
  }
  const ended = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (status, signal) => resolve({ status, signal, ...output }));
  });
  return Object.assign(ended, { child });
}

/** Runs the command line, under a `launcher` or that of `mpi`, [transport, ranks], and with `ulimit -f` if `fileBlocks`. */
export const boxcar = (args, { mpi, launcher = mpi ? mpirun(...mpi) : [], fileBlocks, ...options } = {}) =>
  execute(
    [
      ...(fileBlocks ? ["sh", "-c", `ulimit -f ${fileBlocks}; exec "$@"`, "sh"] : []),
      ...launcher,
      process.execPath,
      project("bin/boxcar.js"),
      ...args,
    ],
    options,
  );

/** What a Python script prints, as JSON. Its arguments are in sys.argv. */
export async function pythonJson(python, script, ...args) {
  const { status, stdout, stderr } = await execute([python, "-B", "-c", script, ...args]);
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** Every file under a folder, by relative path, with its bytes as text. */
export function filesUnder(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => statSync(join(folder, file)).isFile());
  return Object.fromEntries(files.sort().map((file) => [file, readFileSync(join(folder, file), "latin1")]));
}
