// A run with sidecars and an attached job, killed again and again and always restarted, against an unbroken run.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { philox, uniform } from "#apps/nyx-lite/initial/philox";
import { familyOf, survivorsOf } from "../../support/descendants.js";
import { boxcar, filesUnder, project, scratchFolder } from "../../support/process.js";
import { endingsOf, on, runIn, words } from "../../support/runs.js";

const CHURN = ["exec", project("test/run/programs/churn.js"), project("test/run/programs/churn.inputs")];
/** A kill counts as a try of the task that it strikes, and here none is the task's fault. */
const PLACED =
  "analysis.away.place=attach analysis.pdf.place=attach analysis.retries=1000 analysis.attach_wait=10m " +
  "churn.pause=8 analysis.here.pause=5 analysis.beside.pause=10 analysis.away.pause=10";
/** The reader brings this one. It begins whenever the reader first comes, and must miss nothing from then on. */
const BROUGHT = `analysis.tasks=away pdf external analysis.external.module=${project("test/run/programs/chain.js")}`;
/** Anything that takes longer than this to happen has hung. */
const PATIENCE_MS = 120_000;

/** Numbers in [0, 1). */
export function randomFrom(seed) {
  let count = 0;
  return () => {
    const block = Uint32Array.of(count++, 0, 0, 0);
    philox(seed, block);
    return uniform(block[0], block[1]);
  };
}

export async function until(what, isSo) {
  for (const deadline = Date.now() + PATIENCE_MS; !isSo(); await setTimeout(2))
    assert(Date.now() < deadline, `hung while waiting for ${what}`);
}

/** The products of the run with every task in situ, on one rank. */
export async function unbroken(keys = "") {
  const { status, stderr, out } = await runIn([...CHURN, ...words(keys)]);
  assert.equal(status, 0, stderr);
  return filesUnder(join(out, "analysis"));
}

/** A command that is under way, with what it has said so far, and at last how it ended. */
export function watched(running) {
  const job = { pid: running.child.pid, said: "", ending: undefined };
  running.child.stderr.on("data", (text) => {
    job.said += text;
  });
  running.then((ending) => Object.assign(job, { ending }));
  return job;
}

function signal(pid, name) {
  try {
    process.kill(pid, name);
    return true;
  } catch {
    return false;
  }
}

const textOf = (path) => (existsSync(path) ? readFileSync(path, "utf8") : "");

/**
 * One run, with up to `kills` SIGKILLs: of the simulation's process or launcher, of one of its ranks, or of the reader or
 * one of its ranks. It throws if anything is amiss, and gives whom it killed.
 */
export async function killedRun({ random, kills, transport, expected, keys = "" }) {
  const [cwd, struck] = [scratchFolder(), []];
  const out = join(cwd, "out");
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const lines = () => textOf(join(out, "ledger.jsonl")).split("\n").length;
  const startSimulation = () => {
    const [ranks, sidecars] = pick([
      [2, 1],
      [2, 1],
      [3, 1],
      [3, 2],
      [2, 0],
    ]);
    const line = `${PLACED} ${keys} --restart --ranks ${ranks} --sidecars ${sidecars}`;
    return watched(runIn([...CHURN, ...words(line)], { cwd, ...on(transport, ranks) }));
  };
  const startReader = () => {
    const [ranks, where] = [pick([1, 2]), pick(["threads", transport])];
    return watched(boxcar(["attach", "out", ...words(`${BROUGHT} --ranks ${ranks}`)], { cwd, ...on(where, ranks) }));
  };
  let [simulation, reader] = [startSimulation(), startReader()];
  const isOver = () => {
    // A reader may have met a run, and not yet said so, when that was killed.
    if (reader.ending && reader.said.includes("has gone")) reader = startReader();
    return simulation.ending || reader.ending;
  };
  try {
    while (struck.length < kills) {
      // Most moments follow the ledger, so that they fall where work is being done. The others fall on a start.
      const line = random() < 0.8 ? lines() + random() * (400 / kills) : 0;
      await until("the ledger to grow", () => isOver() || lines() >= line);
      await setTimeout(random() * (line > 0 ? 15 : 700));
      if (isOver()) break;

      const victim = pick(["simulation", "rank", "reader"]);
      const job = victim === "reader" ? reader : simulation;
      const family = familyOf(job.pid);
      const ranks = family.filter((pid) => textOf(`/proc/${pid}/cmdline`).startsWith(process.execPath));
      const pid = (victim === "simulation" ? undefined : pick(ranks)) ?? job.pid;
      if (!signal(pid, "SIGKILL")) continue;
      struck.push(victim === "rank" && pid === job.pid ? "simulation" : victim);
      await until(`the ${victim}'s job to end`, () => job.ending && survivorsOf(family).length === 0);
      if (job === simulation && reader.said.includes("attached to")) {
        const readers = familyOf(reader.pid);
        await until("the reader to notice", () => reader.ending && survivorsOf(readers).length === 0);
        const hadFinished = JSON.parse(textOf(join(out, "run.json"))).end?.finished && reader.ending.status === 0;
        if (!hadFinished) assert.match(`${reader.ending.status} ${reader.said}`, /^[1-9].*has gone.*whole step/s);
      }
      if (simulation.ending) simulation = startSimulation();
      if (reader.ending) reader = startReader();
    }
    await until("the run to finish", () => simulation.ending || (isOver() && reader.ending?.status !== 0));
    assert.equal(simulation.ending?.status, 0, `${simulation.said}\nThe reader: ${reader.said}`);
    if (reader.said.includes("attached to")) {
      await until("the reader to finish", () => reader.ending);
      assert.equal(reader.ending.status, 0, reader.said);
    }
  } finally {
    const left = [simulation, reader].flatMap((job) => (job.ending ? [] : familyOf(job.pid)));
    for (const pid of left) signal(pid, "SIGKILL");
    await until("the last jobs to end", () => simulation.ending && reader.ending);
  }
  checkFolder(out, expected);
  return struck;
}

export function checkFolder(out, expected) {
  const all = Object.entries(filesUnder(join(out, "analysis")));
  assert.deepEqual(Object.fromEntries(all.filter(([name]) => !name.startsWith("external/"))), expected);
  const cellsOf = (files, task) =>
    files.filter(([name]) => name.startsWith(task) && name.endsWith("cells")).map(([, hash]) => hash);
  const [brought, every] = [cellsOf(all, "external/"), cellsOf(all, "away/")];
  assert.deepEqual(brought, every.slice(every.length - brought.length));

  const folders = readdirSync(join(out, "analysis")).flatMap((task) =>
    readdirSync(join(out, "analysis", task)).map((label) => `${task} ${Number(label)} done`),
  );
  assert.deepEqual(
    endingsOf(out)
      .map(({ task, step, status }) => `${task} ${step} ${status}`)
      .sort(),
    folders.sort(),
  );
  assert.deepEqual(
    readdirSync(out).filter((name) => /^(spilled|kept|run\.lock|attach\.(json|secret))$|\.temp$/.test(name)),
    [],
  );
}
