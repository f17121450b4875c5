// A clustered box at z = 3, of any size, without evolving to it: the particles of Nyx's 32³ Lyman-alpha box, tiled.
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Communicator } from "#src/comm/index";
import { openPlotfile } from "#src/io/index";
import { BOXCAR, here, scratchFolder } from "../support.js";

/** Flags for `parseArgs`: the small box's deck, and its plotfile at z = 3. */
export const BOX_FLAGS = {
  deck: { type: "string", default: here("../../shared/nyx/decks/lya32/inputs.rt") },
  particles: { type: "string", default: here("../../shared/nyx/runs/lya32/plt00325") },
};

/** Writes a `.nyx` file, and gives the deck and its overrides. The start takes the gas's share out of each mass, so it is put back. */
export function tiledBox(flags, side) {
  if (!existsSync(flags.deck) || !existsSync(flags.particles)) {
    console.error("Name Nyx's LyA/inputs.rt with --deck, and its plotfile at z = 3 with --particles.");
    process.exit(2);
  }
  const snapshot = openPlotfile(Communicator.solo(), flags.particles);
  const [{ omegaBaryon, omegaMatter }, length] = [snapshot.attributes.cosmology, snapshot.geometry.hi[0]];
  const [tiles, particles] = [side / snapshot.geometry.domain.size[0], snapshot.particles("DM")];
  const rows = [...particles.localTiles()].flatMap((tile) => {
    const columns = particles.columns.filter((name) => name !== "id").map((name) => tile.column(name));
    return Array.from({ length: tile.count }, (_, n) => columns.slice(0, 7).map((column) => column[n]));
  });
  const [path, head] = [join(scratchFolder(), "box.nyx"), Buffer.alloc(16)];
  head.writeBigInt64LE(BigInt(rows.length * tiles ** 3));
  head.writeInt32LE(3, 8);
  head.writeInt32LE(4, 12);
  writeFileSync(path, head);
  for (let n = 0; n < tiles ** 3; n++) {
    const [i, j, k] = [1, tiles, tiles * tiles].map((stride) => length * (Math.floor(n / stride) % tiles));
    const shifted = rows.flatMap(([x, y, z, mass, ...velocity]) => [
      x + i,
      y + j,
      z + k,
      mass / (1 - omegaBaryon / omegaMatter),
      ...velocity,
    ]);
    appendFileSync(path, Float64Array.from(shifted));
  }
  const thrice = (value) => `${value} ${value} ${value}`;
  const keys = `amr.n_cell=${thrice(side)} geometry.prob_hi=${thrice(tiles * length)} nyx.initial_z=3 amr.plot_files_output=0`;
  return [resolve(flags.deck), `nyx.binary_particle_file=${path}`, ...keys.split(" ")];
}

/** A run for `inSlices`. The time runs from the end of step `skipped` to the end of the last. */
export function jobOf(launcher, box, steps, keys, skipped = 0) {
  const out = scratchFolder();
  const rows = () =>
    existsSync(join(out, "steps.csv")) ? readFileSync(join(out, "steps.csv"), "utf8").split("\n").length - 2 : 0;
  const command = [
    ...launcher,
    ...BOXCAR,
    "run",
    ...box,
    `max_step=${steps}`,
    ...keys.split(" ").filter(Boolean),
    "--out",
    out,
  ];
  return { out, command, hasBegun: () => rows() > skipped, hasEnded: () => rows() > steps };
}
