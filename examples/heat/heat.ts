// A simulation of your own: the heat equation dT/dt = D laplacian(T), by explicit differences.
import { defineSimulation, summarize } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";
import { kernel, sinPi } from "boxcar-amr/kernel";

/** One wave along each axis of a domain of nx by ny by nz cells. */
const waves = kernel((_, { nx, ny, nz }, { i, j, k }) => {
  const wave = (index: number, cells: number): number => sinPi((2 * (index + 0.5)) / cells);
  return { temperature: 2 + wave(i, nx) * wave(j, ny) * wave(k, nz) };
});

/** `T(1, 0, 0)` is the temperature of the next cell along x. cx is D / dx^2. */
const diffuse = kernel(({ temperature: T }, { dt, cx, cy, cz }) => {
  const rate =
    cx * (T(-1, 0, 0) - 2 * T() + T(1, 0, 0)) +
    cy * (T(0, -1, 0) - 2 * T() + T(0, 1, 0)) +
    cz * (T(0, 0, -1) - 2 * T() + T(0, 0, 1));
  return { temperature: T() + dt * rate };
});

export default defineSimulation(({ geometry, logFile, steerable }) => {
  const diffusivity = steerable("heat.diffusivity", { min: 0.001, max: 10, default: 1 });
  const rates = (): number[] => geometry.cellSize.map((width) => diffusivity.value / (width * width));
  const history = logFile("history.csv", "time,hottest,mean\n");

  class HeatLevel extends AmrLevel {
    readonly state = this.defineState({ components: ["temperature"], ghosts: 1 });

    initData(): void {
      const [nx, ny, nz] = this.geometry.domain.size;
      waves.run({ to: this.state.new, nx, ny, nz });
    }

    estimateTimeStep(): number {
      const [cx, cy, cz] = rates();
      return 0.25 / (cx + cy + cz);
    }

    advance(time: number, dt: number): void {
      const [cx, cy, cz] = rates();
      diffuse.run({ from: this.state.fillPatch(time), to: this.state.new, dt, cx, cy, cz });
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
