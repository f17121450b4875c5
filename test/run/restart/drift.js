// A simulation whose every input shows in its state: u starts at drift.seed, and a step adds dt^2 times the number in
// drift.table. Its process is killed in the step that KILL_AT names, which is no part of its deck.
import { readFileSync } from "node:fs";
import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";

export default defineSimulation(({ deck }) => {
  const seed = deck.number("drift.seed");
  const rate = Number(readFileSync(deck.file("drift.table"), "utf8"));
  class Drift extends AmrLevel {
    state = this.defineState({ components: ["u"] });
    initData = () => this.state.new.fill(seed);
    estimateTimeStep = () => Number(process.env.DRIFT_DT ?? 1);

    advance(_time, dt) {
      if (this.amr.step + 1 === Number(process.env.KILL_AT)) process.kill(process.pid, "SIGKILL");
      this.state.new.fill(this.state.old.max() + rate * dt * dt);
    }
  }
  return { level: Drift };
});
