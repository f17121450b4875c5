/** `boxcar.json`: what a snapshot has, and AMReX's own files have no place for. */
import { z } from "zod";
import { type Attributes, type FieldInfo, gridShapeOf } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { excerpt, formatReal, parseReal, readText } from "../text.ts";

export const DESCRIPTION_FILE = "boxcar.json";

/** A plotfile that has this too is a checkpoint. */
export const CHECKPOINT_FILE = "checkpoint.json";

/** Format 2 adds grids that are not uniform, and unknown periodicity. A plotfile that has neither is written as 1. */
const NEWEST_FORMAT = 2;

export interface Description {
  /** Undefined: that of level 0. */
  readonly step?: number;
  /** By axis. Undefined: the plotfile does not say. */
  readonly periodic?: readonly boolean[];
  /** A field that is not listed has no unit. */
  readonly fields: readonly FieldInfo[];
  /** Undefined: every folder that holds particles. */
  readonly species?: readonly string[];
  readonly attributes: Attributes;
  /** Whether it is of a run of Nyx's with dark matter, but has no field for that. */
  readonly lacksDarkMatter?: boolean;
}

/** Deck keys with their values. */
export type Parameters = Readonly<Record<string, readonly string[]>>;

const real = z.custom<number>((value) => typeof value === "number", "expected a number");
const three = <Item extends z.ZodType>(item: Item): z.ZodTuple<[Item, Item, Item], null> => z.tuple([item, item, item]);

const SCHEMA: z.ZodType<Description> = z.object({
  step: z.int(),
  periodic: three(z.boolean()),
  fields: z.array(z.object({ name: z.string(), unit: z.string(), derived: z.boolean().optional() })),
  species: z.array(z.string().refine((name) => isFolderName(name), "expected the name of a folder")),
  attributes: z
    .object({
      units: z.object({ length: z.string(), mass: z.string(), time: z.string() }),
      scaleFactor: real,
      cosmology: z.object({ omegaMatter: real, omegaBaryon: real, omegaRadiation: real, h: real }),
      primordial: z.object({ sigma8: real, spectralIndex: real }),
      gas: z.object({ gamma: real, hydrogenFraction: real }),
      uvRates: z.object({ ionization: three(real), heating: three(real) }),
      thermalHistory: z.record(z.string(), real),
      matterField: z.string(),
      partial: z.boolean(),
      coordinates: z.enum(["cylindrical", "spherical"]),
      embeddedBoundary: z.string(),
      movedNodes: z.boolean(),
      averagedFrom: z.enum(["faces", "edges", "nodes"]),
      periodicityUnknown: z.boolean(),
      meshless: z.boolean(),
      cellSizeUnknown: z.boolean(),
      darkEnergy: z.object({ w0: real, wa: real }),
      baryonsUnknown: z.boolean(),
    })
    .partial(),
});

export const isFolderName = (name: string): boolean => /^(?!\.\.?$)[^\\/\p{Cc}]{1,255}$/u.test(name);

/** JSON has no NaN, infinity or, as JavaScript writes it, minus zero. They are written as `{ "real": "nan" }`. */
export function encodeReal(_key: string, value: unknown): unknown {
  const lost = typeof value === "number" && (!Number.isFinite(value) || Object.is(value, -0));
  return lost ? { real: formatReal(value) } : value;
}

export function decodeReal(_key: string, value: unknown): unknown {
  const text = (value as { real?: unknown } | null)?.real;
  return typeof text === "string" ? parseReal(text) : value;
}

export function formatDescription(description: Description, parameters: Parameters | undefined): string {
  const { attributes } = description;
  const isPlain = Object.keys(gridShapeOf(attributes)).length === 0 && !attributes.periodicityUnknown;
  return JSON.stringify({ format: isPlain ? 1 : NEWEST_FORMAT, ...description, parameters }, encodeReal, 2);
}

export function readDescription(path: string): Description {
  const text = readText(path, "the plotfile's description");
  let json: (Description & { format?: unknown; parameters?: unknown }) | null;
  try {
    json = JSON.parse(text, decodeReal);
  } catch {
    throw new InputError(`${path}: this is not valid JSON; was the file cut short?`);
  }
  if (typeof json?.format === "number" && json.format > NEWEST_FORMAT) {
    throw new InputError(
      `${path}: this is format ${json.format}, and the newest known is ${NEWEST_FORMAT}; update Boxcar`,
    );
  }
  if (json?.format !== 1 && json?.format !== NEWEST_FORMAT)
    throw new InputError(`${path}: expected "format": 1 or ${NEWEST_FORMAT}`);
  const [issue] = SCHEMA.safeParse(json).error?.issues ?? [];
  if (issue)
    throw new InputError(`${path}: ${issue.path.join(".")}: ${excerpt(issue.message.replace("Invalid input: ", ""))}`);
  // Not zod's copy, which would drop attributes that later versions add, and change the order of the others.
  const { step, periodic, fields, species } = json;
  const attributes = withPrimordial(json.attributes, json.parameters);
  return { step, periodic: attributes.periodicityUnknown ? undefined : periodic, fields, species, attributes };
}

/** Plotfiles of 0.1.0 have sigma_8 and n_s only among their deck's keys. */
function withPrimordial(attributes: Attributes, parameters: unknown): Attributes {
  if (attributes.primordial || !attributes.cosmology) return attributes;
  const [sigma8, spectralIndex] = ["ic.sigma_8", "ic.n_s"].map((key) => parseReal(String(Object(parameters)[key])));
  if (sigma8 === undefined || spectralIndex === undefined) return attributes;
  return { ...attributes, primordial: { sigma8, spectralIndex } };
}
