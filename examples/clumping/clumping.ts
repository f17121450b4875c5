// An analysis of your own: the clumping factor <f^2> / <f>^2 of a field. It does not know where it runs.
import { defineAnalysis, ExactSum, z } from "boxcar-amr";

export default defineAnalysis({
  options: z.object({ field: z.string().default("density") }),
  needs: ({ field }) => ({ fields: [field] }),
  run({ snapshot, comm, options, out }) {
    // Exact sums do not depend on how the cells are shared among ranks, so neither does the table.
    const volume = new ExactSum();
    const first = new ExactSum();
    const second = new ExactSum();
    snapshot.forEachLeafRow(options.field, (values, start, end, level) => {
      const { cellVolume } = snapshot.levels[level].geometry;
      for (const value of values.subarray(start, end)) {
        volume.add(cellVolume);
        first.add(value * cellVolume);
        second.add(value * value * cellVolume);
      }
    });
    const [total, sum, squares] = comm.sumEach([volume, first, second]);
    out.table("clumping", {
      columns: {
        mean: { values: [sum / total], unit: snapshot.unitOf(options.field) },
        clumping: [(squares * total) / (sum * sum)],
      },
      meta: { field: options.field },
    });
  },
});
