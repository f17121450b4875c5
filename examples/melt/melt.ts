// A Lennard-Jones crystal melts. The atoms are in the code's own arrays, and Boxcar follows how far they wander.
// Lengths are in sigma, energies in epsilon and masses in the atom's. For brevity every rank keeps every position.
import { adaptSimulation } from "boxcar-amr/adaptor";
import { cbrt } from "boxcar-amr/math";

const CUTOFF = 2.5;
/** The four atoms of a face-centred cubic cell. */
const BASIS = [0, 0, 0, 0.5, 0.5, 0, 0.5, 0, 0.5, 0, 0.5, 0.5];

export default adaptSimulation(({ deck, comm, connect }) => {
  const lattice = deck.integer("melt.cells");
  const steps = deck.integer("max_step");
  const dt = deck.number("melt.dt", 0.005);
  const atoms = 4 * lattice * lattice * lattice;
  const side = cbrt(atoms / deck.number("melt.density"));
  if (side < 2 * CUTOFF) throw deck.error("melt.cells", `the box must be at least ${2 * CUTOFF} wide`);

  const positions = Float64Array.from({ length: 3 * atoms }, (_, n) => {
    const cell = Math.floor(n / 12 / [1, lattice, lattice * lattice][n % 3]) % lattice;
    return ((cell + BASIS[n % 12] + 0.25) * side) / lattice;
  });
  // Uniform in each component, with the variance T, and opposite in pairs of atoms so that the crystal stays at rest.
  const speed = Math.sqrt(12 * deck.number("melt.temperature"));
  let random = 2024;
  const velocities = new Float64Array(3 * atoms);
  for (let n = 0; n < 1.5 * atoms; n++) {
    random = (48271 * random) % 2147483647;
    velocities[n] = speed * (random / 2147483647 - 0.5);
    velocities[n + 1.5 * atoms] = -velocities[n];
  }

  const [first, end] = [comm.rank, comm.rank + 1].map((rank) => Math.floor((rank * atoms) / comm.size));
  const own = positions.subarray(3 * first, 3 * end);
  const nearest = (distance: number): number => distance - side * Math.round(distance / side);

  function kick(time: number): void {
    for (let a = 3 * first; a < 3 * end; a += 3) {
      for (let b = 0; b < 3 * atoms; b += 3) {
        const dx = nearest(positions[a] - positions[b]);
        const dy = nearest(positions[a + 1] - positions[b + 1]);
        const dz = nearest(positions[a + 2] - positions[b + 2]);
        const square = dx * dx + dy * dy + dz * dz;
        if (a === b || square > CUTOFF * CUTOFF) continue;
        // F / r = 24 (2 r^-12 - r^-6) / r^2.
        const sixth = 1 / (square * square * square);
        const push = (24 * time * sixth * (2 * sixth - 1)) / square;
        velocities[a] += push * dx;
        velocities[a + 1] += push * dy;
        velocities[a + 2] += push * dz;
      }
    }
  }

  /** Leapfrog: the velocities are half a step ahead. */
  function advance(isFirst: boolean): void {
    kick(isFirst ? dt / 2 : dt);
    for (let n = 0; n < own.length; n++) own[n] += dt * velocities[3 * first + n];
    for (const { at, values } of comm.allGather({ at: 3 * first, values: own.slice() })) positions.set(values, at);
  }

  // There are no fields, so the mesh only says where the particles are kept: a slab for each rank.
  const adaptor = connect({
    cells: [1, 1, comm.size],
    hi: [side, side, side],
    blocks: [{ lo: [0, 0, comm.rank], size: [1, 1, 1] }],
    particles: { atoms: [] },
    lastStep: steps,
  });
  const [x, y, z] = [0, 1, 2].map((offset) => ({ data: own, offset, stride: 3 }));
  const id = Uint32Array.from({ length: end - first }, (_, n) => first + n + 1);
  for (let step = 0; step <= steps; step++) {
    if (step > 0) advance(step === 1);
    adaptor.request(step, step * dt)?.offer({ particles: { atoms: { x, y, z, id } } });
  }
  adaptor.finish();
});
