// An analysis for adapted.js. It counts the cells that hold what they should, and says whether it sees the caller's memory.
import { defineAnalysis } from "boxcar-amr";

export default defineAnalysis({
  zeroCopy: true,
  needs: () => ({ fields: ["u"] }),
  run({ snapshot, comm, out }) {
    const fabs = [...snapshot.field("u").localFabs()];
    let right = 0;
    for (const fab of fabs) {
      fab.box.forEachCell((i, j, k) => {
        right += Number(fab.read().get(i, j, k) === 100 * i + 10 * j + k + snapshot.step);
      });
    }
    out.file("right", `${comm.sum(right)}`);
    out.file("borrowed", `${fabs.some((fab) => fab.read().data.buffer === globalThis.offered)}`);
  },
});
