// What the page says of a folder whose job is live, or has ended in one way or another.
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sendRequest } from "#src/steering/requests";
import { serveRun } from "../../../dist/apps/viewer/index.js";
import { inputNamer, listOf } from "../../../dist/apps/viewer/subjects.js";
import { boxcar, project, scratchFolder } from "../../support/process.js";
import { words } from "../../support/runs.js";
import { runBall, runForTest, until, untilWaiting } from "../../support/steering.js";
import { writeCube } from "./arrays.js";
import { card, executable, open, page, untilState, useBrowser } from "./browser.js";

const FICKLE = `analysis.fickle.module=${project("test/apps/viewer/fickle.js")}`;

const statusLines = () => page.locator(".status :is(p, li)").allTextContents();

test("inputs are named by as little of their paths as tells them apart, and long lists keep their end", () => {
  const namesOf = (...inputs: string[]) => inputs.map(inputNamer(inputs));
  expect(namesOf("/scratch/run/plt00010", "/scratch/run/plt00020")).toEqual(["plt00010", "plt00020"]);
  expect(namesOf("/scratch/a/plt00010", "/scratch/b/plt00010")).toEqual(["a/plt00010", "b/plt00010"]);
  expect(namesOf("data/f.h5:/native/density", "data/g.h5:/native/density")).toEqual([
    "f.h5:/native/density",
    "g.h5:/native/density",
  ]);
  const steps = Array.from({ length: 30 }, (_, n) => 30 - n);
  expect(listOf(steps, String)).toBe("steps 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, … 30 (30 in all)");
});

test("a folder whose record is damaged is refused", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "run.json"), '{"started');
  await expect(serveRun(folder)).rejects.toThrow("run.json is damaged");
});

describe.skipIf(!executable)("in Chromium", () => {
  useBrowser();

  test("`analyze` offers no steering, and after SIGTERM it is interrupted, with what is missing", async () => {
    const cwd = scratchFolder();
    for (const n of [1, 2, 3]) writeCube(join(cwd, `f${n}.npy`), () => n);
    const line = `analyze f1.npy f2.npy f3.npy analysis.tasks=slice fickle ${FICKLE} analysis.fickle.hangs=2`;
    const run = runForTest(words(line), { cwd });
    await untilWaiting(run, 2);
    await open(run.out);
    await untilState("running");
    expect(await page.locator(".facts").textContent()).toBe("analysis of 3 inputs · 50%");
    expect(await page.getByRole("button", { name: /Pause|Stop|Checkpoint|Analyse/ }).count()).toBe(0);
    expect(await sendRequest(run.out, { stop: true })).toEqual({
      refusal: expect.stringContaining("cannot be steered"),
    });

    run.child.kill("SIGTERM");
    await run;
    await untilState("interrupted");
    expect((await statusLines()).slice(1, 3)).toEqual([
      "Missing from slice: f3.npy",
      "Missing from fickle: f2.npy and f3.npy",
    ]);

    renameSync(run.out, `${run.out}-moved`);
    await page.getByText("has the folder been moved?").waitFor();
  });

  test("a run that is killed is interrupted, and lists what it had queued", async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "gate"), "");
    const run = runBall("amrex.waits=3 --ranks 2 --sidecars 1", { cwd });
    await untilWaiting(run, 3);
    await until(() => readFileSync(join(run.out, "ledger.jsonl"), "utf8").includes('"step":2'));
    run.child.kill("SIGKILL");
    await run;
    await open(run.out);
    await untilState("interrupted");
    expect(await statusLines()).toEqual([
      expect.stringContaining("It was killed"),
      "Missing from echo: steps 0, 1 and 2",
      "To go on, give the same command with --restart.",
    ]);
  });

  test("a run that dies gives its reason, which a refused restart leaves and a real one clears", async () => {
    const { status, cwd, out } = await runBall("amr.check_int=2 amrex.throws=3 --ranks 2");
    expect(status).toBe(1);
    await open(out);
    await untilState("failed");
    expect((await statusLines())[0]).toMatch(/^The job ended with an error: .*the ball has burst/s);
    const record = readFileSync(join(out, "run.json"), "utf8");
    expect((await runBall("ball.speed=2 --restart", { cwd })).status).toBe(2);
    expect(readFileSync(join(out, "run.json"), "utf8")).toBe(record);
    expect((await runBall("--restart", { cwd })).status).toBe(0);
    await untilState("finished");
    expect(await statusLines()).toEqual([]);
  });

  test("`follow` is running, stopped, interrupted or finished, and its cards show what it has made again", async () => {
    const plotfiles = (await runBall("max_step=1 amr.plot_int=1")).out;
    const cwd = scratchFolder();
    const follow = (more: string) =>
      runForTest(words(`follow ${plotfiles} analysis.tasks=fickle ${FICKLE} --settle 0.01s ${more}`), { cwd });
    const first = follow("");
    await until(() => existsSync(join(first.out, "analysis/fickle/00001")));
    await open(first.out);
    await untilState("running");
    await card("fickle").getByText("plt00001 · step 1").waitFor();
    await card("fickle").getByText("1 of at most 100").waitFor();
    expect(await page.getByRole("button", { name: "Stop" }).count()).toBe(0);
    first.child.kill("SIGTERM");
    await untilState("stopped");

    const second = follow("analysis.fickle.most=50");
    await card("fickle").getByText("1 of at most 50").waitFor();
    second.child.kill("SIGKILL");
    await untilState("interrupted");
    await follow("analysis.fickle.most=50 --wait 0.01s");
    await untilState("finished");
  });

  test("every failure is listed, and the command that the page gives redoes them, however they were steered", async () => {
    const log = join(scratchFolder(), "steering.jsonl");
    writeFileSync(log, '{"format":1,"step":1,"set":{"analysis.fickle.most":["1"]}}\n');
    const { status, cwd } = await runBall(`max_step=4 analysis.tasks=fickle ${FICKLE} --replay ${log}`);
    expect(status).toBe(1);
    await open(join(cwd, "out"));
    await untilState("finished");
    await page.getByText("3 failures").waitFor();
    expect(await card("fickle").locator(".failure").allTextContents()).toEqual([
      "Failed on steps 2 and 4: an even value is too large",
      "Failed on step 3: an odd value is too large",
    ]);
    const [, command] = /boxcar (.*)/.exec(await card("fickle").locator(".failure-list .note").innerText()) ?? [];
    const redone = await boxcar(words(command.replace("OPTION=VALUE", "most=9")));
    expect(redone.status, redone.stderr).toBe(0);
    await card("fickle").getByText("step 4", { exact: true }).waitFor();
    await card("fickle").getByText("4 of at most 9").waitFor();
    expect(readFileSync(join(cwd, "out/analysis/fickle/00001/greatest.txt"), "utf8")).toBe("1 of at most 1");
    await page.locator(".failures").waitFor({ state: "hidden" });
    expect(await card("fickle").locator(".failure").count()).toBe(0);
  });
});
