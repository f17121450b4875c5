import { Amr, AmrLevel, Box, Geometry } from "#src/amr/index";
import { InputError } from "#src/errors";

/** Adds ten tracers, and perhaps one more, and takes a step. Gives their number, or the error. */
export function addTracers(comm, how) {
  const isLast = comm.rank === comm.size - 1;
  class Level extends AmrLevel {
    tracers = this.defineParticles("tracers", []);
    initData() {
      if (!isLast && how !== "by every rank") return;
      for (let id = 1; id <= 10; id++) this.tracers.add([0.7 * id, 1, 1, id]);
      if (how === "on a wall") this.tracers.add([8, 1, 1, 11]);
    }
    estimateTimeStep() {
      return 1;
    }
    advance() {
      if (comm.rank === 0 && how.endsWith("in a step")) this.tracers.add([0, 7, 7, how.startsWith("again") ? 7 : 11]);
    }
  }
  const geometry = new Geometry(Box.ofSize(8), { periodic: [false, true, true] });
  const amr = new Amr(comm, { geometry, maxGridSize: 4 }, { level: Level });
  try {
    amr.init();
    amr.coarseTimeStep();
    return amr.levels[0].tracers.count();
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

export const addEach = (comm, cases) => cases.map((how) => addTracers(comm, how));
