import { existsSync } from "node:fs";
import { z } from "boxcar-amr";

/** Keys that name a fault, and the step and rank at which it strikes. */
export const faultKeys = { fault: z.string().optional(), step: z.int().default(2), rank: z.int().default(1) };

/** Throws, exits or kills this process if that is due. A file called `spared` stays a kill. The fault that is due is returned. */
export function strike(keys, step, comm) {
  const fault = step === keys.step && comm.rank === keys.rank ? keys.fault : undefined;
  if (fault === "throw") throw new Error(`rank ${comm.rank} gives up`);
  if (fault === "exit") process.exit(7);
  if (fault === "kill" && !existsSync("spared")) process.kill(process.pid, "SIGKILL");
  return fault;
}
