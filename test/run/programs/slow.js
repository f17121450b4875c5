// Like toy.js, but its steps take time, and rank 0 sends its own process a signal in the middle of step 2.
import { existsSync } from "node:fs";
import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";

export const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** The signal reaches another thread, so this waits until the test has seen it announced: see `acknowledgingSignal`. */
export function signalSelf(signal) {
  process.kill(process.pid, signal);
  for (const deadline = Date.now() + 120_000; !existsSync("signal-announced"); pause(5)) {
    if (Date.now() > deadline) throw new Error(`${signal} was never announced`);
  }
}

export default defineSimulation(({ deck, comm }) => {
  const [signal, stepMs] = [deck.string("analysis.signal", ""), deck.number("analysis.pause", 0)];
  class Slow extends AmrLevel {
    state = this.defineState({ components: ["u"] });
    initData = () => this.state.new.fill(1);
    estimateTimeStep = () => 1;

    advance(_time, _dt, end) {
      if (signal && end === 2 && comm.rank === 0) signalSelf(signal);
      pause(stepMs);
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
