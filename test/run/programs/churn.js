// A cheap simulation whose every step depends on all before it, and on its neighbours. `churn.pause` is in milliseconds.
import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";
import { pause } from "./slow.js";

export default defineSimulation(({ deck }) => {
  const stepMs = deck.number("churn.pause", 0);
  class Churn extends AmrLevel {
    state = this.defineState({ components: ["u"], ghosts: 1 });
    initData = () => this.state.new.setEach((i, j, k) => i + 17 * j + 289 * k);
    estimateTimeStep = () => 1;

    advance() {
      pause(stepMs);
      this.state.old.fillBoundary(this.geometry);
      for (const fab of this.state.new.localFabs()) {
        const [old, next] = [this.state.old.fab(fab.index).read(), fab.write()];
        const mixed = (i, j, k) => 3 * old.get(i - 1, j, k) + 5 * old.get(i, j + 1, k) + 7 * old.get(i, j, k - 1) + 1;
        fab.box.forEachCell((i, j, k) => next.set(i, j, k, mixed(i, j, k) % 65521));
      }
    }
  }
  return { level: Churn, restartKeys: ["churn.pause"] };
});
