/**
 * What an attached job and a run say to each other. Each end takes just these entries from the other, so names, numbers
 * and schedules cross, and no code or path does.
 */
import { z } from "zod";
import type { SnapshotHeader } from "../../amr/index.ts";
import { type Address, BLOCK_BYTES, ProtocolError } from "../../sidecar/service.ts";

/** The longest error that goes into the ledger. */
const MOST_TEXT = 16_384;

const taskName = z.string().regex(/^[A-Za-z][\w-]{0,199}$/);
const parcelName = z.string().regex(/^\d{1,16}(-\d{1,9})?$/);
const count = z.int().min(0);
const names = z.array(z.string());
const needs = z.object({ fields: names.readonly().optional(), particles: names.readonly().optional() });

/** A task that a job brings. The run knows when it is due and what it needs, and nothing of what it does. */
export const GUEST = z.object({
  name: taskName,
  needs,
  every: z.int().min(1).optional(),
  first: count,
  interval: z.number().positive().optional(),
  scaleInterval: z.number().positive().optional(),
  redshifts: z.array(z.number().gt(-1)).readonly().optional(),
  last: z.boolean().optional(),
  policy: z.enum(["spill", "block", "drop", "latest"]),
  retries: count,
  keepsState: z.boolean(),
  uses: z.array(taskName).readonly(),
});

export type Guest = z.output<typeof GUEST>;

/** The run's own tasks that a job takes on, and those that it brings, each after those that it uses. */
export const CLAIM = z.object({
  tasks: z.array(taskName),
  guests: z.array(GUEST),
  /** For the run's records, which is all that it does with them. */
  definitions: z.record(
    taskName,
    z.object({ options: z.record(z.string(), z.unknown()), code: z.string(), fingerprint: z.string().max(64) }),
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

export const clipped = (text: string | undefined): string | undefined => text?.slice(0, MOST_TEXT);

/** Without a `holder`, the piece is on the disk. */
export const PULL = z.object({
  parcel: parcelName,
  writer: count,
  offset: count,
  length: z.int().min(1).max(BLOCK_BYTES),
  holder: count.optional(),
});

const consignment = z.object({
  id: parcelName,
  holders: z.array(count).optional(),
  manifest: z.string(),
  parts: needs.optional(),
});

export const JOB = z.object({
  task: taskName,
  place: z.literal("attach"),
  needs: needs.optional(),
  permit: z.object({
    try: count,
    isLast: z.boolean(),
    refusal: z.string().optional(),
    previous: parcelName.optional(),
    settings: z.record(z.string(), z.array(z.string())),
  }),
  parcel: consignment,
  isLast: z.boolean(),
  ahead: consignment.optional(),
});

/** What a job is told first. */
export interface Welcome {
  /** Of the step that the run began with. */
  readonly header: SnapshotHeader;
  /** The run's tasks that wait for an attached job, and its others. */
  readonly attached: readonly string[];
  readonly others: readonly string[];
  /** Where each of the run's processes has its blocks served. */
  readonly doors: readonly Address[];
}

export function parsed<Schema extends z.ZodType>(schema: Schema, value: unknown, what: string): z.output<Schema> {
  const { success, data } = schema.safeParse(value);
  if (success) return data;
  throw new ProtocolError(`it sent ${what} that is not valid`);
}
