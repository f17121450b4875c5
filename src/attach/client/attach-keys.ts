/** The deck's keys for attached jobs. */

import { z } from "zod";
import type { Deck } from "../../io/index.ts";
import { parseDuration } from "../../quantities.ts";
import type { Task } from "../../scheduler/index.ts";
import type { ListenKeys } from "../protocol.ts";

/** Timers take no more than 24 days. */
const LONGEST_SECONDS = 20 * 86_400;

const seconds = (least: number): z.ZodType<number, string> =>
  z
    .string()
    .transform((text) => parseDuration(text) ?? Number(text))
    .refine(
      (time) => time >= least && time <= LONGEST_SECONDS,
      `expected a time from ${least}s to 20d, such as 90s or 30m`,
    );

export const attachKeys = z.object({
  attach: z.boolean().optional().describe("Whether to listen for attached jobs; only if a task's place is attach"),
  attach_host: z.string().min(1).default("127.0.0.1").describe("The address to listen on"),
  attach_port: z.int().min(0).max(65_535).default(0).describe("Rank 0's port; 0 for any that is free"),
  attach_aggregators: z.int().min(1).optional().describe("How many processes serve blocks to them; all by default"),
  attach_wait: seconds(0).optional().describe("How long the run waits for a job that is absent; 60s by default"),
  attach_idle: seconds(0.1).optional().describe("How long either end may be silent; 30s by default"),
});

/** Undefined unless the deck asks the run to listen. */
export function readListenKeys(deck: Deck, tasks: readonly Pick<Task, "name" | "place">[]): ListenKeys | undefined {
  const keys = deck.read("analysis", attachKeys);
  const attached = tasks.filter(({ place }) => place === "attach").map(({ name }) => name);
  if (keys.attach === false && attached.length > 0)
    throw deck.error("analysis.attach", `the place of ${attached[0]} is attach, so the run must listen`);
  if (!keys.attach && attached.length === 0) return undefined;
  return {
    host: keys.attach_host,
    port: keys.attach_port,
    aggregators: keys.attach_aggregators,
    waitSeconds: keys.attach_wait ?? 60,
    idleSeconds: keys.attach_idle ?? 30,
    attached,
    others: tasks.map(({ name }) => name).filter((name) => !attached.includes(name)),
  };
}
