// A round dam breaks, in the shallow water equations, on levels that follow the waves.
//
//   boxcar exec examples/shallow-water/water.ts examples/shallow-water/inputs --ranks 2
//
//   dh/dt + div(h u) = 0,   d(h u)/dt + div(h u u) + grad(g h^2 / 2) = 0
import { defineSimulation, summarize } from "boxcar-amr";
import { AmrLevel, type MultiFab } from "boxcar-amr/amr";
import { abs, along, kernel, max, min, sqrt } from "boxcar-amr/kernel";

const GRAVITY = 9.81;
const COURANT = 0.4;
const AXES = [0, 1];

/** The depth, and the depth times the velocity along x and y. */
const NAMES = ["h", "hu", "hv"];

const byName = (value: (name: string, n: number) => number): Record<string, number> =>
  Object.fromEntries(NAMES.map((name, n) => [name, value(name, n)]));

const dam = kernel((_, { radius }, { x, y }) => ({ h: x * x + y * y < radius * radius ? 2 : 1, hu: 0, hv: 0 }));

/** The lesser of two slopes, or 0 at a peak or a trough. */
const minmod = (a: number, b: number): number => max(min(a, b), 0) + min(max(a, b), 0);

/** What one state carries along an axis, and the speed of its fastest wave. */
function transport({ h, hu, hv }: Record<string, number>, axis: number) {
  const u = [hu, hv][axis] / h;
  const flux = [h * u, hu * u, hv * u];
  flux[1 + axis] += 0.5 * GRAVITY * h * h;
  return { flux, speed: abs(u) + sqrt(GRAVITY * h) };
}

/** Rusanov's flux through a face, between the linear profiles of cell -1 below it and cell 0 above. */
const faceFlux = kernel((water, { axis }) => {
  const edgeOf = (cell: number, side: number) =>
    byName((name) => {
      const [below, middle, above] = [-1, 0, 1].map((n) => water[name](...along(axis, cell + n)));
      return middle + 0.5 * side * minmod(middle - below, above - middle);
    });
  const left = edgeOf(-1, 1);
  const right = edgeOf(0, -1);
  const [a, b] = [left, right].map((edge) => transport(edge, axis));
  return byName((name, n) => 0.5 * (a.flux[n] + b.flux[n] - max(a.speed, b.speed) * (right[name] - left[name])));
});

/** A cell gains what comes in through its low faces, and loses what leaves through its high ones. */
const update = kernel(({ old, fluxes }, { dt, dx, dy }) =>
  byName((name) => {
    const [fx, fy] = AXES.map((axis) => fluxes[axis][name]);
    return old[name]() + (dt / dx) * (fx() - fx(1, 0, 0)) + (dt / dy) * (fy() - fy(0, 1, 0));
  }),
);

/** The share of a cell that its waves cross in a unit of time. */
const crossing = kernel(({ h, hu, hv }, { dx, dy }) => {
  const [x, y] = AXES.map((axis) => transport({ h: h(), hu: hu(), hv: hv() }, axis).speed);
  return { rate: x / dx + y / dy };
});

const isSteep = kernel(({ h }, { jump }) =>
  max(abs(h(1, 0, 0) - h(-1, 0, 0)), abs(h(0, 1, 0) - h(0, -1, 0))) > jump ? 1 : 0,
);

export default defineSimulation(({ deck, logFile }) => {
  const radius = deck.number("water.radius");
  const jump = deck.number("water.jump");
  const history = logFile("volume.csv", "time,volume\n");

  class WaterLevel extends AmrLevel {
    readonly water = this.defineState({ components: NAMES, ghosts: [2, 2, 0], reflux: true });

    initData(): void {
      dam.run({ to: this.water.new, geometry: this.geometry, radius });
    }

    estimateTimeStep(): number {
      const [dx, dy] = this.geometry.cellSize;
      return COURANT / crossing.run({ from: this.water.new, reduce: { rate: "max" }, dx, dy }).rate;
    }

    override tagCells(tags: MultiFab): void {
      isSteep.run({ from: this.water.fillPatch(this.time), to: tags, jump });
    }

    advance(time: number, dt: number): void {
      const [dx, dy] = this.geometry.cellSize;
      const old = this.water.fillPatch(time);
      const fluxes = AXES.map((axis) => this.water.fluxes(axis));
      for (const axis of AXES) {
        faceFlux.run({ from: old, to: fluxes[axis], axis });
        this.water.addFluxes(fluxes[axis], dt);
      }
      update.run({ from: { old, fluxes }, to: this.water.new, dt, dx, dy });
    }
  }

  return {
    level: WaterLevel,
    afterCoarseTimeStep: (snapshot) => history.append(`${snapshot.time},${summarize(snapshot, "h").integral}\n`),
  };
});
