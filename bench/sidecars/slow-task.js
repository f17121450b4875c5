// An analysis that asks for every field, or for none, and takes so many seconds.
import { defineAnalysis, z } from "boxcar-amr";

export const sleep = (seconds) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000 * seconds);

export default defineAnalysis({
  options: z.object({ seconds: z.number().default(0), data: z.boolean().default(true) }),
  needs: ({ data }, { fields }) => ({ fields: data ? fields.map(({ name }) => name) : [] }),
  run: ({ options }) => sleep(options.seconds),
});
