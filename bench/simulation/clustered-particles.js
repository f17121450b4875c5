// One particle for each cell on average, clustered as a lognormal field is, and in the order that a simulation keeps.
import { philox, uniform } from "#apps/nyx-lite/initial/philox";
import { Box, BoxArray, DistributionMap, Geometry, ParticleContainer } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { lognormalField } from "../support.js";

/** Each cell gets as many particles as its density, with the fraction passed on, at random places within it. */
export function clusteredParticles(side, maxGridSize) {
  const geometry = new Geometry(Box.ofSize(side));
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize });
  const owners = DistributionMap.balanced(boxes, 1);
  const particles = new ParticleContainer(Communicator.solo(), geometry, boxes, owners, ["mass"]);
  const [density, words] = [lognormalField(geometry.domain.size), new Uint32Array(4)];
  let [cell, due, id] = [0, 0.5, 0];
  geometry.domain.forEachCell((i, j, k) => {
    for (due += density[cell++]; due >= 1; due--) {
      words.fill(0)[0] = ++id;
      philox(2, words);
      particles.add([i + uniform(words[0], 0), j + uniform(words[1], 0), k + uniform(words[2], 0), id, 1]);
    }
  });
  particles.redistribute();
  for (const tile of particles.localTiles()) tile.sortIfDue(geometry);
  return particles;
}
