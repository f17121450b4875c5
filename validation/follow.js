// Follows a running real Nyx, with a kill of the follower on the way, and compares with an offline pass over its files.
//
//   node validation/follow.js NYX DECK [key=value ...]
//
// NYX is the path of Nyx's program, and the overrides are for it. It builds nothing: run `npm run build` first.
import assert from "node:assert/strict";
import { readdirSync, symlinkSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { watched } from "../test/run/restart/kills.js";
import { boxcar, execute, filesUnder, scratchFolder } from "../test/support/process.js";
import { endingsOf, stepsOf, words } from "../test/support/runs.js";
import makeScratch from "../test/support/scratch-setup.js";

const TASKS = ["halos", "spectrum", "pdf", "merger-tree"];
const KEYS = words(`analysis.tasks=${TASKS.join(" ")} analysis.halos.boundary=1.2 analysis.halos.peak=1.3`);
const OUTPUT = words("max_step=8 amr.plot_files_output=1 amr.plot_file=followed amr.plot_int=1 amr.check_int=3");

const [program, deck, ...overrides] = process.argv.slice(2);
if (!deck) {
  console.error("Usage: node validation/follow.js NYX DECK [key=value ...]");
  process.exit(2);
}
process.on("exit", makeScratch());
const [cwd, followed, offline] = [scratchFolder(), scratchFolder(), scratchFolder()];
// Nyx seeks the files that a deck names in its working directory.
for (const file of readdirSync(dirname(deck), { withFileTypes: true }).filter((entry) => !entry.isDirectory()))
  symlinkSync(resolve(dirname(deck), file.name), join(cwd, file.name));

const follow = (flags) => boxcar(["follow", cwd, ...KEYS, "--out", followed, ...words(flags)]);
let follower = follow("");
const running = execute([resolve(program), basename(deck), ...OUTPUT, ...overrides], { cwd });
const nyx = watched(running);
const done = () => stepsOf(followed, TASKS.at(-1)).filter((name) => !name.startsWith(".")).length;
try {
  while (!nyx.ending && done() < 2) await setTimeout(20);
  follower.child.kill("SIGKILL");
  await follower;
  follower = follow("--ranks 2");
  const { status, stdout, stderr } = await running;
  assert.equal(status, 0, stdout.slice(-2000) + stderr);
  const whileRunning = done();
  follower.child.kill("SIGTERM");
  await follower;
  assert(whileRunning > 2, "Nyx ended too soon to be followed; give it a larger max_step");
  for (const ending of [await follow("--wait 0"), await boxcar(["analyze", cwd, ...KEYS, "--out", offline])])
    assert.equal(ending.status, 0, ending.stderr);

  const products = filesUnder(join(followed, "analysis"));
  assert.deepEqual(products, filesUnder(join(offline, "analysis")));
  const endings = (out) => endingsOf(out).map(({ task, step, status }) => `${task} ${step} ${status}`);
  assert.deepEqual(endings(followed), endings(offline));
  console.log(
    `${done()} plotfiles, ${whileRunning} of them while Nyx ran: each task done once, ` +
      `and all ${Object.keys(products).length} products have the bytes of the offline pass`,
  );
} finally {
  for (const { child } of [follower, running]) child.kill("SIGKILL");
}
