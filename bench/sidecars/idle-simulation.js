// A simulation that has data and computes nothing: `idle.fields` fields, and steps that take `idle.seconds`.
import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";
import { sleep } from "./slow-task.js";

export default defineSimulation(({ deck }) => {
  const [fields, seconds] = [deck.integer("idle.fields", 1), deck.number("idle.seconds", 0)];
  class Idle extends AmrLevel {
    state = this.defineState({ components: Array.from({ length: fields }, (_, n) => `u${n}`), timeLevels: 1 });
    initData = () => this.state.new.fill(1);
    estimateTimeStep = () => 1;
    advance = () => sleep(seconds);
  }
  return { level: Idle };
});
