// An analysis that keeps state: the running total of the sums that probe.js has written.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { defineAnalysis, z } from "boxcar-amr";

const numberIn = (folder, name) => Number(readFileSync(join(folder, name), "utf8"));

export default defineAnalysis({
  options: z.object({ of: z.string().default("probe") }),
  keepsState: true,
  uses: ({ of }) => [of],
  needs: () => ({}),
  run({ options, previous, productsOf, out }) {
    out.file("total", `${(previous ? numberIn(previous, "total") : 0) + numberIn(productsOf(options.of), "sum")}`);
  },
});
