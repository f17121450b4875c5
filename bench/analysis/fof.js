// A friends-of-friends catalog of particles in memory, on one rank, against scipy's k-d tree and connected components.
//
//   node bench/analysis/fof.js [--size 256] [--repeat 3] [--particles PLOTFILE]
//
// By default 40% of the particles are in NFW halos, as in an N-body run today, and the rest are uniform. --particles
// repeats those of a periodic, cubic plotfile instead. Boxcar measures every halo too; scipy only labels the groups.
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { friendsOfFriends } from "#analysis/reeber/index";
import { philox, uniform } from "#apps/nyx-lite/initial/philox";
import { Box, BoxArray, DistributionMap, Geometry, ParticleContainer, Snapshot } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { formatArrayHeader, openInput } from "#src/io/index";
import { particleTilesOf } from "#src/task/index";
import {
  hasScipy,
  here,
  inTurn,
  machine,
  median,
  PYTHON,
  printTable,
  scratchFolder,
  spread,
  timeCall,
  timeProcess,
} from "../support.js";
import { reportTarget, speedUps } from "../target.js";

const { values: flags } = parseArgs({
  options: {
    size: { type: "string", default: "256" },
    repeat: { type: "string", default: "3" },
    particles: { type: "string" },
    // Each round is a process of its own, so that its peak memory is its own.
    round: { type: "boolean" },
  },
});

const UNBALANCED = "scipy with balanced_tree=False";

const comm = Communicator.solo();

function emptySnapshot(side, hi, reals, attributes = {}) {
  const geometry = new Geometry(Box.ofSize(side), { hi });
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize: 64 });
  const level = { geometry, boxes, owners: DistributionMap.balanced(boxes, 1), step: 0 };
  const particles = new ParticleContainer(comm, geometry, boxes, level.owners, reals);
  const header = { step: 0, time: 0, attributes, fields: [], species: [{ name: "DM", reals }] };
  return new Snapshot(comm, header, [level], { particles: () => particles });
}

/** Halos of 20 to 20,000 particles with dn / dM ~ M^-2, concentration 5, and 200 times the mean density. */
function withHalos(side) {
  const snapshot = emptySnapshot(side, undefined, ["mass", "xvel", "yvel", "zvel"]);
  const particles = snapshot.particles("DM");
  const words = new Uint32Array(4);
  let draws = 0;
  const random = () => {
    words.fill(0)[0] = ++draws;
    philox(3, words);
    return uniform(words[0], words[1]);
  };
  let id = 0;
  const add = (x, y, z) => {
    particles.add([x, y, z, ++id, 1, x, y, z]);
    if (id % 2 ** 18 === 0) particles.redistributePending();
  };
  while (id < 0.4 * side ** 3) {
    const size = Math.floor(1 / (1 / 20 - random() * (1 / 20 - 1 / 20_000)));
    const radius = Math.cbrt(size / ((200 * 4 * Math.PI) / 3));
    const [x, y, z] = [0, 1, 2].map(() => side * random());
    for (let added = 0; added < size; ) {
      // By rejection: the mass in a shell goes as s / (1 + s)^2, which is at most 1/4.
      const scaled = 5 * random();
      if (random() / 4 > scaled / (1 + scaled) ** 2) continue;
      const r = (radius * scaled) / 5;
      const along = r * (2 * random() - 1);
      const across = Math.sqrt(r * r - along * along);
      const angle = 2 * Math.PI * random();
      add(x + across * Math.cos(angle), y + across * Math.sin(angle), z + along);
      added++;
    }
  }
  while (id < side ** 3) add(side * random(), side * random(), side * random());
  particles.redistributePending();
  return snapshot;
}

