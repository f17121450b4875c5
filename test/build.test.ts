// What the build leaves in dist/.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { IS_FULL } from "./support/optional.js";
import { boxcar, execute, filesUnder, project, scratchFolder } from "./support/process.js";

const lineAt = (file: string, line: number) => readFileSync(file, "utf8").split("\n")[line - 1];

test("holds no path of the machine that built it", () => {
  const holding = Object.entries(filesUnder(project("dist"))).filter(([, bytes]) => bytes.includes(project("")));
  expect(holding.map(([file]) => file)).toEqual([]);
});

test("has a code cache that V8 takes", async () => {
  const script = `const vm = require("node:vm");
    vm.Script = class extends vm.Script { constructor(...args) { super(...args); console.log(this.cachedDataRejected); } };
    require(${JSON.stringify(project("dist/load.cjs"))}).modules["exports/index.js"]();`;
  expect(await execute([process.execPath, "-e", script])).toMatchObject({ stdout: "false\nfalse\n" });
});

test.each(["", "--enable-source-maps"])(
  "--verbose names the source line that threw, with NODE_OPTIONS=%s",
  async (flags) => {
    const { stderr } = await boxcar(["analyze", "a=1", "--verbose"], { env: { NODE_OPTIONS: flags } });
    const [, file, line] = /^ +at .*?(\/[^(]*\.ts):(\d+):/m.exec(stderr);
    expect(lineAt(file, Number(line))).toContain('new InputError("name a plotfile or an array');
  },
);

test.runIf(IS_FULL)("a profile can be made to name the source", async () => {
  const cwd = scratchFolder();
  // A profiler only takes samples, and can miss a short call. This makes a thousand.
  const script = `import { program } from ${JSON.stringify(project("dist/src/cli/main.js"))};
    for (let n = 0; n < 1000; n++) program();`;
  await execute([process.execPath, "--cpu-prof", "--input-type=module", "-e", script], { cwd });
  const [profile] = readdirSync(cwd);
  await execute([process.execPath, project("scripts/map-profile.js"), profile], { cwd });
  const frames = JSON.parse(readFileSync(join(cwd, profile), "utf8")).nodes.map(({ callFrame }) => callFrame);
  const { url, lineNumber } = frames.find(({ functionName }) => functionName === "addRunCommands");
  expect(lineAt(fileURLToPath(url), lineNumber + 1)).toContain("function addRunCommands(");
});
