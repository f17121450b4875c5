// Kills runs at seeded moments, and checks that restarts end with an unbroken run's products, each made once.
//
//   npm run validate:faults -- [--kills 100] [--seed 1] [--served-kills 50] [--no-returns]
//
// --served-kills strike `boxcar serve` and its client, which needs gcc. Without --no-returns it then
// stops and starts a reader 20 times in one run.
// test/run/restart/kills.full.test.ts has a few rounds.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { checkFolder, killedRun, randomFrom, unbroken, until, watched } from "../test/run/restart/kills.js";
import { killedServedRun, unbrokenServed } from "../test/serve/kills.js";
import { compileC } from "../test/serve/support.js";
import { hasProgram, hasTransport, TRANSPORTS } from "../test/support/optional.js";
import { boxcar, filesUnder, project } from "../test/support/process.js";
import { runIn, stepsOf, words } from "../test/support/runs.js";
import makeScratch from "../test/support/scratch-setup.js";

const KILLS_A_RUN = 7;
const RETURNS = 20;

const { values } = parseArgs({
  options: {
    kills: { type: "string", default: "100" },
    "served-kills": { type: "string", default: "50" },
    seed: { type: "string", default: "1" },
    "no-returns": { type: "boolean" },
  },
});
const removeScratch = makeScratch();
process.on("exit", (status) =>
  status === 0 ? removeScratch() : console.log(`The runs are in ${process.env.BOXCAR_TEST_SCRATCH}`),
);

const [random, transports, expected] = [
  randomFrom(Number(values.seed)),
  TRANSPORTS.filter(hasTransport),
  await unbroken(),
];
const tally = { simulation: 0, rank: 0, reader: 0 };
for (let round = 0, left = Number(values.kills); left > 0; round++) {
  const transport = transports[round % transports.length];
  const struck = await killedRun({ random, kills: Math.min(left, KILLS_A_RUN), transport, expected });
  for (const victim of struck) tally[victim]++;
  left -= struck.length;
  console.log(`same  ${transport}: killed ${struck.join(", ") || "nothing"}`);
}
console.log(
  `${values.kills} kills: ${tally.simulation} of the simulation, ${tally.rank} of one of its MPI ranks, ${tally.reader} of a reader`,
);

if (Number(values["served-kills"]) > 0 && hasProgram("gcc")) {
  const program = await compileC("gcc", "test/serve/client.c");
  const expected = await unbrokenServed(program);
  const victims = [];
  for (let left = Number(values["served-kills"]); left > 0; ) {
    const struck = await killedServedRun({ program, random, kills: Math.min(left, KILLS_A_RUN), expected });
    victims.push(...struck);
    left -= struck.length;
    console.log(`same  served: killed ${struck.join(", ") || "nothing"}`);
  }
  const servers = victims.filter((victim) => victim === "server").length;
  console.log(`${victims.length} kills: ${servers} of the server, ${victims.length - servers} of its client`);
}
if (values["no-returns"]) process.exit();

// Under `block` the simulation waits for each reader, so the run lasts for all of them.
const keys =
  "max_step=200 amr.check_int=100 amr.plot_int=50 amr.n_cell=64 64 32 amr.max_grid_size=32 analysis.queue_bytes=3M analysis.tasks=away";
const command = (more) => [
  "exec",
  project("test/run/programs/churn.js"),
  project("test/run/programs/churn.inputs"),
  ...words(`${keys} ${more}`),
];
const plain = await runIn(command(""));
const running = runIn(
  command("analysis.away.place=attach analysis.policy=block analysis.away.pause=30 analysis.attach_wait=10m"),
);
const [simulation, resident] = [watched(running), []];
try {
  for (let visit = 1; visit <= RETURNS; visit++) {
    const [reader, before] = [watched(boxcar(["attach", running.out])), stepsOf(running.out, "away").length];
    await until("the reader to do some steps", () => reader.ending || stepsOf(running.out, "away").length > before + 4);
    process.kill(reader.pid, visit % 2 === 0 ? "SIGKILL" : "SIGTERM");
    await until("the reader to end", () => reader.ending);
    assert.equal(reader.ending.status, visit % 2 === 0 ? null : 75, reader.said);
    resident.push(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${simulation.pid}/status`, "utf8"))[1] / 1024);
  }
  assert.equal((await boxcar(["attach", running.out])).status, 0);
  assert.equal((await running).status, 0, simulation.said);
} finally {
  running.child.kill("SIGKILL");
}
checkFolder(running.out, filesUnder(join(plain.out, "analysis")));
const cellsOf = ({ out }) => filesUnder(join(out, "plt00200/Level_0"));
assert.deepEqual(cellsOf(running), cellsOf(plain));
// Each reader takes 5 MiB or more of snapshots, so a leak of those would add 75 MiB.
const [early, late] = [resident[4], resident.at(-1)].map(Math.round);
assert(late - early < 25, `the simulation grew from ${early} to ${late} MiB`);
console.log(
  `same  a reader stopped or killed ${RETURNS} times; the simulation held ${early} MiB after the 5th and ${late} after the last`,
);
