// A simulation in C and its server, each killed again and again and always restarted, against an unbroken run.
import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { until, watched } from "../run/restart/kills.js";
import { boxcar, execute, filesUnder, project, scratchFolder } from "../support/process.js";
import { endingsOf, rowsOf, words } from "../support/runs.js";
import { CENSUS, read } from "./support.js";

const LAST_STEP = 60;
const RETRY_MS = 200;
/** A kill counts as a try of the task that it strikes. The small queue makes snapshots spill. */
const KEYS = words(
  `${CENSUS} analysis.tasks=census dump analysis.dump.module=${project("test/serve/dump.js")} analysis.census.every=3 ` +
    "analysis.dump.interval=1 analysis.retries=1000 analysis.queue_bytes=20K --out out",
);

/** The products of a run that nothing disturbs. `program` is client.c, compiled. */
export async function unbrokenServed(program) {
  const cwd = scratchFolder();
  const { status, stderr } = await boxcar(["serve", ...KEYS, "--", program, `last=${LAST_STEP}`], { cwd });
  assert.equal(status, 0, stderr);
  return filesUnder(join(cwd, "out/analysis"));
}

/** One run, with up to `kills` SIGKILLs of either side. It throws if anything is amiss, and gives whom it killed. */
export async function killedServedRun({ program, random, kills, expected }) {
  const cwd = scratchFolder();
  const out = join(cwd, "out");
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const offers = () => (existsSync(join(cwd, "log")) ? read(cwd, "log").split(":u").length : 0);
  const starters = {
    server: () => boxcar(["serve", ...KEYS, "--restart", "--ranks", pick(["1", "2"])], { cwd }),
    client: () =>
      execute([program, ...words(`last=${LAST_STEP} save=7 resume=1 pause=5`)], {
        cwd,
        env: {
          BOXCAR_SERVER: "out",
          BOXCAR_WAIT: "120",
          BOXCAR_ON_LOSS: "stop",
          BOXCAR_SHARED_MEMORY: pick(["0", "1"]),
        },
      }),
  };
  const jobs = {};
  const start = (name) => {
    const running = starters[name]();
    jobs[name] = Object.assign(watched(running), { child: running.child, started: Date.now() });
  };

  /** Restarts whichever has ended, as a batch script would, until a server has finished the run. */
  function isOver() {
    const { server, client } = jobs;
    if (server.ending?.status === 0) return true;
    if (server.ending && !server.ending.signal) assert.match(server.said, /the simulation has gone without finishing/);
    if (client.ending?.signal) assert.equal(client.ending.signal, "SIGKILL", client.said);
    if (server.ending) start("server");
    // A server that is finishing its queue refuses a second simulation, which then tries again.
    if (client.ending && Date.now() > client.started + RETRY_MS) start("client");
    return false;
  }

  const struck = [];
  start("server");
  start("client");
  try {
    while (struck.length < kills) {
      // Most moments follow an offer, so that they fall where work is being done. The others fall on a start.
      const offer = random() < 0.8 ? offers() + 1 + random() * (40 / kills) : 0;
      await until("an offer", () => isOver() || offers() >= offer);
      await setTimeout(random() * (offer > 0 ? 15 : 700));
      if (isOver()) break;
      const victim = pick(["server", "client"]);
      const job = jobs[victim];
      if (job.child.kill("SIGKILL")) struck.push(victim);
      await until(`the ${victim} to end`, () => job.ending);
    }
    await until("the run to finish", isOver);
  } finally {
    for (const { child } of Object.values(jobs)) child.kill("SIGKILL");
  }

  assert.deepEqual(filesUnder(join(out, "analysis")), expected);
  const endings = endingsOf(out).map(({ task, step, status }) => `${task}/${`${step}`.padStart(5, "0")} ${status}`);
  assert.deepEqual(
    endings.sort(),
    Object.keys(expected)
      .map((path) => path.replace(/\/[^/]*$/, " done"))
      .sort(),
  );
  assert.deepEqual(
    rowsOf(join(out, "steps.csv")).map(({ step }) => step),
    [...Array(LAST_STEP + 1).keys()],
  );
  assert.deepEqual(
    readdirSync(out).filter((name) => /^(spilled|kept|run\.lock|serve\..*)$|\.temp$/.test(name)),
    [],
  );
  return struck;
}
