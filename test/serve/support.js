// Builds programs against the client library as a user would, and reads what their runs leave.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execute, project, scratchFolder } from "../support/process.js";
import { stepsOf, words } from "../support/runs.js";

export const WARNINGS = words("-Wall -Wextra -Wpedantic -Wshadow -Werror");
/** Under a kernel that randomises many address bits, an older AddressSanitizer can crash a program that is relocated. */
export const SANITIZERS = words("-g -no-pie -fsanitize=address,undefined -fno-sanitize-recover=all");

export const config = (...flags) =>
  words(execFileSync(process.execPath, [project("bin/boxcar.js"), "config", ...flags], { encoding: "utf8" }).trim());

/** Gives the path of the program. */
export async function compile(compiler, ...args) {
  const cwd = scratchFolder();
  const { status, stderr } = await execute([compiler, ...args, "-o", "program"], { cwd });
  if (status !== 0) throw new Error(stderr);
  return join(cwd, "program");
}

export const compileC = (compiler, source, ...flags) =>
  compile(compiler, "-std=c99", ...WARNINGS, ...flags, project(source), ...config("--cflags", "--libs"), "-lm");

/** Gives the folder in which it has built an example. */
export async function buildWithCmake(example, ...settings) {
  const cwd = scratchFolder();
  for (const args of [
    ["-S", project(example), "-B", ".", `-DBoxcar_DIR=${config("--cmake-dir")}`, ...settings],
    ["--build", "."],
  ]) {
    const { status, stderr } = await execute(["cmake", ...args], { cwd });
    if (status !== 0) throw new Error(stderr);
  }
  return cwd;
}

export const CENSUS = `analysis.tasks=census analysis.census.module=${project("test/run/adaptor/census.js")}`;

/** What the census should find in client.c's mesh at a step. */
export const censusAt = (step) =>
  [
    { cells: [64], particles: [64], wrong: 0 },
    { cells: [64, 32], particles: [60, 4], wrong: 0 },
    { cells: [64, 64], particles: [56, 8], wrong: 0 },
  ][step % 3];

export const read = (...path) => readFileSync(join(...path), "utf8");

/** By step. */
export const censusesOf = (out) =>
  Object.fromEntries(
    stepsOf(out, "census").map((step) => [Number(step), JSON.parse(read(out, "analysis/census", step, "census.json"))]),
  );

export const censusesAt = (...steps) => Object.fromEntries(steps.map((step) => [step, censusAt(step)]));

/** The lines in which the server says why it has failed. */
export const errorsOf = ({ stderr }) => stderr.match(/^boxcar: .*/gm) ?? [];
