// An analysis of particles and of a derived field.
import { defineAnalysis, ExactSum, summarize } from "boxcar-amr";

export default defineAnalysis({
  needs: () => ({ fields: ["pressure"], particles: ["DM"] }),
  run({ snapshot, comm, out }) {
    const energy = new ExactSum();
    for (const tile of snapshot.particles("DM").localTiles()) {
      const [mass, speed] = [tile.column("mass"), tile.column("xvel")];
      for (let n = 0; n < tile.count; n++) energy.add(0.5 * mass[n] * speed[n] * speed[n]);
    }
    out.table("kinetic", { columns: { energy: [comm.sum(energy)], pressure: [summarize(snapshot, "pressure").mean] } });
  },
});
