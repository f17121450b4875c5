/** A caller's mesh, as snapshots. */
import {
  type Attributes,
  BoxArray,
  CELL_VOLUME,
  checkAddedParticles,
  DistributionMap,
  Geometry,
  MultiFab,
  ParticleContainer,
  redistributeParticles,
  Snapshot,
  type SnapshotLevel,
} from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { readMetric } from "../../io/index.ts";
import { type AdaptedLevel, boxOf, gatherLevels, isTriple } from "./adapted-levels.ts";
import { array3Of, type FieldArray, stridedOf } from "./arrays.ts";
import type { Mesh, ParticleColumns, StepData } from "./definition.ts";

/** What the caller must hand over for some stored fields. The cells' volumes are worked out here. */
export function offeredFields(stored: readonly string[], { embeddedBoundary }: Attributes): string[] {
  return [...new Set(stored.flatMap((name) => (name === CELL_VOLUME ? (embeddedBoundary ?? []) : name)))];
}

export class AdaptedMesh {
  readonly #comm: Communicator;
  readonly #mesh: Mesh;
  /** Those of the mesh's own `blocks`, if it has any. */
  readonly #fixed: readonly AdaptedLevel[] | undefined;
  #levels: readonly AdaptedLevel[];

  /** Collective. */
  constructor(comm: Communicator, mesh: Mesh) {
    const { cells, first = [0, 0, 0], blocks } = mesh;
    if (!isTriple(cells, 1)) throw new InputError("connect: cells must be three whole numbers from 1");
    if (!isTriple(first)) throw new InputError("connect: first must be three whole numbers");
    for (const option of ["lo", "hi", "periodic"] as const) {
      const given: unknown = mesh[option];
      if (given !== undefined && Object(given).length !== 3)
        throw new InputError(`connect: ${option} needs a value for each of the three axes, a thin one included`);
    }
    const geometry = checked("connect", new Geometry(boxOf({ lo: first, size: cells }), mesh));
    this.#comm = comm;
    this.#mesh = mesh;
    this.#fixed = blocks && gatherLevels(comm, "connect", geometry, [{ blocks }]);
    this.#levels = this.#fixed ?? [
      { geometry, boxes: new BoxArray([geometry.domain]), owners: new DistributionMap([0]) },
    ];
  }

  /** Those of the latest offer. Before any, a mesh without blocks has its domain as one box. */
  get levels(): readonly AdaptedLevel[] {
    return this.#levels;
  }

  /** Whether its boxes are known only from an offer. */
  get mayChange(): boolean {
    return this.#fixed === undefined || this.#levels !== this.#fixed;
  }

  /** With data, it is collective. Without, it has the latest boxes, no field that can be read, and no particles. */
  snapshot(step: number, time: number, data?: StepData): Snapshot {
    const { fields = {}, particles = {} } = this.#mesh;
    const attributes = this.#mesh.attributes?.(time) ?? {};
    if (attributes.units?.length && !this.#mesh.hi) {
      throw new InputError(
        `connect: attributes gives lengths in ${attributes.units.length}, so give hi, the domain's far corner in that unit`,
      );
    }
    if (data) this.#levels = this.#levelsOf(`step ${step}`, data);
    const levels = this.#levels.map((level) => ({ ...level, step: level.step ?? step }));
    const header = {
      step,
      time,
      attributes,
      fields: Object.entries(fields).map(([name, unit]) => ({ name, unit })),
      species: Object.entries(particles).map(([name, reals]) => ({ name, reals })),
    };
    const offered = (name: string, level: number): MultiFab =>
      this.#field(name, levels[level], (data?.levels?.[level] ?? data)?.fields?.[name]);
    const volumes = (level: number): MultiFab => {
      const { coordinates, embeddedBoundary } = attributes;
      const fractions = embeddedBoundary === undefined ? undefined : offered(embeddedBoundary, level);
      return readMetric(this.#comm, levels[level], { coordinates, dimensions: 3, nodeShifts: undefined, fractions });
    };
    const placed = new Map<string, ParticleContainer[]>();
    return new Snapshot(this.#comm, header, levels, {
      field: (name, level) => (name === CELL_VOLUME ? volumes(level) : offered(name, level)),
      particles: (name, level) => {
        const containers = placed.get(name) ?? this.#particles(name, particles[name], levels, data);
        placed.set(name, containers);
        return containers[level];
      },
    });
  }

  #levelsOf(caller: string, { levels, corners }: StepData): readonly AdaptedLevel[] {
    const { blocks, maxLevel = 0 } = this.#mesh;
    if (!levels && !corners && this.#fixed) return this.#fixed;
    const given = levels ?? (blocks && [{ blocks }]);
    if (!given?.length) throw new InputError(`${caller}: connect() was given no blocks, so each offer needs levels`);
    if (given.length > maxLevel + 1)
      throw new InputError(
        `${caller}: it has ${given.length} levels, and connect() was given a maxLevel of ${maxLevel}`,
      );
    const { geometry } = this.#levels[0];
    const moved =
      corners && checked(caller, new Geometry(geometry.domain, { ...corners, periodic: geometry.periodic }));
    return gatherLevels(this.#comm, caller, moved ?? geometry, given, this.#levels);
  }

  #field(
    name: string,
    { boxes, owners }: SnapshotLevel,
    given: FieldArray | readonly FieldArray[] | undefined,
  ): MultiFab {
    const own = owners.ownedBy(this.#comm.rank);
    const list = (Array.isArray(given) && typeof given[0] !== "number" ? given : given ? [given] : []) as FieldArray[];
    if (list.length !== own.length)
      throw new Error(
        `the field ${name} was asked for, and rank ${this.#comm.rank} has offered ${list.length} of its ${own.length} arrays`,
      );
    // A rank's boxes follow one another.
    const arrays = (index: number): ReturnType<typeof array3Of>[] => [
      array3Of(list[index - own[0]], boxes.get(index), `the field ${name}`),
    ];
    return new MultiFab(this.#comm, boxes, owners, { components: [name] }, { arrays, writable: false });
  }

  /** Collective. They are copied, since each must go to the box that holds it, on the finest level that has one. */
  #particles(
    name: string,
    reals: readonly string[],
    levels: readonly SnapshotLevel[],
    data: StepData | undefined,
  ): ParticleContainer[] {
    const containers = levels.map(
      ({ geometry, boxes, owners }) => new ParticleContainer(this.#comm, geometry, boxes, owners, reals),
    );
    if (!data) return containers;
    for (const batch of [data.particles?.[name] ?? {}].flat()) addBatch(containers[0], name, batch);
    redistributeParticles(containers);
    checkAddedParticles(name, containers);
    return containers;
  }
}

function checked(caller: string, geometry: Geometry): Geometry {
  if (geometry.lengths.every((length) => length > 0 && length < Infinity)) return geometry;
  throw new InputError(`${caller}: hi must exceed lo on every axis`);
}

function addBatch(particles: ParticleContainer, name: string, batch: ParticleColumns): void {
  const columns = particles.columns.map((column) => stridedOf(batch[column], `the ${column} of ${name}`));
  const uneven = columns.findIndex(({ count }) => count !== columns[0].count);
  if (uneven >= 0)
    throw new RangeError(
      `${name} has ${columns[0].count} of x, and ${columns[uneven].count} of ${particles.columns[uneven]}`,
    );
  const row = columns.map(() => 0.5);
  for (let n = 0; n < columns[0].count; n++) {
    for (let column = 0; column < row.length; column++) {
      const { data, offset, stride } = columns[column];
      row[column] = data[offset + n * stride];
    }
    if (!(Number.isSafeInteger(row[3]) && row[3] >= 1))
      throw new InputError(`one of the ${name} has the id ${row[3]}; ids are whole numbers from 1`);
    if (!Number.isFinite(row[0] + row[1] + row[2]))
      throw new InputError(`particle ${row[3]} of ${name} is at (${row.slice(0, 3).join(", ")})`);
    particles.add(row);
  }
}
