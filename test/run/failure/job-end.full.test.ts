// A job outlives its log, stops for any of the signals, and can always be ended.
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { familyOf, survivorsOf } from "../../support/descendants.js";
import { hasTransport, pythonWith } from "../../support/optional.js";
import { boxcar, project, scratchFolder } from "../../support/process.js";
import { on, runToy } from "../../support/runs.js";
import { runMistaken } from "./mistaken-runs.js";

const ENDLESS = "max_step=1000000000";
const PATIENTLY = { timeout: 60_000 };

const checkpointsIn = (out: string) => readdirSync(out).filter((name) => name.startsWith("chk"));
const redirected = (redirection: string) => ({ launcher: ["sh", "-c", `exec "$@" ${redirection}`, "sh"] });

async function untilSaid({ child }, text: string): Promise<void> {
  while (!(await once(child.stderr, "data"))[0].includes(text));
}

describe.runIf(existsSync("/dev/full"))("with a full disk for its log", () => {
  test("a run goes on to its end", async () => {
    const { status, out } = await runMistaken("print", "", redirected(">/dev/full 2>&1"));
    expect(status).toBe(0);
    expect(JSON.parse(readFileSync(join(out, "run.json"), "utf8")).end).toMatchObject({ step: 4, finished: true });
  });

  test("bad input still exits 2, and a result that cannot be printed is still a failure", async () => {
    const plotfile = project("test/fixtures/plotfile-format-1");
    expect((await boxcar(["info", "absent"], redirected("2>/dev/full"))).status).toBe(2);
    expect((await boxcar(["info", plotfile], redirected(">/dev/full 2>&1"))).status).toBe(1);
  });
});

test("a run whose pipes are closed goes on, and SIGHUP stops it with a checkpoint", async () => {
  const run = runToy(ENDLESS);
  run.child.stdout.destroy();
  run.child.stderr.destroy();
  await expect.poll(() => existsSync(join(run.cwd, "reached-3")), PATIENTLY).toBe(true);
  run.child.kill("SIGHUP");
  expect((await run).status).toBe(75);
  expect(checkpointsIn(run.out)).toHaveLength(1);
});

const python = pythonWith("pty");

test.runIf(python)("a run whose terminal hangs up exits 75", async () => {
  const hangUp = `import os, pty, sys
pid, terminal = pty.fork()
if pid == 0: os.execv(sys.argv[1], sys.argv[1:])
while b"step" not in os.read(terminal, 999): pass
os.close(terminal)
print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))`;
  expect((await runToy(ENDLESS, { launcher: [python, "-c", hangUp] })).stdout).toBe("75\n");
});

describe("SIGUSR1", () => {
  /** Node runs this before Boxcar's first line. */
  function preloading(script: string) {
    const file = join(scratchFolder(), "first.cjs");
    writeFileSync(file, `if (require("node:worker_threads").isMainThread) { ${script} }`);
    return { env: { NODE_OPTIONS: `--inspect-port=0 --require ${file}` } };
  }

  const atExit = 'process.on("exit", () => console.log("debugger:", require("node:inspector").url()));';
  const signal = 'process.kill(process.pid, "SIGUSR1")';

  test.each([
    ["before Boxcar's first line", `${signal}; while (!require("node:inspector").url());`],
    [
      "while Boxcar loads",
      `const poll = () => (process.listenerCount("SIGUSR1") > 0 ? ${signal} : setImmediate(poll)); poll();`,
    ],
  ])("%s stops the run cleanly, and leaves no debugger", async (_, script) => {
    const { status, stdout, out } = await runToy(ENDLESS, preloading(`${atExit} ${script}`));
    expect({ status, stdout }).toEqual({ status: 75, stdout: "debugger: undefined\n" });
    expect(checkpointsIn(out)).toHaveLength(1);
  });
});

describe.concurrent("code that never returns", () => {
  test.each(["SIGTERM", "SIGUSR1"])("is ended by a second %s", async (signal) => {
    const run = runMistaken("spin");
    await untilSaid(run, "spinning");
    run.child.kill(signal);
    await untilSaid(run, "finishing the step");
    await setTimeout(1100);
    run.child.kill(signal);
    expect((await run).signal).toBe(signal);
  });

  test.each(["threads", "openmpi", "mpich"].filter(hasTransport))(
    "is ended by --walltime and --grace, on %s",
    async (transport) => {
      // The run hangs before its first chance to stop in good order.
      const line = "mistake.place=initData --ranks 2 --walltime 1s --grace 1s";
      const { status, stderr } = await runMistaken("spin", line, on(transport, 2));
      expect(status).toBe(1);
      expect(stderr.match(/^boxcar: .*/gm)).toEqual([expect.stringContaining("ended by force")]);
    },
  );

  test("is ended even inside a call that Node cannot interrupt", async ({ expect }) => {
    const run = runMistaken("block", "mistake.place=initData --walltime 5s --grace 1s");
    // On a very busy machine the time is up before the call is reached.
    await Promise.race([untilSaid(run, "spinning"), run]);
    const family = familyOf(run.child.pid);
    expect(await run).toMatchObject({ status: 1, stderr: expect.stringContaining("ended by force") });
    await expect.poll(() => survivorsOf(family), PATIENTLY).toEqual([]);
  });
});
