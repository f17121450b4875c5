/** The deck's limits on the queue. */
import { existsSync, statfsSync } from "node:fs";
import { dirname } from "node:path";
import { z } from "zod";
import type { Deck } from "../../io/index.ts";
import { parseBytes } from "../../quantities.ts";
import type { QueueLimits } from "../protocol.ts";

const DEFAULT_PER_SIDECAR = 512 * 1024 * 1024;

const size = (least: number): z.ZodType<number, string[]> =>
  z
    .array(z.string())
    .transform((words) => parseBytes(words.join(" ")) ?? -1)
    .refine((bytes) => bytes >= least, "expected a size in bytes, such as 500M or 2G");

export const queueKeys = z.object({
  queue_bytes: size(1).optional().describe("The most bytes of queued snapshots in memory; 512M for each sidecar"),
  high_water: z.number().min(0).max(1).default(0.5).describe("The fraction of that past which snapshots are spilled"),
  spill_dir: z.string().min(1).optional().describe("Where they go; `spilled` in the run's folder"),
  spill_bytes: size(0).optional().describe("The most bytes of them on the disk; half of its free space"),
  sidecar_nodes: z
    .enum(["spread", "packed"])
    .default("spread")
    .describe("Whether sidecars are spread over the nodes, or packed on the last ones"),
});

export const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)));

export function readQueueLimits(deck: Deck, spillFolder: string, sidecars: number): QueueLimits {
  const keys = deck.read("analysis", queueKeys);
  const bytes = keys.queue_bytes ?? DEFAULT_PER_SIDECAR * Math.max(1, sidecars);
  const { bavail, bsize } = statfsSync(nearestExisting(spillFolder));
  return {
    bytes,
    highWater: keys.high_water * bytes,
    spillFolder,
    spillBytes: keys.spill_bytes ?? (bavail * bsize) / 2,
  };
}
