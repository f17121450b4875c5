// Mistakes in a user's parallel code: each ends the job, and names the ranks and the user's line.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { describe, expect, test } from "vitest";
import { hasTransport, IS_FULL } from "../../support/optional.js";
import { execute, project, scratchFolder } from "../../support/process.js";
import { endingsOf, on, runIn, runToy, words } from "../../support/runs.js";
import { runMistaken } from "./mistaken-runs.js";

/** As the message gives it. */
function placeOf(mistake: string): string {
  const lines = readFileSync(project("test/run/failure/mistaken.js"), "utf8").split("\n");
  return `${project("test/run/failure/mistaken.js")}:${1 + lines.findIndex((line) => line.endsWith(`// ${mistake}`))}\n`;
}

// Three ranks own 3, 2 and 3 of the eight boxes.
test.concurrent.runIf(IS_FULL).each([
  ["oneRank", "advance", "rank 0: MultiFab.max"],
  ["lastRank", "hook", "rank 2: MultiFab.max"],
  ["likeOurs", "advance", "rank 2: Communicator.allReduce"],
  ["likeOurs", "estimateTimeStep", "rank 2: Communicator.allReduce"],
  ["oneRank", "initData", "rank 0: MultiFab.max"],
  ["perBox", "hook", "ranks 0, 2: Communicator.max"],
  ["strayGather", "advance", "rank 1: Communicator.gather"],
  ["strayBroadcast", "hook", "rank 0: Communicator.broadcast"],
  ["ghosts", "advance", "rank 1: MultiFab.fillBoundary"],
  ["fromRoot", "hook", "rank 0: Communicator.fromRoot"],
  ["typo", "advance", "thrown on rank 1"],
  ["noSuchRank", "advance", "thrown on rank 1"],
  ["later", "hook", "thrown on rank 1"],
])("%s in %s is blamed on its line", async (mistake, place, call) => {
  const { status, stderr } = await runMistaken(mistake, `mistake.place=${place} --ranks 3`);
  expect({ status, stderr }).toEqual({
    status: 1,
    stderr: expect.stringContaining(`  ${call} at ${placeOf(mistake)}`),
  });
});

for (const transport of ["threads", "openmpi", "mpich"]) {
  describe.skipIf(!hasTransport(transport))(transport, () => {
    test("max beside min gives each rank's call, once", async () => {
      const { status, stderr } = await runMistaken("maxAndMin", "--ranks 3", on(transport, 3));
      const place = placeOf("maxAndMin");
      expect(status).toBe(1);
      expect(stderr.match(/^boxcar: .*/gm)).toEqual(["boxcar: rank 0 calls max where rank 1 calls min."]);
      expect(stderr).toContain(`  rank 0: Communicator.max at ${place}  ranks 1-2: Communicator.min at ${place}`);
    });

    test("a deadlock of the simulation ends the job, though a sidecar is idle", async () => {
      const { status, stderr } = await runMistaken("receive", "--ranks 3 --sidecars 1", on(transport, 3));
      expect(status).toBe(1);
      expect(stderr).toContain("boxcar: ranks wait for each other");
      expect(stderr).toContain(`  ranks 0-1: Communicator.recv at ${placeOf("receive")}`);
    });
  });
}

test.runIf(IS_FULL)(
  "in a TypeScript task, the lines are the source's, the task fails and the run goes on",
  async () => {
    const cwd = scratchFolder();
    writeFileSync(
      join(cwd, "task.ts"),
      `import { defineAnalysis } from "boxcar-amr";
    interface Unused { aLineThatCompilesToNothing: number }

    export default defineAnalysis({
      needs: () => ({ fields: ["u"] }),
      run({ comm, snapshot }) {
        if (snapshot.step === 1) comm.recv<number>(1 - comm.rank, 0);
        if (snapshot.step === 2 && comm.rank === 1) throw new Error("no");
        if (snapshot.step === 3 && comm.rank === 1) comm.gather(0);
      },
    });`,
    );
    const { status, stderr, out } = await runToy("max_step=4 analysis.probe.module=task.ts --ranks 2", { cwd });
    expect(status).toBe(1);
    expect(stderr).toMatch(
      /at step 1: ranks wait for each other.*\n.*\n {2}ranks 0-1: Communicator.recv at task.ts:7\n/,
    );
    expect(stderr).toContain("at step 2: no\n  thrown on rank 1 at task.ts:8\n");
    expect(stderr).toMatch(/at step 3: only some ranks .*\n.*\n {2}rank 1: Communicator.gather at task.ts:9\n/);
    expect(endingsOf(out).map(({ status }) => status)).toEqual(["done", "failed", "failed", "failed", "done"]);
  },
);

test.concurrent.each([
  ["sim.js", "export default 1;\nnull.x;", /sim\.js does not load: Cannot read .* \(at sim\.js:2\)/],
  ["sim.js", "export default 1;\nconst = 2;", /sim\.js does not load: .*sim\.js:2/],
  ["sim.ts", "export default 1;\nconst = 2;", /sim\.ts does not load: .*sim\.ts:2/],
])("%s that fails as it loads is given its line: %j", async (name, text, message) => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, name), text);
  expect(await runIn(["exec", name], { cwd })).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

test.runIf(IS_FULL)("--inspect-rank lets a debugger stop in the user's code, on that rank", async () => {
  const run = runMistaken("stopInDebugger", "--ranks 2 --inspect-rank 1", {
    env: { NODE_OPTIONS: "--inspect-port=0" },
  });
  let url: string;
  for await (const line of createInterface(run.child.stderr)) {
    url = /^Debugger listening on (ws:\/\/127\.0\.0\.1:\S+)/.exec(line)?.[1];
    if (url) break;
  }
  run.child.stderr.resume();
  const client = await execute([
    process.execPath,
    "--experimental-websocket",
    project("test/run/failure/debugger.js"),
    url,
  ]);
  expect(client.stdout).toContain(`${placeOf("stopInDebugger")}`);
  expect((await run).status).toBe(0);
});

test("--inspect-rank refuses a rank that is not there", async () => {
  expect(await runIn(words("exec absent.js --inspect-rank 1"))).toMatchObject({
    status: 2,
    stderr: "boxcar: --inspect-rank 1: the ranks are 0 to 0\n",
  });
});
