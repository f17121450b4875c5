// Counts each level's cells and particles, and those that are wrong. A cell of any field should hold x + 10 y + 100 z at
// its centre, plus the step. A particle's mass should be twice its id, and it should lie in its box.
import { defineAnalysis } from "boxcar-amr";

export default defineAnalysis({
  needs: (_, { fields, species }) => ({
    fields: fields.map(({ name }) => name),
    particles: species.map(({ name }) => name),
  }),
  run({ snapshot, comm, out }) {
    let wrong = 0;
    const particles = snapshot.levels.map(({ geometry }, level) => {
      for (const fab of snapshot.fields.flatMap(({ name }) => [...snapshot.field(name, level).localFabs()])) {
        fab.box.forEachCell((i, j, k) => {
          const [x, y, z] = geometry.cellCenter(i, j, k);
          wrong += Number(fab.read().get(i, j, k) !== x + 10 * y + 100 * z + snapshot.step);
        });
      }
      const containers = snapshot.species.map(({ name }) => snapshot.particles(name, level));
      for (const tile of containers.flatMap((container) => [...container.localTiles()])) {
        for (let n = 0; n < tile.count; n++) {
          const cell = [..."xyz"].map((name, axis) => geometry.cellIndex(axis, tile.column(name)[n]));
          wrong += Number(!tile.box.containsPoint(...cell) || tile.column("mass")[n] !== 2 * tile.column("id")[n]);
        }
      }
      return containers.reduce((sum, container) => sum + container.count(), 0);
    });
    const cells = snapshot.levels.map(({ boxes }) => boxes.numPoints);
    out.file("census.json", JSON.stringify({ cells, particles, wrong: comm.sum(wrong) }));
  },
});
