// A simulation whose steps take a modelled time. Its one field still changes, so that products can be compared.
import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";
import { sleepThrough } from "./sleep.js";

export default defineSimulation(({ deck }) => {
  const [seconds, serial] = [deck.number("model.seconds"), deck.number("model.serial", 0)];
  class Modelled extends AmrLevel {
    state = this.defineState({ components: ["u"], timeLevels: 1 });
    initData = () => this.state.new.setEach((i, j, k) => i + 2 * j + 3 * k);
    estimateTimeStep = () => 1;

    advance() {
      for (const fab of this.state.new.localFabs()) {
        const { data } = fab.write();
        for (let n = 0; n < data.length; n++) data[n] = (3 * data[n] + 1) % 1009;
      }
      sleepThrough(seconds, serial, this.state.new);
    }
  }
  return { level: Modelled };
});
