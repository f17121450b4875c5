/** A snapshot as Python gets it. The boxes are those of a canonical plotfile, so they depend on no layout. */
import { type Box, CELL_VOLUME, DistributionMap, type Needs, PARTICLE_BASICS, type Snapshot } from "../../amr/index.ts";
import { canonicalBoxes, onLayouts, orderByIdAndValues } from "../../io/index.ts";

export interface OwnBox {
  /** Its place among the boxes of all levels. */
  readonly order: number;
  readonly layout: object;
  /** Each field, and then each column of each species. */
  readonly blocks: readonly Uint8Array[];
}

const bytesOf = ({ buffer, byteOffset, byteLength }: Float64Array): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

const regionOf = ({ lo, size }: Box): object => ({ first: lo, shape: size });

function columnsOf({ species }: Snapshot, name: string): string[] {
  return [...PARTICLE_BASICS, ...(species.find((each) => each.name === name)?.reals ?? [])];
}

export function headerOf(snapshot: Snapshot, { fields, particles }: Required<Needs>): object {
  const { step, time, redshift, attributes, hasUniformCells } = snapshot;
  return {
    step,
    time,
    redshift,
    attributes,
    hasUniformCells,
    fields: fields.map((name) => ({ name, unit: snapshot.unitOf(name) })),
    species: particles.map((name) => ({ name, columns: columnsOf(snapshot, name) })),
    levels: snapshot.levels.map(({ geometry: { domain, lo, hi, cellSize, periodic } }) => ({
      ...regionOf(domain),
      lo,
      hi,
      cell_size: cellSize,
      periodic,
    })),
  };
}

/** Collective. Copies the data to its boxes, which are spread over the first `ranks` ranks, and gives this rank's. */
export function ownBoxes(snapshot: Snapshot, { fields, particles }: Required<Needs>, ranks: number): OwnBox[] {
  const layouts = canonicalBoxes(snapshot).map((boxes) => ({ boxes, owners: DistributionMap.balanced(boxes, ranks) }));
  const tiled = onLayouts(snapshot, layouts, [...fields]);
  const names = snapshot.hasUniformCells || fields.length === 0 ? fields : [...fields, CELL_VOLUME];
  return layouts.flatMap(({ boxes, owners }, level) => {
    const data = names.map((name) => tiled.field(name, level));
    const containers = particles.map((name) => tiled.particles(name, level));
    const before = layouts.slice(0, level).reduce((count, coarser) => count + coarser.boxes.length, 0);
    return owners.ownedBy(snapshot.comm.rank).map((index) => {
      const box = boxes.get(index);
      const columns = containers.flatMap((container) => {
        const tile = container.tile(index);
        const unsorted = container.columns.map((name) => tile.column(name).subarray(0, tile.count));
        const order = orderByIdAndValues(unsorted[PARTICLE_BASICS.indexOf("id")], unsorted);
        return unsorted.map((values) => values.map((_, n) => values[order[n]]));
      });
      return {
        order: before + index,
        layout: { level, ...regionOf(box), leaves: tiled.leafRegions(level, box).map(regionOf) },
        blocks: [...data.map((field) => field.fab(index).read().data), ...columns].map(bytesOf),
      };
    });
  });
}
