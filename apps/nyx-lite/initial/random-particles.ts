/** Nyx's `RandomPerCell`, which its scaling tests start from: a particle at rest somewhere in each cell. */
import { type ParticleContainer, perAxis } from "../../../src/amr/index.ts";
import { philox, uniform } from "./philox.ts";

/** Collective. The positions are keyed by cell, so they do not depend on the ranks, and are not Nyx's. */
export function addRandomParticles(particles: ParticleContainer, mass: number, seed: number): void {
  const { geometry } = particles;
  const random = new Uint32Array(4);
  for (const { box } of particles.localTiles()) {
    box.forEachCell((...cell) => {
      const position = perAxis((axis) => {
        random.set([...cell, axis]);
        philox(seed, random);
        return geometry.face(axis, cell[axis] + uniform(random[0], random[1]));
      });
      particles.add([...position, 1 + geometry.domain.ordinal(...cell), mass, 0, 0, 0]);
    });
  }
  particles.redistributePending();
}
