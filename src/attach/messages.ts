/**
 * What an attached job and a run say to each other. Each end takes just these entries from the other, so names, numbers
 * and schedules cross, and no code or path does.
 */

import { z } from "zod";
import type { SnapshotHeader } from "../amr/index.ts";
import { BLOCK_BYTES, POLICIES } from "../sidecar/service.ts";
import type { Address } from "./transport/channel.ts";
import { ProtocolError } from "./transport/frames.ts";

/** The longest error that goes into the ledger. */
const MOST_TEXT = 16_384;

const taskName = z.string().regex(/^[A-Za-z][\w-]{0,199}$/);
const snapshotId = z.string().regex(/^\d{1,16}(-\d{1,9})?$/);
const count = z.int().min(0);
const names = z.array(z.string());
const needs = z.object({ fields: names.readonly().optional(), particles: names.readonly().optional() });

/** A task that a job brings. The run knows when it is due and what it needs, and nothing of what it does. */
export const EXTERNAL_TASK = z.object({
  name: taskName,
  needs,
  every: z.int().min(1).optional(),
  first: count,
  interval: z.number().positive().optional(),
  scaleInterval: z.number().positive().optional(),
  redshifts: z.array(z.number().gt(-1)).readonly().optional(),
  last: z.boolean().optional(),
  policy: z.enum(POLICIES),
  retries: count,
  keepsState: z.boolean(),
  uses: z.array(taskName).readonly(),
});

export type ExternalTask = z.output<typeof EXTERNAL_TASK>;

/** The run's own tasks that a job takes on, and those that it brings, each after those that it uses. */
export const CLAIM = z.object({
  tasks: z.array(taskName),
  externalTasks: z.array(EXTERNAL_TASK),
  /** For the run's records, which is all that it does with them. */
  definitions: z.record(
    taskName,
    z.object({
      options: z.record(z.string(), z.unknown()),
      given: z.array(z.string()).readonly().optional(),
      code: z.string(),
      fingerprint: z.string().max(64),
    }),
  ),
});

export type Claim = z.output<typeof CLAIM>;

export const REPORT = z.object({
  status: z.enum(["done", "failed", "retrying", "interrupted"]),
  try: count.optional(),
  ranks: count.optional(),
  seconds: z.number().optional(),
  transfer: z.number().optional(),
  error: z.string().max(MOST_TEXT).optional(),
  stack: z.string().max(MOST_TEXT).optional(),
});

export type Report = z.output<typeof REPORT>;

export const clipped = (text: string | undefined): string | undefined => text?.slice(0, MOST_TEXT);

/** Without a `holder`, the piece is on the disk. */
export const PULL = z.object({
  snapshot: snapshotId,
  writer: count,
  offset: count,
  length: z.int().min(1).max(BLOCK_BYTES),
  holder: count.optional(),
});

const handle = z.object({
  id: snapshotId,
  holders: z.array(count).optional(),
  manifest: z.string(),
  parts: needs.optional(),
});

export const ASSIGNMENT = z.object({
  task: taskName,
  place: z.literal("attach"),
  needs: needs.optional(),
  grant: z.object({
    try: count,
    isLast: z.boolean(),
    refusal: z.string().optional(),
    previous: snapshotId.optional(),
    settings: z.record(z.string(), z.array(z.string())),
  }),
  snapshot: handle,
  isLast: z.boolean(),
  ahead: handle.optional(),
});

/** What a job is told first of the run. */
export interface RunDescription {
  /** Of the step that the run began with. */
  readonly header: SnapshotHeader;
  /** The run's tasks that wait for an attached job, and its others. */
  readonly attached: readonly string[];
  readonly others: readonly string[];
  /** Where each of the run's processes has its blocks served. */
  readonly listeners: readonly Address[];
}

export function parsed<Schema extends z.ZodType>(schema: Schema, value: unknown, what: string): z.output<Schema> {
  const { success, data } = schema.safeParse(value);
  if (success) return data;
  throw new ProtocolError(`it sent ${what} that is not valid`);
}
