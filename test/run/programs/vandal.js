// An analysis that changes all that it is given, or with `peek` reads one cell past each box.
import { defineAnalysis, z } from "boxcar-amr";

export default defineAnalysis({
  options: z.object({ peek: z.boolean().default(false) }),
  needs(_options, header) {
    header.fields.reverse();
    return { fields: ["density", "pressure"], particles: ["DM"] };
  },
  run({ snapshot, options }) {
    for (const fab of snapshot.field("density").localFabs()) {
      if (options.peek) fab.read().get(fab.box.hi[0] + 1, fab.box.lo[1], fab.box.lo[2]);
    }
    for (const field of ["pressure", "density"])
      snapshot.forEachLeafRow(field, (values, start, end) => values.subarray(start, end).sort());
    for (const tile of snapshot.particles("DM").localTiles()) tile.column("x").sort();
    for (const fab of snapshot.field("density").localFabs()) fab.box.hi.fill(0);
    snapshot.geometry.cellSize.fill(0);
    snapshot.geometry.hi.fill(1);
    snapshot.attributes.cosmology.h = 1;
  },
});
