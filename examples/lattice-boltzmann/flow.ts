// A two-dimensional lattice Boltzmann flow (D2Q9, BGK) down a channel, past a plate. It keeps its own arrays and its own
// loop, and hands Boxcar only what a step's tasks ask for. Everything is in lattice units.
import { adaptSimulation } from "boxcar-amr/adaptor";

const CX = [0, 1, 0, -1, 0, 1, -1, -1, 1];
const CY = [0, 0, 1, 0, -1, 1, 1, -1, -1];
const OPPOSITE = [0, 3, 4, 1, 2, 7, 8, 5, 6];
const WEIGHTS = [4 / 9, 1 / 9, 1 / 9, 1 / 9, 1 / 9, 1 / 36, 1 / 36, 1 / 36, 1 / 36];

export default adaptSimulation(({ deck, comm, connect }) => {
  const [nx, ny] = deck.numbers("flow.cells");
  const viscosity = deck.number("flow.viscosity");
  const force = deck.number("flow.force");
  const plate = deck.integer("flow.plate", 0);
  const steps = deck.integer("max_step");
  const omega = 1 / (3 * viscosity + 0.5);

  // Each rank has a stretch of the channel, with a ghost column at each end. Cell (i, j) is at i * ny + j.
  const first = Math.floor((comm.rank * nx) / comm.size);
  const width = Math.floor(((comm.rank + 1) * nx) / comm.size) - first;
  const cells = (width + 2) * ny;
  let f = Float64Array.from({ length: 9 * cells }, (_, n) => WEIGHTS[n % 9]);
  let next = f.slice();
  const velocity = new Float64Array(2 * cells);

  // The plate stands a little off the axis, so that its wake can begin to sway.
  const isSolid = (i: number, j: number): boolean =>
    j < 0 || j >= ny || ((first + i - 1 + nx) % nx === nx >> 2 && Math.abs(j - 0.53 * ny) < plate / 2);

  function fillGhosts(values: Float64Array): void {
    const column = values.length / (width + 2);
    const left = (comm.rank + comm.size - 1) % comm.size;
    const right = (comm.rank + 1) % comm.size;
    comm.isendArray(left, 0, values.slice(column, 2 * column));
    comm.isendArray(right, 1, values.slice(width * column, (width + 1) * column));
    values.set(comm.irecvArray(right, 0).wait(), (width + 1) * column);
    values.set(comm.irecvArray(left, 1).wait(), 0);
  }

  /** Each cell takes in what streams to it, or bounces back from a wall, and relaxes that. The force is Guo's. */
  function advance(): void {
    fillGhosts(f);
    for (let i = 1; i <= width; i++) {
      for (let j = 0; j < ny; j++) {
        const cell = i * ny + j;
        if (isSolid(i, j)) continue;
        let density = 0;
        let ux = force / 2;
        let uy = 0;
        for (let q = 0; q < 9; q++) {
          const from = isSolid(i - CX[q], j - CY[q]) ? 9 * cell + OPPOSITE[q] : 9 * (cell - CX[q] * ny - CY[q]) + q;
          next[9 * cell + q] = f[from];
          density += f[from];
          ux += CX[q] * f[from];
          uy += CY[q] * f[from];
        }
        ux = velocity[2 * cell] = ux / density;
        uy = velocity[2 * cell + 1] = uy / density;
        for (let q = 0; q < 9; q++) {
          const along = 3 * (CX[q] * ux + CY[q] * uy);
          const equilibrium = density * (1 + along + (along * along) / 2 - 1.5 * (ux * ux + uy * uy));
          const push = (1 - omega / 2) * 3 * (CX[q] * (1 + along) - ux) * force;
          next[9 * cell + q] += omega * (WEIGHTS[q] * equilibrium - next[9 * cell + q]) + WEIGHTS[q] * push;
        }
      }
    }
    [f, next] = [next, f];
  }

  /** By central differences. Beyond a wall the velocity is the mirror image of that inside. */
  function vorticity(): Float32Array {
    fillGhosts(velocity);
    return Float32Array.from({ length: width * ny }, (_, n) => {
      const cell = n + ny;
      const j = n % ny;
      const ux = (step: number): number =>
        j + step < 0 || j + step >= ny ? -velocity[2 * cell] : velocity[2 * (cell + step)];
      return (velocity[2 * (cell + ny) + 1] - velocity[2 * (cell - ny) + 1] - ux(1) + ux(-1)) / 2;
    });
  }

  const adaptor = connect({
    cells: [nx, ny, 1],
    periodic: [true, false, true],
    blocks: [{ lo: [first, 0, 0], size: [width, ny, 1] }],
    fields: { ux: "", uy: "", vorticity: "" },
    lastStep: steps,
  });
  for (let step = 0; step <= steps; step++) {
    if (step > 0) advance();
    const request = adaptor.request(step, step);
    if (!request) continue;
    const layout = { data: velocity, stride: 2, order: "zxy", ghosts: [1, 0, 0] } as const;
    request.offer({
      fields: {
        ux: layout,
        uy: { ...layout, offset: 1 },
        ...(request.fields.includes("vorticity") && { vorticity: { data: vorticity(), order: "zxy" } }),
      },
    });
  }
  adaptor.finish();
});
