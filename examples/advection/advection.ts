// A blob of dye in a vortex that winds it up and then unwinds it, on three subcycled levels that follow it.
//
//   boxcar exec examples/advection/advection.ts examples/advection/inputs --ranks 2
//
// The file has the physics alone. Regridding, interpolation, refluxing, plotfiles, checkpoints and the deck's
// analyses come from the framework.
import { defineSimulation, type Snapshot, summarize, z } from "boxcar-amr";
import { AmrLevel, type MultiFab } from "boxcar-amr/amr";
import { abs, along, cosPi, exp, kernel, sinPi } from "boxcar-amr/kernel";

/** The flow reverses at half this time, so that at the end the dye is back where it began. */
const PERIOD = 2;
const AXES = [0, 1];

const blob = (x: number, y: number): number => 1 + exp(-60 * ((x - 0.5) * (x - 0.5) + (y - 0.75) * (y - 0.75)));

const initialDye = kernel((_, __, { x, y }) => blob(x, y));

/** The velocity normal to each face, from differences of a stream function, so that it has no divergence. */
const faceVelocity = kernel((_, { axis, time, dx, dy }, { x, y }) => {
  const psi = (right: number, up: number): number => {
    const wave = sinPi(x + right * dx) * sinPi(y + up * dy);
    return (cosPi(time / PERIOD) / Math.PI) * wave * wave;
  };
  return axis === 0 ? (psi(0, -0.5) - psi(0, 0.5)) / dy : (psi(0.5, 0) - psi(-0.5, 0)) / dx;
});

/** Van Leer's limited slope. */
const slope = (below: number, above: number): number => (below * above > 0 ? (2 * below * above) / (below + above) : 0);

/** The flux through each face normal to an axis: the upwind cell's profile, moved on by half a step both ways. */
const faceFlux = kernel(({ dye, velocity }, { axis, courant }: { axis: number; courant: number[] }) => {
  const across = 1 - axis;
  const speed = velocity[axis]();
  /** From cell -1, below the face, or from cell 0, above it. */
  const dyeFrom = (cell: number): number => {
    const centre = along(axis, cell);
    const here = dye(...centre);
    const next = (direction: number, cells: number): number => dye(...along(direction, cells, centre));
    const drift = 0.5 * (velocity[across](...centre) + velocity[across](...along(across, 1, centre)));
    const normal = ((cell < 0 ? 1 : -1) - speed * courant[axis]) * slope(here - next(axis, -1), next(axis, 1) - here);
    const sideways = drift * courant[across] * (drift > 0 ? here - next(across, -1) : next(across, 1) - here);
    return here + 0.5 * (normal - sideways);
  };
  return speed * (speed < 0 ? dyeFrom(0) : dyeFrom(-1));
});

/** In through each cell's low face, and out through its high one. */
const update = kernel(
  ({ dye, fluxes: [fx, fy] }, { courant }: { courant: number[] }) =>
    dye() + courant[0] * (fx() - fx(1, 0, 0)) + courant[1] * (fy() - fy(0, 1, 0)),
);

const exceeds = kernel(({ dye }, { threshold }) => (dye() > threshold ? 1 : 0));

const distance = kernel(({ dye }, _, { x, y }) => ({ total: abs(dye() - blob(x, y)) }));

/** The mean distance from the initial blob, over the cells that no finer level covers. Collective. */
function meanError(snapshot: Snapshot): number {
  const byLevel = snapshot.levels.map(({ geometry }, level) => {
    const { total } = distance.run({
      from: snapshot.field("dye", level),
      geometry,
      region: (box) => snapshot.leafRegions(level, box),
      reduce: { total: "sum" },
    });
    return total * geometry.cellVolume;
  });
  return byLevel.reduce((sum, part) => sum + part);
}

export default defineSimulation(({ deck, log }) => {
  const { cfl, thresholds, reflux } = deck.read(
    "adv",
    z.object({
      cfl: z.number().positive().max(1).default(0.7),
      thresholds: z.array(z.number()).default([1.01, 1.1]),
      reflux: z.boolean().default(true),
    }),
  );

  class AdvectionLevel extends AmrLevel {
    readonly dye = this.defineState({ components: ["dye"], ghosts: [2, 2, 0], reflux });
    readonly velocity = AXES.map((axis) => this.dye.new.faces(axis, { components: 1, ghosts: [1, 1, 0] }));

    initData(): void {
      initialDye.run({ to: this.dye.new, geometry: this.geometry });
    }

    /** No part of the flow is faster than 1. */
    estimateTimeStep(): number {
      return cfl * Math.min(this.geometry.cellSize[0], this.geometry.cellSize[1]);
    }

    override tagCells(tags: MultiFab): void {
      exceeds.run({ from: this.dye.new, to: tags, threshold: thresholds[this.level] ?? Infinity });
    }

    advance(time: number, dt: number): void {
      const { geometry, velocity } = this;
      const [dx, dy] = geometry.cellSize;
      const courant = [dt / dx, dt / dy];
      const dye = this.dye.fillPatch(time);
      const fluxes = AXES.map((axis) => this.dye.fluxes(axis));
      for (const [axis, to] of velocity.entries())
        faceVelocity.run({ to, geometry, region: (box) => box.grow(to.ghosts), axis, time: time + dt / 2, dx, dy });
      for (const [axis, to] of fluxes.entries()) {
        faceFlux.run({ from: { dye, velocity }, to, axis, courant });
        this.dye.addFluxes(to, dt);
      }
      update.run({ from: { dye, fluxes }, to: this.dye.new, courant });
    }
  }

  return {
    level: AdvectionLevel,
    stopTime: PERIOD,
    afterInit: (snapshot) => log(`total dye ${summarize(snapshot, "dye").integral}`),
    afterCoarseTimeStep(snapshot, amr) {
      if (amr.isFinished) log(`total dye ${summarize(snapshot, "dye").integral}, mean error ${meanError(snapshot)}`);
    },
  };
});
