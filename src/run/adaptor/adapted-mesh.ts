/** A caller's mesh, as snapshots. */
import {
  Box,
  BoxArray,
  checkAddedParticles,
  DistributionMap,
  Geometry,
  MultiFab,
  ParticleContainer,
  perAxis,
  Snapshot,
  type SnapshotLevel,
} from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { array3Of, type FieldArray, stridedOf } from "./arrays.ts";
import type { Mesh, StepData } from "./definition.ts";

const isTriple = (values: unknown, least: number): boolean =>
  Array.isArray(values) && values.length === 3 && values.every((value) => Number.isInteger(value) && value >= least);

export class AdaptedMesh {
  readonly #comm: Communicator;
  readonly #mesh: Mesh;
  readonly #level: Omit<SnapshotLevel, "step">;

  /** Collective. */
  constructor(comm: Communicator, mesh: Mesh) {
    if (!isTriple(mesh.cells, 1)) throw new InputError("connect: cells must be three whole numbers from 1");
    for (const option of ["lo", "hi", "periodic"] as const) {
      const given: unknown = mesh[option];
      if (given !== undefined && Object(given).length !== 3)
        throw new InputError(`connect: ${option} needs a value for each of the three axes, a thin one included`);
    }
    const geometry = new Geometry(Box.ofSize(mesh.cells), mesh);
    if (!geometry.lengths.every((length) => length > 0))
      throw new InputError("connect: hi must exceed lo on every axis");
    const blocks = comm.allGather(mesh.blocks.map(({ lo, size }) => ({ lo, size, rank: comm.rank }))).flat();
    const boxes = new BoxArray(
      blocks.map(({ lo, size, rank }) => {
        if (!isTriple(lo, 0) || !isTriple(size, 1))
          throw new InputError(
            `connect: a block of rank ${rank} needs a lo of three whole numbers from 0, and a size from 1`,
          );
        return new Box(
          lo,
          perAxis((axis) => lo[axis] + size[axis] - 1),
        );
      }),
    );
    for (const [index, box] of [...boxes].entries()) {
      const name = `rank ${blocks[index].rank}'s block ${box}`;
      const other = boxes.intersecting(box).find((n) => n !== index);
      if (!geometry.domain.contains(box))
        throw new InputError(`connect: ${name} is not inside the domain ${geometry.domain}`);
      if (other !== undefined)
        throw new InputError(
          `connect: ${name} overlaps rank ${blocks[other].rank}'s ${boxes.get(other)}; leave out ghost cells`,
        );
    }
    if (boxes.numPoints < geometry.domain.numPoints)
      throw new InputError(`connect: no rank has the cells ${boxes.complementIn(geometry.domain)[0]}`);
    this.#comm = comm;
    this.#mesh = mesh;
    this.#level = { geometry, boxes, owners: new DistributionMap(blocks.map(({ rank }) => rank)) };
  }

  /** Its data is looked for only when it is read. Until there is any, it has no particles. */
  snapshot(step: number, time: number, data: () => StepData | undefined): Snapshot {
    const { fields = {}, particles = {} } = this.#mesh;
    const attributes = this.#mesh.attributes?.(time) ?? {};
    if (attributes.units?.length && !this.#mesh.hi) {
      throw new InputError(
        `connect: attributes gives lengths in ${attributes.units.length}, so give hi, the domain's far corner in that unit`,
      );
    }
    const header = {
      step,
      time,
      attributes,
      fields: Object.entries(fields).map(([name, unit]) => ({ name, unit })),
      species: Object.entries(particles).map(([name, reals]) => ({ name, reals })),
    };
    const placed = new Map<string, ParticleContainer>();
    return new Snapshot(this.#comm, header, [{ ...this.#level, step }], {
      field: (name) => this.#field(name, data()?.fields?.[name]),
      particles: (name) => {
        if (!placed.has(name)) placed.set(name, this.#particles(name, particles[name], data()));
        return placed.get(name) as ParticleContainer;
      },
    });
  }

  #field(name: string, given: FieldArray | readonly FieldArray[] | undefined): MultiFab {
    const { boxes, owners } = this.#level;
    const own = owners.ownedBy(this.#comm.rank);
    const list = (Array.isArray(given) && typeof given[0] !== "number" ? given : given ? [given] : []) as FieldArray[];
    if (list.length !== own.length)
      throw new Error(
        `the field ${name} was asked for, and rank ${this.#comm.rank} has offered ${list.length} of its ${own.length} arrays`,
      );
    const arrays = (index: number): ReturnType<typeof array3Of>[] => [
      array3Of(list[own.indexOf(index)], boxes.get(index), `the field ${name}`),
    ];
    return new MultiFab(this.#comm, boxes, owners, { components: [name] }, { arrays, writable: false });
  }

  /** Collective. They are copied, since each must go to the box that holds it. */
  #particles(name: string, reals: readonly string[], data: StepData | undefined): ParticleContainer {
    const { geometry, boxes, owners } = this.#level;
    const particles = new ParticleContainer(this.#comm, geometry, boxes, owners, reals);
    if (!data) return particles;
    const columns = particles.columns.map((column) =>
      stridedOf(data.particles?.[name]?.[column], `the ${column} of ${name}`),
    );
    const uneven = columns.findIndex(({ count }) => count !== columns[0].count);
    if (uneven >= 0)
      throw new RangeError(
        `${name} has ${columns[0].count} of x, and ${columns[uneven].count} of ${particles.columns[uneven]}`,
      );
    for (let n = 0; n < columns[0].count; n++) {
      const row = columns.map(({ data, offset, stride }) => data[offset + n * stride]);
      if (!(Number.isSafeInteger(row[3]) && row[3] >= 1))
        throw new RangeError(`one of the ${name} has the id ${row[3]}; ids are whole numbers from 1`);
      particles.add(row);
    }
    particles.redistribute();
    checkAddedParticles(name, [particles]);
    return particles;
  }
}
