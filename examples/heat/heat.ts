// A simulation of your own: the heat equation dT/dt = D laplacian(T), by explicit differences.
import { defineSimulation, summarize } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";
import { sinPi } from "boxcar-amr/math";

export default defineSimulation(({ geometry, logFile, steerable }) => {
  const diffusivity = steerable("heat.diffusivity", { min: 0.001, max: 10, default: 1 });
  const rates = (): number[] => geometry.cellSize.map((width) => diffusivity.value / (width * width));
  const history = logFile("history.csv", "time,hottest,mean\n");

  class HeatLevel extends AmrLevel {
    readonly state = this.defineState({ components: ["temperature"], ghosts: 1 });

    /** One wave along each axis. `Math.sin` would do, but its last bit may change with the version of Node. */
    initData(): void {
      const wave = (axis: number, n: number): number => sinPi((2 * (n + 0.5)) / this.geometry.domain.size[axis]);
      this.state.new.setEach((i, j, k) => 2 + wave(0, i) * wave(1, j) * wave(2, k));
    }

    estimateTimeStep(): number {
      const [cx, cy, cz] = rates();
      return 0.25 / (cx + cy + cz);
    }

    advance(time: number, dt: number): void {
      const [cx, cy, cz] = rates();
      for (const fab of this.state.fillPatch(time).localFabs()) {
        const old = fab.read();
        const next = this.state.new.fab(fab.index).write();
        fab.box.forEachCell((i, j, k) => {
          const here = old.get(i, j, k);
          const rate =
            cx * (old.get(i - 1, j, k) - 2 * here + old.get(i + 1, j, k)) +
            cy * (old.get(i, j - 1, k) - 2 * here + old.get(i, j + 1, k)) +
            cz * (old.get(i, j, k - 1) - 2 * here + old.get(i, j, k + 1));
          next.set(i, j, k, here + dt * rate);
        });
      }
    }
  }

  return {
    level: HeatLevel,
    afterCoarseTimeStep(snapshot) {
      const { max, mean } = summarize(snapshot, "temperature");
      history.append(`${snapshot.time},${max},${mean}\n`);
    },
  };
});
