// Users' kernels in their own files: the places in messages, `--check`, the cache, and the manual's script.
import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { IS_FULL } from "../../support/optional.js";
import { execute, project, scratchFolder } from "../../support/process.js";
import { runIn, words } from "../../support/runs.js";

function exec(files: Record<string, string>, flags = "") {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const keys = "amr.n_cell=8 8 8 amr.max_grid_size=4 max_step=2";
  return runIn(words(`exec ${Object.keys(files)[0]} ${keys} ${flags}`.trim()), { cwd });
}

const simulation = (prelude: string, advance: string) => `import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";
import { kernel } from "boxcar-amr/kernel";
${prelude}
class Level extends AmrLevel {
  state = this.defineState({ components: ["u"], ghosts: 1 });
  initData() { this.state.new.fill(1); }
  estimateTimeStep() { return 1; }
  advance(time) { ${advance} }
}
export default defineSimulation(() => ({ level: Level }));`;

const RUN = "step.run({ from: this.state.fillPatch(time), to: this.state.new });";

test.each(["ts", "js"])("a mistake in a function that a formula calls has its .%s file and line", async (kind) => {
  const helper =
    "// Two lines\n// of comment.\nexport function limited(x) {\n  if (x > 0)\n    return x;\n  return 0;\n}";
  const prelude = `import { limited } from "./helper.${kind}";\nconst step = kernel((u) => limited(u()));`;
  const files = { [`main.${kind}`]: simulation(prelude, RUN), [`helper.${kind}`]: helper };
  const { status, stderr } = await exec(files, "--ranks 2");
  expect(stderr).toContain(`helper.${kind}:4: \`if\` cannot depend on a cell's value; write \`test ? yes : no\``);
  expect(status).toBe(1);
});

const onOld = (more = "") => `step.run({ from: this.state.old, to: this.state.new, ${more} });`;

test.each([
  [
    "ghost cells that were not filled",
    "(u) => (u(1, 0, 0) > 0 ? 1 : 0)",
    onOld(),
    "reads from.u in cell (4, 0, 0), which was not written",
  ],
  [
    "a cell that was left out",
    "(u) => u()",
    onOld("region: (box) => box.withRange(0, box.lo[0], box.hi[0] - 1)"),
    "u is NaN in cell (3, 0, 0); under --check",
  ],
])("--check finds %s", async (_, formula, advance, message) => {
  const { status, stderr } = await exec(
    { "main.js": simulation(`const step = kernel(${formula});`, advance) },
    "--check",
  );
  expect(stderr).toContain(message);
  expect(status).toBe(1);
});

test("--check finds a formula that is not a pure function, and passes one that is", async () => {
  const withStep = (step: number) =>
    simulation(
      `let calls = 0;\nconst next = () => (calls += ${step});\nconst step = kernel((u) => u(1, 0, 0) + next());`,
      RUN,
    );
  expect((await exec({ "main.js": withStep(1) }, "--check")).stderr).toMatch(
    /gives 2 for to.u at \(0, 0, 0\), but as plain code it gives 3/,
  );
  expect((await exec({ "main.js": withStep(0) }, "--check")).status).toBe(0);
});

test.runIf(IS_FULL)("--check leaves nyx-lite's results as they are", async () => {
  const line = `run ${project("examples/lya-box/inputs")} amr.n_cell=8 8 8 max_step=3`;
  const runs = [await runIn(words(line)), await runIn(words(`${line} --check`))];
  expect(runs.map(({ status }) => status)).toEqual([0, 0]);
  const [plain, checked] = runs.map(({ out }) => readFileSync(join(out, "runlog"), "utf8"));
  expect(checked).toBe(plain);
});

test.runIf(IS_FULL)(
  "the manual's script runs with no cache, a new one, a damaged one, and one that others can write",
  async () => {
    const cwd = scratchFolder();
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(project(""), join(cwd, "node_modules/boxcar-amr"));
    writeFileSync(
      join(cwd, "script.mjs"),
      /```js\n(.*?)```/s.exec(readFileSync(project("docs/kernels.md"), "utf8"))[1],
    );
    // A wave of N cells shrinks by 1 - 4 rate sin^2(pi / N), and the mean of its square is a half.
    const expected = (32 ** 3 / 2) * (1 - Math.sin(Math.PI / 32) ** 2) ** 2;
    const run = async (cache = join(cwd, "cache")) => {
      const { stdout, stderr } = await execute([process.execPath, "script.mjs"], {
        cwd,
        env: { XDG_CACHE_HOME: cache },
      });
      expect(stderr).toBe("");
      expect(Number(stdout) / expected).toBeCloseTo(1, 14);
    };
    await run(join(cwd, "script.mjs"));
    await run();
    const folder = join(cwd, "cache/boxcar/kernels");
    const files = readdirSync(folder).map((name) => join(folder, name));
    const contents = files.map((file) => readFileSync(file));
    expect(files).toHaveLength(3);
    const written = () => files.map((file) => statSync(file, { bigint: true }).mtimeNs);
    const before = written();
    await run();
    expect(written()).toEqual(before);

    writeFileSync(files[0], contents[0].subarray(0, -9));
    writeFileSync(files[1], contents[2]);
    chmodSync(files[2], 0o666);
    await run();
    expect(files.map((file) => readFileSync(file))).toEqual(contents);
    expect(statSync(files[2]).mode & 0o777).toBe(0o600);

    chmodSync(folder, 0o777);
    writeFileSync(files[0], "");
    await run();
    expect(readFileSync(files[0], "utf8")).toBe("");
  },
);
