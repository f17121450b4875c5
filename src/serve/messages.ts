/** What a client may send, once it has proved itself. None of it is trusted. */
import { z } from "zod";
import { type Message, ProtocolError } from "../attach/index.ts";
import { excerpt } from "../io/index.ts";

/** A client asks again after so many steps at the latest, which bounds how far it runs ahead. */
export const LONGEST_QUIET = 4096;

const MOST_NAMES = 10_000;
const MOST_RANKS = 2 ** 24;
export const MOST_LEVELS = 32;

const text = z.string().regex(/^\P{Cc}{0,255}$/u, "expected up to 255 characters, and no control character");
const name = text.min(1);
const step = z.int().min(0);
const index = z
  .int()
  .min(-(2 ** 30))
  .max(2 ** 30);
const perAxis = <Item extends z.ZodType>(item: Item): z.ZodArray<Item> => z.array(item).min(1).max(3);
const list = <Item extends z.ZodType>(item: Item): z.ZodArray<Item> => z.array(item).max(MOST_NAMES);

/** The indices of its first cell, and then those of its last. */
const box = z.array(index).min(2).max(6);

const JOIN = z.object({
  type: z.literal("join"),
  rank: z.int().min(0),
  ranks: z.int().min(1).max(MOST_RANKS),
  session: name,
});

const DESCRIBE = z.object({
  type: z.literal("describe"),
  domain: box,
  lo: perAxis(z.number()),
  hi: perAxis(z.number()),
  periodic: perAxis(z.boolean()),
  fields: list(z.object({ name, unit: text.default("") })).default([]),
  species: list(
    // A plotfile has a folder of this name.
    z.object({
      name: name.regex(/^(?!\.\.?$)[^\\/]*$/, "expected a name that a folder could have"),
      reals: list(name),
    }),
  ).default([]),
  parameters: list(z.object({ name, value: z.number(), min: z.number(), max: z.number() })).default([]),
  lastStep: step.optional(),
  previews: z.boolean().default(false),
});

const ATTRIBUTES = z
  .strictObject({
    conventions: z.literal("nyx"),
    coordinates: z.enum(["cylindrical", "spherical"]),
    "units.length": text,
    "units.mass": text,
    "units.time": text,
    scaleFactor: z.number().positive(),
    "cosmology.omegaMatter": z.number(),
    "cosmology.omegaBaryon": z.number(),
    "cosmology.omegaRadiation": z.number(),
    "cosmology.h": z.number(),
    "gas.gamma": z.number(),
    "gas.hydrogenFraction": z.number(),
    matterField: name,
  })
  .partial();

const STEP = z.object({
  type: z.literal("step"),
  step,
  time: z.number(),
  last: z.boolean().default(false),
  previewed: z.boolean().default(false),
  attributes: ATTRIBUTES.default({}),
});

const PASS = z.object({
  type: z.literal("pass"),
  steps: z
    .array(z.tuple([step, z.number(), z.number().positive().optional()]))
    .min(1)
    .max(LONGEST_QUIET),
});

const OFFER = z.object({
  type: z.literal("offer"),
  step,
  time: z.number(),
  lo: perAxis(z.number()).optional(),
  hi: perAxis(z.number()).optional(),
  levels: z
    .array(z.object({ ratio: perAxis(index.min(1)).optional(), step: step.optional(), boxes: z.array(box) }))
    .min(1)
    .max(MOST_LEVELS),
  fields: list(
    z.object({ name, type: z.enum(["f8", "f4"]).default("f8"), order: z.enum(["zyx", "xyz"]).default("zyx") }),
  ).default([]),
  particles: list(z.object({ name, count: z.int().min(0) })).default([]),
  shared: z.boolean().default(false),
});

const MESSAGE = z.discriminatedUnion("type", [
  JOIN,
  DESCRIBE,
  STEP,
  PASS,
  OFFER,
  z.object({ type: z.literal("array") }),
  z.object({ type: z.literal("secure") }),
  z.object({ type: z.literal("finish") }),
  z.object({ type: z.literal("fail"), rank: z.int().min(0).optional(), reason: z.string().max(1000) }),
]);

export type ClientMessage = z.output<typeof MESSAGE>;
export type Join = z.output<typeof JOIN>;
export type Description = z.output<typeof DESCRIBE>;
export type FlatAttributes = z.output<typeof ATTRIBUTES>;
export type StepMessage = z.output<typeof STEP>;
export type Offer = z.output<typeof OFFER>;

export function parseMessage(message: Message): ClientMessage {
  const { data, error } = MESSAGE.safeParse(message);
  if (data) return data;
  const [{ path, message: problem }] = error.issues;
  const kind = typeof message.type === "string" ? `"${excerpt(message.type)}" ` : "";
  const place = path.length > 0 ? `${excerpt(path.join("."))}: ` : "";
  throw new ProtocolError(
    `its ${kind}message is not valid: ${place}${problem.replace("Invalid input: ", "").slice(0, 200)}`,
  );
}
