import { join } from "node:path";
import { expect, test } from "vitest";
import { hasProgram } from "../support/optional.js";
import { execute, project, scratchFolder } from "../support/process.js";

const FOLDER = project("examples/native-routine");

for (const [compiler, source] of [
  ["gcc", "smooth.c"],
  ["gfortran", "smooth.f90"],
]) {
  test.runIf(hasProgram(compiler))(`${source} smooths each Fab in place`, async () => {
    const cwd = scratchFolder();
    const flags = ["-Wall", "-Wextra", "-Werror", "-O2", "-shared", "-fPIC", "-o", "libsmooth.so"];
    expect(await execute([compiler, ...flags, join(FOLDER, source)], { cwd })).toMatchObject({ status: 0, stderr: "" });
    // The squares of 0 to 15 add to 1240 in each of 256 rows. The greatest mean is that of 13^2 and 15^2.
    const { stdout } = await execute([process.execPath, join(FOLDER, "smooth.mjs")], { cwd });
    expect(stdout).toBe(`sum ${1240 * 256} -> ${1240 * 256}, greatest 225 -> 197\n`);
  });
}
