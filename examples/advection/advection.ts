// A blob of dye in a vortex that winds it up and then unwinds it, on three subcycled levels that follow it.
//
//   boxcar exec examples/advection/advection.ts examples/advection/inputs --ranks 2
//
// The file has the physics alone. Regridding, interpolation, refluxing, plotfiles, checkpoints and the deck's
// analyses come from the framework.
import { defineSimulation, ExactSum, type Snapshot, summarize, z } from "boxcar-amr";
import { AmrLevel, Array3, type Box, type Geometry, type MultiFab, type ReadonlyArray3 } from "boxcar-amr/amr";
import { cosPi, exp, sinPi } from "boxcar-amr/math";

/** The flow reverses at half this time, so that at the end the dye is back where it began. */
const PERIOD = 2;

const blob = (x: number, y: number): number => 1 + exp(-60 * ((x - 0.5) * (x - 0.5) + (y - 0.75) * (y - 0.75)));

/** The velocity normal to each face, from differences of a stream function, so that it has no divergence. */
function faceVelocities(box: Box, geometry: Geometry, time: number): Array3[] {
  const psi = new Array3(box.convert([1, 1, 0]));
  const strength = cosPi(time / PERIOD) / Math.PI;
  psi.box.forEachCell((i, j, k) => {
    const wave = sinPi(geometry.face(0, i)) * sinPi(geometry.face(1, j));
    psi.set(i, j, k, strength * wave * wave);
  });
  const u = new Array3(box.faces(0));
  const v = new Array3(box.faces(1));
  const [dx, dy] = geometry.cellSize;
  u.box.forEachCell((i, j, k) => u.set(i, j, k, (psi.get(i, j, k) - psi.get(i, j + 1, k)) / dy));
  v.box.forEachCell((i, j, k) => v.set(i, j, k, (psi.get(i + 1, j, k) - psi.get(i, j, k)) / dx));
  return [u, v];
}

/** Van Leer's limited slope. */
const slope = (below: number, above: number): number => (below * above > 0 ? (2 * below * above) / (below + above) : 0);

/** The flux through each face normal to an axis: the upwind cell's profile, moved on by half a step both ways. */
function fluxes(dye: ReadonlyArray3, velocity: Array3[], box: Box, axis: number, courant: number[]): Array3 {
  const flux = new Array3(box.faces(axis));
  const across = 1 - axis;
  const along = dye.stride(axis);
  const aside = dye.stride(across);
  const { data } = dye;
  flux.box.forEachCell((i, j, k) => {
    const speed = velocity[axis].get(i, j, k);
    const [ui, uj] = speed < 0 ? [i, j] : axis === 0 ? [i - 1, j] : [i, j - 1];
    const at = dye.index(ui, uj, k);
    const face = velocity[across].index(ui, uj, k);
    const drift = 0.5 * (velocity[across].data[face] + velocity[across].data[face + velocity[across].stride(across)]);
    const normal =
      (Math.sign(speed) - speed * courant[axis]) * slope(data[at] - data[at - along], data[at + along] - data[at]);
    const sideways = drift * courant[across] * (drift > 0 ? data[at] - data[at - aside] : data[at + aside] - data[at]);
    flux.set(i, j, k, speed * (data[at] + 0.5 * (normal - sideways)));
  });
  return flux;
}

/** The mean distance from the initial blob, over the cells that no finer level covers. Collective. */
function meanError(snapshot: Snapshot): number {
  const sum = new ExactSum();
  snapshot.levels.forEach(({ geometry }, level) => {
    for (const fab of snapshot.field("dye", level).localFabs()) {
      for (const region of snapshot.leafRegions(level, fab.box)) {
        region.forEachCell((i, j, k) => {
          const error = fab.read().get(i, j, k) - blob(geometry.center(0, i), geometry.center(1, j));
          sum.add(Math.abs(error) * geometry.cellVolume);
        });
      }
    }
  });
  return snapshot.comm.sum(sum);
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

    initData(): void {
      this.dye.new.setEach((i, j) => blob(this.geometry.center(0, i), this.geometry.center(1, j)));
    }

    /** No part of the flow is faster than 1. */
    estimateTimeStep(): number {
      return cfl * Math.min(this.geometry.cellSize[0], this.geometry.cellSize[1]);
    }

    override tagCells(tags: MultiFab): void {
      for (const fab of tags.localFabs()) {
        const marks = fab.write();
        const dye = this.dye.new.fab(fab.index).read();
        fab.box.forEachCell((i, j, k) => {
          if (dye.get(i, j, k) > (thresholds[this.level] ?? Infinity)) marks.set(i, j, k, 1);
        });
      }
    }

    advance(time: number, dt: number): void {
      const courant = this.geometry.cellSize.map((size) => dt / size);
      for (const fab of this.dye.fillPatch(time).localFabs()) {
        const { box, index } = fab;
        const before = fab.read();
        const after = this.dye.new.fab(index).write();
        const velocity = faceVelocities(box.grow([1, 1, 0]), this.geometry, time + dt / 2);
        after.copy(before, box);
        for (const axis of [0, 1]) {
          const flux = fluxes(before, velocity, box, axis, courant);
          // In through each cell's low face, and out through its high one.
          after.add(flux, box, [0, 0, 0], courant[axis]);
          after.add(flux, box, axis === 0 ? [-1, 0, 0] : [0, -1, 0], -courant[axis]);
          this.dye.addFlux(index, axis, [flux], dt);
        }
      }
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
