// Snapshots that have only particles, and tasks that run on them.
import { Box, BoxArray, DistributionMap, Geometry, ParticleContainer, Snapshot } from "#src/amr/index";
import { NYX_BASE_UNITS } from "#src/io/index";
import { runningTasksOn } from "./task-runs.js";

export const COSMOLOGY = { omegaMatter: 0.3, omegaBaryon: 0.05, omegaRadiation: 0, h: 0.7 };

export const attributesAt = (scaleFactor) => ({ units: NYX_BASE_UNITS, cosmology: COSMOLOGY, scaleFactor });

/**
 * Collective. `particles` are rows of x, y, z, id and the reals. Boxes are dealt out in turn, so that neighbours are on
 * different ranks. With `refined`, every third particle is kept on a second level, whose boxes have other owners.
 */
export function particleSnapshot(comm, given) {
  const { particles, lo, hi, periodic, attributes = {}, step = 0, cells = 8, maxGridSize = 4, refined } = given;
  const { reals = ["mass", "xvel", "yvel", "zvel"] } = given;
  const containers = (refined ? [1, 2] : [1]).map((ratio, level) => {
    const geometry = new Geometry(Box.ofSize(cells).refine(ratio), { lo, hi, periodic });
    const boxes = BoxArray.chop(geometry.domain, { maxGridSize });
    const owners = new DistributionMap([...boxes].map((_, index) => (index + level + 1) % comm.size));
    return new ParticleContainer(comm, geometry, boxes, owners, reals);
  });
  if (comm.rank === 0)
    for (const [n, row] of particles.entries()) containers[Number(refined === true && n % 3 === 0)].add(row);
  for (const container of containers) container.redistribute();
  const levels = containers.map(({ geometry, boxes, owners }) => ({ geometry, boxes, owners, step }));
  const header = { step, time: 0, attributes, fields: [], species: [{ name: "DM", reals }] };
  return new Snapshot(comm, header, levels, { particles: (_, level) => containers[level] });
}

export const runTasks = runningTasksOn(particleSnapshot);
