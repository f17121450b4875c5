// Times the cloud-in-cell deposit and gather on one rank, for one particle a cell, clustered as a lognormal field is.
//
//   node bench/deposit.js [--size 128] [--box 32] [--repeat 5]
//
// The baseline adds the same shares with no care for exactness, ranks or boxes, in a plain loop over one array.
import { parseArgs } from "node:util";
import { CloudInCell, MultiFab, positionsOf } from "#src/amr/index";
import { clusteredParticles } from "./clustered-particles.js";
import { inTurn, machine, timeCall } from "./support.js";
import { reportTarget } from "./target.js";

const { values: flags } = parseArgs({
  options: {
    size: { type: "string", default: "128" },
    box: { type: "string", default: "32" },
    repeat: { type: "string", default: "5" },
  },
});
const side = Number(flags.size);

/** The array has a layer of cells round the domain. */
function plainDeposit([x, y, z], masses, sums) {
  const row = side + 2;
  for (let n = 0; n < masses.length; n++) {
    const i = (x[n] + 0.5) | 0;
    const j = (y[n] + 0.5) | 0;
    const k = (z[n] + 0.5) | 0;
    const fx = x[n] + 0.5 - i;
    const fy = y[n] + 0.5 - j;
    const fz = z[n] + 0.5 - k;
    for (let corner = 0; corner < 4; corner++) {
      const at = i + row * (j + (corner & 1) + row * (k + (corner >> 1)));
      const share = masses[n] * (corner & 1 ? fy : 1 - fy) * (corner >> 1 ? fz : 1 - fz);
      sums[at] += share * (1 - fx);
      sums[at + 1] += share * fx;
    }
  }
}

const particles = clusteredParticles(side, Number(flags.box));
const [clouds, tiles, count] = [new CloudInCell(particles), [...particles.localTiles()], particles.count()];
const density = new MultiFab(particles.comm, particles.boxes, particles.owners);
const force = density.like({ components: 3, ghosts: 1 });
const sums = new Float64Array((side + 2) ** 3);
const found = force.components.map(() => new Float64Array(Math.max(...tiles.map((tile) => tile.count))));
force.fill(1);

const works = {
  "Cloud-in-cell deposit": () => clouds.deposit((tile) => tile.column("mass"), density),
  "A plain, inexact deposit": () => {
    sums.fill(0);
    for (const tile of tiles) plainDeposit(positionsOf(tile), tile.column("mass"), sums);
  },
  "Cloud-in-cell gather of three components": () => {
    for (const tile of tiles) clouds.interpolate(force, tile, found);
  },
};
const trials = Object.fromEntries(Object.entries(works).map(([name, work]) => [name, () => timeCall(work)]));
// The first rounds include compiling.
inTurn(3, trials);
const runs = inTurn(flags.repeat, trials);
if (Math.abs(density.sum() / count - 1) > 1e-12) throw new Error("the deposit has lost mass");

console.log(machine());
for (const [name, rounds] of Object.entries(runs)) {
  const values = rounds.map(({ cpuSeconds }) => (1e9 * cpuSeconds) / count);
  reportTarget({ work: `${name}, ${side}³ clustered particles`, measure: "CPU ns a particle", values });
}
