// A simulation with a loop of its own, which times what the runner does between two steps.
import { writeFileSync } from "node:fs";
import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";

export default defineSimulation(({ deck, comm, steerable }) => {
  const [rate, path] = [steerable("idle.rate", { min: 0, max: 1, default: 1 }), deck.string("idle.times")];
  class Idle extends AmrLevel {
    state = this.defineState({ components: ["density"], timeLevels: 1 });
    initData = () => this.state.new.fill(1);
    estimateTimeStep = () => 1;
    advance = () => this.state.new.fill(rate.value);
  }
  const timed = (work) => {
    comm.barrier();
    const start = performance.now();
    work();
    return 1000 * (performance.now() - start);
  };
  return {
    level: Idle,
    loop({ amr, scheduler }) {
      const times = { offer: [], reduction: [] };
      while (!amr.isFinished) {
        amr.coarseTimeStep();
        times.reduction.push(timed(() => comm.max(0)));
        times.offer.push(timed(() => scheduler.offer(amr.snapshot())));
      }
      if (comm.rank === 0) writeFileSync(path, JSON.stringify(times));
    },
  };
});
