// One job writes in a folder, whatever happens to the jobs or to the folder.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { filesUnder, project } from "../../support/process.js";
import { runIn, stepsOf, words } from "../../support/runs.js";
import { until } from "../restart/kills.js";

const slow = (line, options) =>
  runIn(
    ["exec", project("test/run/programs/slow.js"), project("test/run/programs/toy.inputs"), ...words(line)],
    options,
  );

async function live(flags = "") {
  const running = slow(`max_step=100000 analysis.pause=10 amr.plot_int=3 amr.check_int=4 ${flags}`);
  await until("a checkpoint", () => existsSync(join(running.out, "chk00004")));
  return { running, cwd: running.cwd, out: running.out, child: running.child };
}

/** A user without privileges may still be allowed a namespace of their own. */
const UNSHARE = ["unshare", ...(process.getuid() === 0 ? [] : ["-r"]), "-p", "-f", "--mount-proc"];
const hasNamespaces = spawnSync(UNSHARE[0], [...UNSHARE.slice(1), "true"]).status === 0;
if (!hasNamespaces && !process.env.CI) console.warn("unshare cannot make a PID namespace here, so one test is skipped");

test.skipIf(!hasNamespaces && !process.env.CI)("a live run keeps out one from another PID namespace", async () => {
  const { running, cwd, child } = await live();
  const second = await slow("--restart", { cwd, launcher: UNSHARE });
  child.kill("SIGTERM");
  expect(second).toMatchObject({ status: 2, stderr: expect.stringContaining(`in use by process ${child.pid}`) });
  expect((await running).status).toBe(75);
});

test("a suspended run keeps its lock where it can be seen, whatever the host's name, but not that of a copy", async () => {
  const { running, cwd, out, child } = await live();
  child.kill("SIGSTOP");
  const lock = JSON.parse(readFileSync(join(out, "run.lock"), "utf8"));
  writeFileSync(join(out, "run.lock"), JSON.stringify({ ...lock, host: "another-name" }));
  cpSync(out, join(cwd, "copy/out"), { recursive: true });
  const [second, copy] = await Promise.all([
    slow("--restart", { cwd }),
    slow("max_step=1", { cwd: join(cwd, "copy") }),
  ]);
  child.kill("SIGKILL");
  await running;
  expect([second.status, copy.status]).toEqual([2, 0]);
});

test.each(["", "--sidecars 1"])("a suspended run whose lock has been taken writes no more (%s)", async (flags) => {
  const { running, cwd, out, child } = await live(flags);
  child.kill("SIGSTOP");
  // A lock that does not say whose it is counts as silent after two seconds; one from another machine, after ten.
  writeFileSync(join(out, "run.lock"), "");
  expect((await slow("max_step=2", { cwd })).status).toBe(0);
  const isOfSecond = ([name]) => !name.includes(".old.") && !name.includes(".temp");
  const written = Object.entries(filesUnder(out)).filter(isOfSecond);
  child.kill("SIGCONT");
  expect(await running).toMatchObject({ status: 1, stderr: expect.stringContaining("stops without writing more") });
  expect(Object.entries(filesUnder(out)).filter(isOfSecond)).toEqual(written);
});

test("a run whose folder is renamed stops, says why, and can be restarted there", async () => {
  const { running, cwd, out, child } = await live("--sidecars 1");
  // Between two steps' writes, as far as a test can arrange it.
  await until("a product", () => stepsOf(out, "probe").includes("00005"));
  renameSync(out, join(cwd, "moved"));
  expect(await running).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("out has been renamed or removed"),
  });
  expect([readdirSync(cwd), child.exitCode]).toEqual([["moved"], 1]);
  renameSync(join(cwd, "moved"), out);
  expect((await slow("max_step=60 --restart", { cwd })).status).toBe(0);
  expect(stepsOf(out, "probe")).toHaveLength(61);
});
