// The tasks' functions and boxcar.open, and the package as pip installs it.
import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { serve } from "../serve/servers.js";
import { pythonWith } from "../support/optional.js";
import { execute, project, scratchFolder } from "../support/process.js";
import { env, python } from "./support.js";

const CHECKS = project("test/python/checks.py");
const names = readFileSync(CHECKS, "utf8").match(/(?<=^def )check_\w+/gm);

test.runIf(pythonWith("numpy", "astropy")).each(names)("%s", async (name) => {
  const { status, stderr } = await execute([python, CHECKS, name], { cwd: scratchFolder(), env });
  expect(status, stderr).toBe(0);
});

test.runIf(pythonWith("numpy", "pip", "setuptools", "wheel"))("once installed, it finds its command", async () => {
  // pip builds within the folder that it is given, so that is a copy.
  const cwd = scratchFolder();
  const source = join(cwd, "a package/clients/python");
  cpSync(project("clients/python"), source, { recursive: true });
  symlinkSync(project("bin"), join(cwd, "a package/bin"));
  const flags = ["--no-build-isolation", "--no-index", "--no-deps", "--target", "site"];
  const installed = await execute([python, "-m", "pip", "install", ...flags, source], { cwd });
  expect(installed.status, installed.stderr).toBe(0);
  const script = [
    "import boxcar, importlib.metadata as m",
    "print(m.version('boxcar-amr'), boxcar.moments([1, 2, 6])['raw'][0])",
  ].join(";");
  const { stdout, stderr } = await execute([python, "-c", script], { cwd, env: { PYTHONPATH: "site" } });
  expect(stdout, stderr).toBe(`${JSON.parse(readFileSync(project("package.json"), "utf8")).version} 3.0\n`);
});

test.runIf(python)("the example's wave decays as the scheme says", async () => {
  const example = (name: string) => project(`examples/clients/python/${name}`);
  const { status, stderr, out } = await serve(example("inputs"), { program: [python, example("heat.py")], env });
  expect(status, stderr).toBe(0);
  const expected = [0, 20, 40].map((step) => {
    // A step multiplies the wave by 1 - 4 r sin^2(pi / N).
    const amplitude = 10 * (1 - 0.5 * Math.sin(Math.PI / 32) ** 2) ** step;
    const wave = Array.from({ length: 32 }, (_, i) => amplitude * Math.sin((Math.PI * (i + 0.5)) / 16));
    const volume = wave.filter((value) => value > 7).length / 32;
    return `step ${step}: the variance is ${(amplitude ** 2 / 2).toFixed(6)}, and the warm volume ${volume}\n`;
  });
  expect((await execute([python, example("report.py"), out], { env })).stdout).toBe(expected.join(""));
});
