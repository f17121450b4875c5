// A simulation that costs nothing, and fails as its deck says. Every cell of u is 1 + the step, and time is the step.
import { writeFileSync } from "node:fs";
import { defineSimulation, z } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";
import { faultKeys, strike } from "./faults.js";

const keys = z.object({ ...faultKeys, loop: z.enum(["even", "all", "catching", "async"]).optional() });

const loops = {
  /** Offers every second step, from one that the runner has offered already, and stops on a step that it does not. */
  even({ amr, scheduler }) {
    while (amr.step < 3) {
      if (amr.step % 2 === 0) scheduler.offer(amr.snapshot());
      amr.coarseTimeStep();
    }
  },
  all({ amr, scheduler }) {
    while (amr.step < 2) {
      amr.coarseTimeStep();
      scheduler.offer(amr.snapshot());
    }
  },
  catching(context) {
    try {
      loops.all(context);
    } catch {
      // As a user's may, who wants to tidy up.
    }
  },
  async: async () => undefined,
};

export default defineSimulation(({ deck, comm, logFile }) => {
  const toy = deck.read("toy", keys);
  const log = logFile(deck.string("toy.log", "toy.log"), "header\n");
  log.append("set up\n");

  class Toy extends AmrLevel {
    state = this.defineState({ components: ["u"] });

    constructor(context) {
      super(context);
      this.defineComputed("v", () => {
        strike({ ...toy, fault: toy.fault === "send" ? "kill" : undefined }, this.amr.step, comm);
        if (strike(toy, this.amr.step, comm) === "computed") throw new Error("v cannot be computed");
        return this.state.new;
      });
    }

    initData = () => this.state.new.fill(1);
    estimateTimeStep = () => 1;

    advance(_time, _dt, end) {
      const spoilt = strike(toy, end, comm) === "nan";
      this.state.new.setEach((i, j, k) => (spoilt && i === 5 && j === 6 && k === 7 ? Number.NaN : 1 + end));
    }
  }

  return {
    level: Toy,
    loop: loops[toy.loop],
    afterCoarseTimeStep({ step }) {
      strike({ ...toy, fault: toy.fault === "hook" ? "throw" : undefined }, step, comm);
      log.append(`${step}\n`);
      if (comm.rank === 0) writeFileSync(`reached-${step}`, "");
    },
  };
});
