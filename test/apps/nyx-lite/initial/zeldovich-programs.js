import { Flow } from "#apps/nyx-lite/initial/perturbations/flow";
import { addLatticeParticles } from "#apps/nyx-lite/initial/perturbations/lattice";
import { Box, BoxArray, DistributionMap, Geometry, ParticleContainer } from "#src/amr/index";

export const power = (k) => 3 / (1 + k * k);
export const VELOCITY_FACTOR = 64;

/** Collective. For each case, every particle as [x, y, z, id, mass, xvel, yvel, zvel], in order of id. */
export function particlesOf(comm, { cases }) {
  return cases.map(({ size, corner = [0, 0, 0], lo, hi, maxGridSize = 32, seed = 1, fixedAmplitude = false }) => {
    const geometry = new Geometry(Box.ofSize(size).shift(corner), { lo, hi });
    const boxes = BoxArray.chop(geometry.domain, { maxGridSize });
    const owners = DistributionMap.balanced(boxes, comm.size);
    const particles = new ParticleContainer(comm, geometry, boxes, owners, ["mass", "xvel", "yvel", "zvel"]);
    const flow = new Flow(particles, { power, velocityFactor: VELOCITY_FACTOR, seed, fixedAmplitude });
    addLatticeParticles(particles, flow, 5);
    const rows = [...particles.localTiles()].flatMap((tile) => {
      const columns = particles.columns.map((name) => tile.column(name));
      return Array.from({ length: tile.count }, (_, n) => columns.map((column) => column[n]));
    });
    const all = comm.allGather(rows).flat();
    return all.sort((a, b) => a[3] - b[3]);
  });
}
