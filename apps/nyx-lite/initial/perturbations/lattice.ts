/** Particles that a flow has carried from the points of a lattice. */
import {
  AXES,
  Box,
  BoxArray,
  DistributionMap,
  type Fab,
  Geometry,
  type MultiFab,
  type ParticleContainer,
  perAxis,
} from "../../../../src/amr/index.ts";
import type { Bias, Flow, Lattice } from "./flow.ts";
import type { Potential } from "./modes.ts";

/** Particles that a rank adds between redistributions, which bounds the memory that they take while they wait. */
const PARTICLES_PER_BATCH = 2 ** 16;

const LATTICE_BOX_SIDE = 64;

/** The same region, with `perSide` cells along the side of each of the grid's. */
export function latticeGeometry(grid: Geometry, perSide: number): Geometry {
  return perSide === 1 ? grid : new Geometry(Box.ofSize(perAxis((axis) => perSide * grid.domain.size[axis])), grid);
}

export function latticeOn(grid: Lattice, perSide: number): Lattice {
  if (perSide === 1) return grid;
  const { comm } = grid;
  const geometry = latticeGeometry(grid.geometry, perSide);
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize: LATTICE_BOX_SIDE, minBoxes: comm.size });
  return { comm, geometry, boxes, owners: DistributionMap.balanced(boxes, comm.size) };
}

/**
 * Collective. Adds a particle for each cell of the flow's lattice, to a container whose reals are mass, xvel, yvel and
 * zvel. Each starts from its cell's low corner, since corners, unlike centres, are also points of every finer lattice.
 */
export function addLatticeParticles(particles: ParticleContainer, flow: Flow, mass: number, species?: Bias): void {
  const displacement = flow.displacement(species);
  const psi = gradientOf(flow, displacement);
  const motion = displacement === flow.velocity ? psi : gradientOf(flow, flow.velocity);
  const layers = [...psi.localFabs()].flatMap((fab) =>
    Array.from({ length: fab.box.size[2] }, (_, n) => ({ fab, k: fab.box.lo[2] + n })),
  );
  let next = 0;
  do {
    for (let added = 0; added < PARTICLES_PER_BATCH && next < layers.length; next++) {
      const { fab, k } = layers[next];
      const cells = fab.box.withRange(2, k, k);
      addCells(particles, flow, cells, { psi: fab, motion: motion.fab(fab.index), mass });
      added += cells.numPoints;
    }
    particles.redistributePending();
  } while (particles.comm.max(layers.length - next) > 0);
}

function gradientOf(flow: Flow, potential: Potential): MultiFab {
  const gradient = flow.newField(3);
  for (const axis of AXES) flow.modes.evaluate(potential, { derivatives: [axis] }, gradient.select([axis]));
  return gradient;
}

function addCells(
  particles: ParticleContainer,
  { lattice: { geometry }, velocityFactor }: Flow,
  cells: Box,
  { psi, motion, mass }: { readonly psi: Fab; readonly motion: Fab; readonly mass: number },
): void {
  const [psiX, psiY, psiZ] = perAxis((axis) => psi.read(axis).data);
  const [motionX, motionY, motionZ] = perAxis((axis) => motion.read(axis).data);
  const array = psi.read();
  cells.forEachCell((i, j, k) => {
    const at = array.index(i, j, k);
    particles.add([
      geometry.face(0, i) + psiX[at],
      geometry.face(1, j) + psiY[at],
      geometry.face(2, k) + psiZ[at],
      1 + geometry.domain.ordinal(i, j, k),
      mass,
      velocityFactor * motionX[at],
      velocityFactor * motionY[at],
      velocityFactor * motionZ[at],
    ]);
  });
}
