// What it costs one rank of 16,384 to lay out 1024³ cells in 262,144 boxes, and to plan its share of the traffic.
//
//   node bench/scale/scale-plans.js [--repeat 3]
//
// Planning sends nothing, so the other ranks need not exist. Each role has a new process, whose peak memory is counted
// whole, Node's own included. The simulation's rank is rank 0, which also writes the manifest.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Box, firstLayout, Geometry, MultiFab, ParticleContainer, Snapshot } from "#src/amr/index";
import { pack } from "#src/sidecar/client/pack";
import { SnapshotReader } from "#src/sidecar/client/snapshot-reader";
import { here, inTurn, machine, printTable, scratchFolder, timeCall, timeProcess } from "../support.js";
import { middle, reportTarget } from "../target.js";
import { fftPlansOf, ghostPlanOf, rankAlone } from "./scale-support.js";

const [RANKS, SIDE, BOX_SIDE] = [16384, 1024, 16];
const geometry = new Geometry(Box.ofSize(SIDE));

const { values: flags } = parseArgs({
  options: { repeat: { type: "string", default: "3" }, role: { type: "string" }, manifest: { type: "string" } },
});

const regionOf = (length) => ({ buffer: new ArrayBuffer(length), offset: 0, length });

/** Of one field and one species, on rank 0. Every other box is said to have a particle for each cell. */
function manifestOf(comm, { boxes, owners }) {
  const header = { step: 1, time: 0, attributes: {}, fields: [{ name: "density", unit: "" }] };
  const snapshot = new Snapshot(
    comm,
    { ...header, species: [{ name: "DM", reals: [] }] },
    [{ geometry, boxes, owners, step: 1 }],
    {
      field: () => new MultiFab(comm, boxes, owners),
      particles: () => new ParticleContainer(comm, geometry, boxes, owners, []),
    },
  );
  comm.gather = () => {
    const tiles = Array.from({ length: RANKS }, () => [[[]]]);
    for (let box = 0; box < boxes.length; box++) tiles[owners.owner(box)][0][0].push(box, BOX_SIDE ** 3);
    return tiles;
  };
  return pack(snapshot, (lengths) => lengths.map(regionOf));
}

/** Each calls `timed` for each of its parts. */
const ROLES = {
  "A rank of the simulation"(timed) {
    const comm = rankAlone(0, RANKS);
    const layout = timed("Boxes and map", () => firstLayout({ geometry, maxGridSize: BOX_SIDE }, RANKS));
    timed("Ghost plan", () => ghostPlanOf(comm, layout, geometry));
    timed("FFT plans", () => fftPlansOf(comm, layout, geometry));
    const manifest = timed("Sidecar plan", () => manifestOf(comm, layout));
    writeFileSync(flags.manifest, manifest);
  },
  "One of 2,048 sidecars"(timed) {
    const [comm, manifest] = [rankAlone(1000, 2048), readFileSync(flags.manifest, "utf8")];
    const blocks = { fetch: (_reader, requests) => requests.map(({ length }) => regionOf(length)) };
    const reader = new SnapshotReader(comm, { call: () => blocks });
    const [layout] = timed("Sidecar plan", () => reader.open({ id: "00001", manifest })).levels;
    timed("Ghost plan", () => ghostPlanOf(comm, layout, geometry));
    timed("FFT plans", () => fftPlansOf(comm, layout, geometry));
  },
};

function play(role) {
  const parts = {};
  const { seconds, cpuSeconds } = timeCall(() =>
    ROLES[role]((name, work) => {
      const { seconds, result } = timeCall(work);
      parts[`${name}, s`] = seconds;
      return result;
    }),
  );
  const megabytes = (1024 * process.resourceUsage().maxRSS) / 1e6;
  console.log(JSON.stringify({ ...parts, "All, s": seconds, "CPU, s": cpuSeconds, "Peak, MB": megabytes }));
}

function compare() {
  const command = [
    process.execPath,
    here("scale/scale-plans.js"),
    "--manifest",
    join(scratchFolder(), "manifest.json"),
  ];
  const trial = (role) => [role, () => JSON.parse(timeProcess([...command, "--role", role]).stdout)];
  const roles = Object.entries(inTurn(flags.repeat, Object.fromEntries(Object.keys(ROLES).map(trial))));
  console.log(machine());
  const medians = (runs) => Object.keys(runs[0]).map((key) => [key, middle(runs.map((run) => run[key]))]);
  printTable(roles.map(([role, runs]) => ({ Role: role, ...Object.fromEntries(medians(runs)) })));
  const worst = (key) => roles[0][1].map((_, round) => Math.max(...roles.map(([, runs]) => runs[round][key])));
  const work = "Maps and plans for one rank of 16,384";
  reportTarget({ work, measure: "seconds", values: worst("All, s"), atMost: 2 });
  reportTarget({ work, measure: "MB", values: worst("Peak, MB"), atMost: 200 });
}

if (flags.role) play(flags.role);
else compare();
