// A task that needs a field only from the time 1 on.
import { defineAnalysis } from "boxcar-amr";

export default defineAnalysis({
  needs: (_, { time }) => ({ fields: time > 1 ? ["unused"] : [] }),
  run: () => undefined,
});
