// A task that takes a modelled time, which may change at one step.
import { defineAnalysis, z } from "boxcar-amr";
import { sleepThrough } from "./sleep.js";

export default defineAnalysis({
  options: z.object({
    seconds: z.number(),
    serial: z.number().default(0),
    change: z.int().default(-1),
    later: z.number().default(0),
  }),
  needs: () => ({ fields: ["u"] }),
  run({ snapshot, options: { seconds, serial, change, later }, out }) {
    const field = snapshot.field("u");
    sleepThrough(change >= 0 && snapshot.step >= change ? later : seconds, serial, field);
    out.file("sum", `${field.sum()}\n`);
  },
});
