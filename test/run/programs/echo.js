// An analysis for ball.js that writes a field's greatest value times a gain. While its gate's file exists, it waits.
import { existsSync } from "node:fs";
import { defineAnalysis, summarize, z } from "boxcar-amr";
import { pause } from "./slow.js";

export default defineAnalysis({
  options: z.object({
    field: z.string().default("u"),
    gain: z.number().min(1).max(100).default(1),
    gate: z.string().default("gate"),
    table: z.string().optional().meta({ file: true }),
  }),
  needs: ({ field }) => ({ fields: [field] }),
  run({ snapshot, options: { field, gain, gate }, out }) {
    while (existsSync(gate)) pause(5);
    out.file("echo.txt", `${gain * summarize(snapshot, field).max}`);
  },
});
