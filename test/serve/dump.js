// Writes all that a task can see: the header, each level's boxes, and a hash of its cells and particles in a fixed order.
import { createHash } from "node:crypto";
import { defineAnalysis } from "boxcar-amr";

const namesOf = (items) => items.map(({ name }) => name);

export default defineAnalysis({
  needs: (_, { fields, species }) => ({ fields: namesOf(fields), particles: namesOf(species) }),
  run({ snapshot, comm, out }) {
    const summaryOf = (own) => {
      const rows = comm.allGather(own).flat().sort();
      return { count: rows.length, hash: createHash("sha256").update(rows.join("\n")).digest("hex") };
    };
    const levels = snapshot.levels.map(({ geometry, boxes, step }, level) => {
      const cells = [];
      for (const name of namesOf(snapshot.fields))
        for (const fab of snapshot.field(name, level).localFabs())
          fab.box.forEachCell((...cell) => cells.push(`${name} ${cell} ${fab.read().get(...cell)}`));
      const particles = namesOf(snapshot.species).flatMap((name) => {
        const container = snapshot.particles(name, level);
        return [...container.localTiles()].flatMap((tile) =>
          Array.from({ length: tile.count }, (_, n) => `${container.columns.map((column) => tile.column(column)[n])}`),
        );
      });
      const { lo, hi, periodic } = geometry;
      return {
        step,
        lo,
        hi,
        periodic,
        boxes: [...boxes].map(String).sort(),
        cells: summaryOf(cells),
        particles: summaryOf(particles),
      };
    });
    const { step, time, attributes, fields, species } = snapshot;
    out.file("dump.json", JSON.stringify({ step, time, attributes, fields, species, levels }, null, 1));
  },
});
