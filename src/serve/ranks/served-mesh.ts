/**
 * A client's description and offers, in the adaptor's terms. What a client leaves out is filled in as it is for an AMReX
 * plotfile, so that a task sees the same snapshot in both.
 */
import { readSync } from "node:fs";
import { type Attributes, perAxis } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import {
  FRACTION_FIELDS,
  highCornerOf,
  type InputOptions,
  NYX_BASE_UNITS,
  NYX_UNITS,
  periodicAxes,
} from "../../io/index.ts";
import type { Block, FieldArray, LevelData, Mesh, ParticleColumns, StepData } from "../../run/index.ts";
import { type Description, type FlatAttributes, MOST_LEVELS } from "../messages.ts";
import type { From } from "./client.ts";

const WHO = "the simulation";

/** How many of the first axes cannot be periodic: the radius, and a sphere's polar angle. */
const BOUNDED_AXES = { cylindrical: 1, spherical: 2 };

/** A group of attributes is given whole, or not at all. */
function groupOf<Name extends string, Value>(
  flat: FlatAttributes,
  prefix: string,
  names: readonly Name[],
): Record<Name, Value> | undefined {
  const entries = names.map((name) => [name, flat[`${prefix}.${name}` as keyof FlatAttributes]]);
  const missing = entries.filter(([, value]) => value === undefined);
  if (missing.length === 0) return Object.fromEntries(entries);
  if (missing.length === names.length) return undefined;
  throw new InputError(`${WHO} gives some of the attributes ${prefix}.*, but not ${prefix}.${missing[0][0]}`);
}

export class ServedMesh {
  readonly #description: Description;
  readonly #dimensions: number;
  /** Those of the first step, which decide the shape of the grid and the units of the fields. */
  readonly #first: FlatAttributes;
  readonly #options: InputOptions;
  readonly #embeddedBoundary: string | undefined;

  constructor(description: Description, first: FlatAttributes, options: InputOptions) {
    const names = description.fields.map(({ name }) => name);
    const { volumeFraction = FRACTION_FIELDS.find((usual) => names.includes(usual)) ?? "none" } = options;
    if (volumeFraction !== "none" && !names.includes(volumeFraction))
      throw new InputError(`${WHO} has no field "${volumeFraction}" for the volume fraction`);
    this.#description = description;
    this.#dimensions = description.lo.length;
    this.#first = first;
    this.#options = options;
    this.#embeddedBoundary = volumeFraction === "none" ? undefined : volumeFraction;
  }

