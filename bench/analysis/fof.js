// A friends-of-friends catalog of particles in memory, on one rank, against scipy's k-d tree and connected components.
//
//   node bench/analysis/fof.js [--size 256] [--repeat 3] [--particles PLOTFILE]
//
// The particles of a periodic, cubic plotfile are repeated until there are about size^3. Without one, they are those of a
// small run to z = 0. Boxcar measures every halo too; scipy only labels the groups.
import { appendFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { friendsOfFriends } from "#analysis/reeber/index";
import { Box, BoxArray, DistributionMap, Geometry, ParticleContainer, Snapshot } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { formatArrayHeader, openInput } from "#src/io/index";
import { particleTilesOf } from "#src/task/index";
import {
  BOXCAR,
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

function smallRun() {
  const out = join(scratchFolder(), "run");
  const keys = ["amr.n_cell=64 64 64", "geometry.prob_hi=100 100 100"];
  timeProcess([...BOXCAR, "run", here("../examples/halos/inputs"), ...keys, "--out", out]);
  const plotfiles = readdirSync(out).filter((name) => name.startsWith("plt"));
  return join(out, plotfiles.sort().at(-1));
}

function repeated(path) {
  const comm = Communicator.solo();
  const unit = openInput(comm, path);
  const tiles = particleTilesOf(unit, "DM");
  const count = tiles.reduce((sum, tile) => sum + tile.count, 0);
  const copies = Math.max(1, Math.round(flags.size / Math.cbrt(count)));
  const { lo, lengths, domain } = unit.geometry;
  const geometry = new Geometry(Box.ofSize(copies * domain.size[0]), { hi: lengths.map((side) => copies * side) });
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize: 64 });
  const level = { geometry, boxes, owners: DistributionMap.balanced(boxes, 1), step: 0 };
  const { reals } = unit.particles("DM");
  const particles = new ParticleContainer(comm, geometry, boxes, level.owners, reals);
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
  const header = { step: 0, time: 0, attributes: unit.attributes, fields: [], species: [{ name: "DM", reals }] };
  return new Snapshot(comm, header, [level], { particles: () => particles });
}

function round() {
  const snapshot = repeated(flags.particles);
  globalThis.gc();
  globalThis.gc();
  const before = process.memoryUsage.rss();
  const { result, ...times } = timeCall(() => friendsOfFriends(snapshot).catalog);
  const { halos, conventions } = result;
  const bytes = (1024 * process.resourceUsage().maxRSS - before) / conventions.totalParticles;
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
  const plotfile = flags.particles ?? smallRun();
  const positions = join(scratchFolder(), "positions.npy");
  const side = savePositions(repeated(plotfile), positions);
  const resultOf = (command) => JSON.parse(timeProcess(command).stdout);
  const words = ["--round", "--size", flags.size, "--particles", plotfile];
  let ours;
  const runs = inTurn(flags.repeat, {
    Boxcar() {
      ours = resultOf([process.execPath, "--expose-gc", here("analysis/fof.js"), ...words]);
      return ours;
    },
    ...(hasScipy() && {
      scipy: () => resultOf([PYTHON, here("analysis/fof.py"), positions, `${side}`, `${ours.linkingLength}`]),
    }),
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
}

if (flags.round) console.log(JSON.stringify(round()));
else compare();
