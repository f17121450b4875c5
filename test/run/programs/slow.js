// Like toy.js, but its steps take time, and rank 0 sends its own process a signal in the middle of step 2.
import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";

export const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export default defineSimulation(({ deck, comm }) => {
  const [signal, stepMs] = [deck.string("analysis.signal", ""), deck.number("analysis.pause", 0)];
  class Slow extends AmrLevel {
    state = this.defineState({ components: ["u"] });
    initData = () => this.state.new.fill(1);
    estimateTimeStep = () => 1;

    advance(_time, _dt, end) {
      const strikes = signal && end === 2 && comm.rank === 0;
      if (strikes) process.kill(process.pid, signal);
      pause(strikes ? 500 : stepMs);
      this.state.new.setEach(
        (i, j, k) =>
          1 +
          this.state.old
            .fab(this.boxes.find(i, j, k))
            .read()
            .get(i, j, k),
      );
    }
  }
  return { level: Slow };
});
