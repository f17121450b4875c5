// A simulation to steer. `u` adds up the speed, and `r` is the distance from the middle of the unit cube.
import { existsSync, writeFileSync } from "node:fs";
import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";
import { requestsIn } from "../../../dist/src/steering/requests.js";
import { pause } from "./slow.js";

export default defineSimulation(({ deck, comm, geometry, steerable }) => {
  const speed = steerable("ball.speed", {
    min: 0,
    max: 5,
    default: 1,
    unit: "km / s",
    description: "<b>added</b> to u",
  });
  // Free keys on a restart. At each of the `waits` it stays until a request is there, so that tests know their steps.
  const [waits, milliseconds] = [deck.numbers("amrex.waits", []), deck.number("amrex.milliseconds", 0)];
  const throws = deck.number("amrex.throws", -1);

  class Ball extends AmrLevel {
    u = this.defineState({ components: ["u"], timeLevels: 1 });
    r = this.defineState({ components: ["r"], timeLevels: 1 });
    estimateTimeStep = () => 1;

    initData() {
      const offset = (n, axis) => (n + 0.5) * geometry.cellSize[axis] - 0.5;
      this.u.new.fill(0);
      this.r.new.setEach((...cell) => Math.sqrt(cell.map(offset).reduce((sum, x) => sum + x * x, 0)));
    }

    advance(_time, _dt, end) {
      for (const fab of this.u.new.localFabs()) {
        const { data } = fab.write();
        for (let n = 0; n < data.length; n++) data[n] += speed.value;
      }
      if (end === throws) throw new Error("the ball has burst");
      if (milliseconds > 0) pause(milliseconds);
      if (comm.rank !== 0 || !waits.includes(end)) return;
      writeFileSync(`waiting-${end}`, "");
      while (requestsIn("out").length === 0 && existsSync("out")) pause(5);
      // The service thread looks for requests ten times a second, and nothing shows when it has.
      pause(1000);
    }
  }
  return { level: Ball };
});
