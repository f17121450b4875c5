// nyx-lite with all its physics, on gas that starts as clustered as the other benchmarks' lognormal field.
import { defineSimulation } from "boxcar-amr";
import nyxLite from "#apps/nyx-lite/index";
import { Array3 } from "#src/amr/index";
import { lognormalField } from "../support.js";

export default defineSimulation((context) => {
  const simulation = nyxLite.setUp(context);
  class ClusteredLevel extends simulation.level {
    /** Scales all that is conserved, which keeps each cell's velocity and temperature. */
    initData() {
      super.initData();
      const { domain } = this.geometry;
      const contrast = new Array3(domain, lognormalField(domain.size));
      const gas = this.declared.states.find((state) => state.new.components.includes("density")).new;
      const mean = gas.sum("density") / domain.numPoints;
      for (const fab of gas.localFabs()) {
        const arrays = fab.writeAll();
        const all = Object.values(arrays);
        fab.box.forEachCell((i, j, k) => {
          const factor = (mean * contrast.get(i, j, k)) / arrays.density.get(i, j, k);
          for (const array of all) array.set(i, j, k, factor * array.get(i, j, k));
        });
      }
    }
  }
  return { ...simulation, level: ClusteredLevel };
});
