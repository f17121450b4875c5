// An analysis that writes the first field's greatest value, unless that is one at which it fails or hangs.
import { writeFileSync } from "node:fs";
import { defineAnalysis, summarize, z } from "boxcar-amr";
import { pause } from "../../run/programs/slow.js";

export default defineAnalysis({
  options: z.object({ most: z.number().default(100), hangs: z.number().optional() }),
  needs: (_, { fields }) => ({ fields: [fields[0].name] }),
  run({ snapshot, options: { most, hangs }, out }) {
    const { max } = summarize(snapshot, snapshot.fields[0].name);
    if (max > most) throw new Error(`an ${max % 2 ? "odd" : "even"} value is too large`);
    if (max === hangs) writeFileSync(`waiting-${max}`, "");
    while (max === hangs) pause(5);
    out.file("greatest.txt", `${max} of at most ${most}`);
  },
});
