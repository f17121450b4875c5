/** All that a reader needs to know of a snapshot in order to ask for its data. It travels and is stored as JSON. */

import { z } from "zod";
import type { PackedGeometry, SnapshotHeader } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { decodeReal, encodeReal, NewerFormatError } from "../../io/index.ts";

/** The version of the manifest, of the streams that it describes, and of a spilled snapshot's folder. */
const FORMAT = 1;

export interface ManifestLevel {
  readonly geometry: PackedGeometry;
  readonly step: number;
  /** Six numbers a box: its low corner and its high one. */
  readonly boxes: readonly number[];
  /** The rank that wrote each box. */
  readonly writers: readonly number[];
  /** For each species, the particles in each box. */
  readonly counts: readonly (readonly number[])[];
}

export interface Manifest extends SnapshotHeader {
  readonly levels: readonly ManifestLevel[];
}

const real = z.custom<number>((value) => typeof value === "number");
const three = <Item extends z.ZodType>(item: Item): z.ZodTuple<[Item, Item, Item], null> => z.tuple([item, item, item]);
/** zod would take a second over a million boxes. */
const wholeNumbers = (least: number): z.ZodType<number[]> =>
  z.custom<number[]>((list) => Array.isArray(list) && list.every((n) => Number.isSafeInteger(n) && n >= least));

const SCHEMA = z
  .object({
    step: z.int().min(0),
    time: real,
    attributes: z.object({}),
    fields: z.array(z.object({ name: z.string(), unit: z.string() })),
    species: z.array(z.object({ name: z.string(), reals: z.array(z.string()) })),
    levels: z
      .array(
        z.object({
          geometry: z.object({
            domain: z.tuple([three(z.int()), three(z.int())]),
            lo: three(z.number()),
            hi: three(z.number()),
            periodic: three(z.boolean()),
          }),
          step: z.int(),
          boxes: wholeNumbers(-Infinity),
          writers: wholeNumbers(0),
          counts: z.array(wholeNumbers(0)),
        }),
      )
      .min(1),
  })
  .refine(({ levels, species }) =>
    levels.every(
      ({ boxes, writers, counts }) =>
        boxes.length === 6 * writers.length &&
        counts.length === species.length &&
        counts.every(({ length }) => length === writers.length),
    ),
  );

export function formatManifest({ step, time, attributes, fields, species, levels }: Manifest): string {
  const head = JSON.stringify({ format: FORMAT, step, time, attributes, fields, species }, encodeReal);
  return `${head.slice(0, -1)},"levels":${JSON.stringify(levels)}}\n`;
}

/** `source` names where the text is from. */
export function parseManifest(text: string, source: string): Manifest {
  let json: Manifest & { format?: unknown };
  try {
    const { levels, ...head } = JSON.parse(text);
    json = { ...JSON.parse(JSON.stringify(head), decodeReal), levels };
  } catch {
    throw new InputError(`${source}: this is not a snapshot's manifest`);
  }
  if (typeof json.format === "number" && json.format > FORMAT) {
    throw new NewerFormatError(
      `${source}: this is format ${json.format}, and the newest known is ${FORMAT}; update Boxcar`,
    );
  }
  if (json.format !== FORMAT || !SCHEMA.safeParse(json).success)
    throw new InputError(`${source}: the manifest is damaged`);
  return json;
}