function repeated(path) {
  const unit = openInput(comm, path);
  const tiles = particleTilesOf(unit, "DM");
  const count = tiles.reduce((sum, tile) => sum + tile.count, 0);
  const copies = Math.max(1, Math.round(flags.size / Math.cbrt(count)));
  const { lo, lengths, domain } = unit.geometry;
  const hi = lengths.map((side) => copies * side);
  const snapshot = emptySnapshot(copies * domain.size[0], hi, unit.particles("DM").reals, unit.attributes);
  const particles = snapshot.particles("DM");
  Box.ofSize(copies).forEachCell((i, j, k) => {
    const shifts = [
      ...[i, j, k].map((n, axis) => n * lengths[axis] - lo[axis]),
      count * (i + copies * (j + copies * k)),
    ];
    for (const { columns } of tiles) {
      particles.addAll(columns.map((column, n) => (n < 4 ? column.map((value) => value + shifts[n]) : column)));
      particles.redistributePending();
    }
  });
  return snapshot;
}

const input = () => (flags.particles ? repeated(flags.particles) : withHalos(Number(flags.size)));

function round() {
  const before = process.memoryUsage.rss();
  const snapshot = input();
  globalThis.gc();
  globalThis.gc();
  const { result, ...times } = timeCall(() => friendsOfFriends(snapshot).catalog);
  const { halos, conventions } = result;
  // Whatever the making of the input left behind counts against us.
  const inputBytes = 8 * snapshot.particles("DM").columns.length;
  const bytes = (1024 * process.resourceUsage().maxRSS - before) / conventions.totalParticles - inputBytes;
  const members = halos.reduce((sum, { particles }) => sum + particles, 0);
  return { ...times, bytes, halos: halos.length, members, linkingLength: conventions.linkingLength };
}

function savePositions(snapshot, path) {
  writeFileSync(path, formatArrayHeader("f8", [snapshot.particles("DM").count(), 3]));
  for (const { count, columns } of particleTilesOf(snapshot, "DM"))
    appendFileSync(
      path,
      new Float64Array(3 * count).map((_, n) => columns[n % 3][Math.floor(n / 3)]),
    );
  return snapshot.geometry.lengths[0];
}

function compare() {
  const positions = join(scratchFolder(), "positions.npy");
  const side = savePositions(input(), positions);
  const resultOf = (command) => JSON.parse(timeProcess(command).stdout);
  const words = ["--round", "--size", flags.size, ...(flags.particles ? ["--particles", flags.particles] : [])];
  let ours;
  const scipy = (tree) =>
    resultOf([PYTHON, here("analysis/fof.py"), positions, `${side}`, `${ours.linkingLength}`, tree]);
  const runs = inTurn(flags.repeat, {
    Boxcar() {
      ours = resultOf([process.execPath, "--expose-gc", here("analysis/fof.js"), ...words]);
      return ours;
    },
    ...(hasScipy() && { scipy: () => scipy("default"), [UNBALANCED]: () => scipy("unbalanced") }),
  });
  console.log(machine());
  printTable(
    Object.entries(runs).map(([name, all]) => {
      const { halos, members, cpuSeconds } = median(all);
      return { Finder: name, Halos: `${halos}`, Members: `${members}`, Time: spread(all), "CPU s": cpuSeconds };
    }),
  );
  const work = `Friends-of-friends, ${flags.size}^3`;
  const bytes = runs.Boxcar.map((run) => run.bytes);
  reportTarget({ work, measure: "bytes a particle beyond the input", values: bytes, atMost: 100 });
  if (!runs.scipy) return;
  if (runs.scipy[0].halos !== ours.halos || runs.scipy[0].members !== ours.members)
    throw new Error("Boxcar and scipy found different groups");
  reportTarget({ work, measure: "times as fast as scipy", values: speedUps(runs.Boxcar, runs.scipy), atLeast: 5 });
  reportTarget({ work, measure: `times as fast as ${UNBALANCED}`, values: speedUps(runs.Boxcar, runs[UNBALANCED]) });
}

if (flags.round) console.log(JSON.stringify(round()));
else compare();
