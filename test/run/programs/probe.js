// An analysis for toy.js that writes the sum of a field, and fails or lags as its deck says.
import { existsSync, writeFileSync } from "node:fs";
import { defineAnalysis, z } from "boxcar-amr";
import { faultKeys, strike } from "./faults.js";

const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** Waits for the simulation to reach a step, gives it time to go further, and says how far it got. */
function furthestAfter(step) {
  for (const deadline = Date.now() + 60_000; !existsSync(`reached-${step}`); pause(5)) {
    if (Date.now() > deadline) throw new Error(`the simulation never reached step ${step}`);
  }
  pause(100);
  let furthest = step;
  while (existsSync(`reached-${furthest + 1}`)) furthest++;
  return furthest;
}

export default defineAnalysis({
  options: z.object({
    ...faultKeys,
    field: z.string().default("u"),
    lag: z.int().optional(),
    until: z.int().default(5),
  }),
  needs: ({ field }) => ({ fields: [field] }),
  run({ snapshot, comm, options, out }) {
    const { field, lag, until } = options;
    if (lag) out.file("furthest", `${furthestAfter(Math.min(snapshot.step + lag, until))}`);
    out.file("begun", "");
    const fault = strike(options, snapshot.step, comm);
    if (fault === "skip") return undefined;
    if (fault === "spin" && !existsSync("spared")) for (;;);
    if (fault === "once" && !existsSync("struck")) {
      writeFileSync("struck", "");
      throw new Error("the first try fails");
    }
    if (fault === "escape") out.file("../escaped", "");
    if (fault === "print") console.log("logged", process.stdout.write("written\n"));
    if (fault === "peek") snapshot.field("v");
    if (fault === "write") snapshot.field(field).fill(0);
    out.file("sum", `${snapshot.field(field).sum()}`);
    return fault === "async" ? Promise.resolve() : undefined;
  },
});