  get mesh(): Mesh {
    const { domain, lo, hi, periodic, fields, species, lastStep } = this.#description;
    const { coordinates, conventions } = this.#first;
    const { lo: first, size: cells } = this.#blockOf(domain);
    const bounded = coordinates ? BOUNDED_AXES[coordinates] : 0;
    const usualUnit = (name: string): string => (conventions && Object.hasOwn(NYX_UNITS, name) ? NYX_UNITS[name] : "");
    const wraps = periodicAxes(WHO, cells, periodic, this.#options);
    return {
      first,
      cells,
      ...this.#cornersOf(lo, hi),
      periodic: perAxis((axis) => wraps[axis] && axis >= bounded),
      maxLevel: MOST_LEVELS - 1,
      fields: Object.fromEntries(fields.map(({ name, unit }) => [name, unit || usualUnit(name)])),
      particles: Object.fromEntries(species.map(({ name, reals }) => [name, reals])),
      lastStep,
    };
  }

  attributesOf(flat: FlatAttributes): Attributes {
    const { coordinates, conventions } = this.#first;
    const all: Attributes = {
      units: groupOf(flat, "units", ["length", "mass", "time"]) ?? (conventions && NYX_BASE_UNITS),
      scaleFactor: flat.scaleFactor,
      cosmology: groupOf(flat, "cosmology", ["omegaMatter", "omegaBaryon", "omegaRadiation", "h"]),
      gas: groupOf(flat, "gas", ["gamma", "hydrogenFraction"]),
      matterField: flat.matterField,
      coordinates,
      embeddedBoundary: this.#embeddedBoundary,
    };
    return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
  }

  /** `model` is the offer of the client's rank 0, without its boxes. `offers` are those that this rank has received. */
  dataOf(model: Pick<From<"offer">, "lo" | "hi" | "levels">, offers: readonly From<"offer">[]): StepData {
    const levels = model.levels.map(({ ratio, step }) => ({
      ratio: ratio && perAxis((axis) => ratio[axis] ?? 1),
      step,
      blocks: [] as Block[],
      fields: new Map<string, FieldArray[]>(),
    }));
    const particles = new Map(this.#description.species.map(({ name }) => [name, [] as ParticleColumns[]]));
    for (const offer of offers) {
      if (offer.file !== undefined) readShared(offer, offer.file);
      const blocks = offer.levels.map(({ boxes }) => boxes.map((box) => ({ ...this.#blockOf(box), rank: offer.rank })));
      for (const [level, own] of blocks.entries()) levels[level].blocks = levels[level].blocks.concat(own);
      for (const [n, { name, type, order }] of offer.fields.entries()) {
        const { buffer, offset, length } = offer.arrays[n];
        const values =
          type === "f8" ? new Float64Array(buffer, offset, length / 8) : new Float32Array(buffer, offset, length / 4);
        let end = 0;
        for (const [level, { fields }] of levels.entries()) {
          const arrays = fields.get(name) ?? [];
          fields.set(name, arrays);
          for (const { size } of blocks[level]) {
            const start = end;
            end += size[0] * size[1] * size[2];
            arrays.push({ data: values.subarray(start, end), order });
          }
        }
      }
      for (const [n, { name }] of offer.particles.entries()) particles.get(name)?.push(this.#columnsOf(offer, n));
    }
    const { lo = this.#description.lo, hi = this.#description.hi } = model;
    return {
      levels: levels.map(({ fields, ...level }): LevelData => ({ ...level, fields: Object.fromEntries(fields) })),
      corners: this.#cornersOf(lo, hi),
      particles: Object.fromEntries(particles),
    };
  }

  /** An axis that the client lacks is one cell thick. */
  #blockOf(box: readonly number[]): Block {
    const dimensions = this.#dimensions;
    return {
      lo: perAxis((axis) => (axis < dimensions ? box[axis] : 0)),
      size: perAxis((axis) => (axis < dimensions ? box[dimensions + axis] - box[axis] + 1 : 1)),
    };
  }

  /** Such an axis runs from 0 to 1, or all the way round if it is an angle. */
  #cornersOf(low: readonly number[], high: readonly number[]): Required<StepData>["corners"] {
    const lo = perAxis((axis) => low[axis] ?? 0);
    const hi = perAxis((axis) => high[axis] ?? 1);
    return { lo, hi: highCornerOf(WHO, { dimensions: this.#dimensions, lo, hi }, this.#first.coordinates) };
  }

  #columnsOf({ fields, particles, arrays }: From<"offer">, n: number): ParticleColumns {
    const { name, count } = particles[n];
    const { buffer, offset } = arrays[fields.length + n];
    const reals = this.#description.species.find((species) => species.name === name)?.reals ?? [];
    const sent = [..."xyz".slice(0, this.#dimensions), "id", ...reals];
    return Object.fromEntries([
      ...[..."xyz".slice(this.#dimensions)].map((axis) => [axis, new Float64Array(count).fill(0.5)]),
      ...sent.map((column, at) => [column, new Float64Array(buffer, offset + 8 * count * at, count)]),
    ]);
  }
}

/** The most that one call of `readSync` takes. */
const READ_BYTES = 2 ** 30;

/** The file is read and not mapped, since a client that cut it short would then crash the server. */
function readShared({ arrays, rank }: From<"offer">, file: number): void {
  let start = 0;
  for (const { buffer, offset, length } of arrays) {
    for (let done = 0; done < length; ) {
      const part = new Uint8Array(buffer, offset + done, Math.min(length - done, READ_BYTES));
      const bytes = readSync(file, part, 0, part.length, start + done);
      if (bytes === 0)
        throw new InputError(
          `rank ${rank} of ${WHO} has put only ${start + done} bytes in its shared memory, and its offer calls for more`,
        );
      done += bytes;
    }
    start += 8 * Math.ceil(length / 8);
  }
}
