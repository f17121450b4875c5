/** Regions of interest, after Marrinan et al.: the blocks of a fixed lattice in which a condition holds. */
import { z } from "zod";
import {
  Box,
  BoxArray,
  combineFields,
  DistributionMap,
  type IntVect,
  MultiFab,
  perAxis,
  Snapshot,
  type SnapshotHeader,
  type SnapshotLevel,
  totalVolume,
} from "../../../src/amr/index.ts";
import { writeCanonicalPlotfile } from "../../../src/io/index.ts";
import { Condition, checkOptions, conditionOption, defaultField } from "../../../src/task/index.ts";

export const regionOptions = z.object({
  where: conditionOption()
    .optional()
    .describe("a condition on each cell (default: the density is 3 standard deviations above its mean)"),
  block: z.int().min(1).default(8).describe("the side of the lattice's blocks, in cells of level 0"),
});

export type RegionOptions = z.input<typeof regionOptions>;

export interface Block {
  /** In cells of level 0. One at the domain's upper faces may be short. */
  readonly box: Box;
  /** In how many of its leaf cells the condition holds. */
  readonly cells: number;
}

export interface Regions {
  readonly where: string;
  readonly block: number;
  /** In C order. */
  readonly blocks: readonly Block[];
  /** Their share of the domain's volume. */
  readonly fraction: number;
}

export function conditionOf({ where }: z.output<typeof regionOptions>, available: SnapshotHeader): Condition {
  if (where !== undefined) return new Condition(where);
  const name = defaultField(available);
  const isStored = available.fields.some((stored) => stored.name === name);
  const field = isStored && !/^[a-z_][\w.]*$/i.test(name) ? `'${name}'` : name;
  return new Condition(`${field} > mean(${field}) + 3 * std(${field})`);
}

/** Collective. Every rank gets the blocks in which the condition holds in at least one leaf cell. */
export function findRegions(snapshot: Snapshot, options: RegionOptions = {}): Regions {
  const checked = checkOptions(regionOptions, options);
  const condition = conditionOf(checked, snapshot);
  const { block } = checked;
  const { domain } = snapshot.geometry;
  const lattice = Box.ofSize(perAxis((axis) => Math.ceil(domain.size[axis] / block)));
  const flagsOn = condition.where(snapshot);
  const counts = new Map<number, { site: IntVect; cells: number }>();
  const count = (tally: typeof counts, site: IntVect, cells: number): void => {
    const key = lattice.ordinal(...site);
    if (cells > 0) tally.set(key, { site, cells: cells + (tally.get(key)?.cells ?? 0) });
  };
  snapshot.levels.forEach(({ geometry }, level) => {
    const side = perAxis((axis) => block * snapshot.ratio(level, 0)[axis]);
    const corner = geometry.domain.lo;
    const holds = snapshot.hasUniformCells
      ? flagsOn(level)
      : combineFields(flagsOn(level), snapshot.cellVolumes(level), (flag, volume) => (volume > 0 ? flag : 0));
    for (const fab of holds.localFabs()) {
      const flags = fab.read();
      for (const region of snapshot.leafRegions(level, fab.box)) {
        const sites = region.shift(perAxis((axis) => -corner[axis])).coarsen(side);
        sites.forEachCell((...site) => {
          let cells = 0;
          flags.forEachRow(new Box(site, site).refine(side).shift(corner).intersect(region), (start, end) => {
            for (let n = start; n < end; n++) cells += flags.data[n];
          });
          count(counts, site, cells);
        });
      }
    }
  });
  const totals = snapshot.comm.allReduce(counts, (lower, higher) => {
    for (const { site, cells } of higher.values()) count(lower, site, cells);
    return lower;
  });
  const blocks = [...totals]
    .sort(([a], [b]) => a - b)
    .map(([, { site, cells }]) => ({
      box: new Box(site, site).refine(block).shift(domain.lo).intersect(domain),
      cells,
    }));
  const fraction =
    snapshot.hasUniformCells || blocks.length === 0
      ? blocks.reduce((sum, { box }) => sum + box.numPoints, 0) / domain.numPoints
      : totalVolume(partOf(snapshot, blocks, [])) / totalVolume(snapshot);
  return { where: condition.text, block, blocks, fraction };
}

/**
 * Collective. Writes every level's part of the blocks as a plotfile of the whole domain, whose bytes depend on neither
 * ranks nor boxes. A plotfile cannot be empty, so with no blocks this writes nothing, and says so.
 */
export function saveRegions(
  snapshot: Snapshot,
  { blocks }: Regions,
  path: string,
  fields: readonly string[] = snapshot.fields.map(({ name }) => name),
): boolean {
  if (blocks.length === 0) return false;
  writeCanonicalPlotfile(partOf(snapshot, blocks, fields), path, { fields });
  return true;
}

/** The snapshot within some blocks, of which there is at least one. */
function partOf(snapshot: Snapshot, blocks: readonly Block[], fields: readonly string[]): Snapshot {
  const { comm, step, time } = snapshot;
  const attributes = { ...snapshot.attributes, partial: true };
  const chosen = new BoxArray(blocks.map(({ box }) => box));
  const levels = snapshot.levels
    .map((level, n) => clipped(level, chosen, snapshot.ratio(n, 0)))
    .filter(({ boxes }) => boxes.length > 0);
  const header = {
    step,
    time,
    attributes,
    fields: fields.map((name) => ({ name, unit: snapshot.unitOf(name) })),
    species: [],
  };
  return new Snapshot(comm, header, levels, {
    field(name, level) {
      const field = new MultiFab(comm, levels[level].boxes, levels[level].owners, { components: [name] });
      field.parallelCopy(snapshot.field(name, level));
      return field;
    },
    particles: (name, level) => snapshot.particles(name, level),
  });
}

/** Each part stays with its box's owner. */
function clipped(level: SnapshotLevel, chosen: BoxArray, ratio: IntVect): SnapshotLevel {
  const parts = [...level.boxes].flatMap((box, index) =>
    chosen
      .intersecting(box.coarsen(ratio))
      .map((block) => ({ box: chosen.get(block).refine(ratio).intersect(box), owner: level.owners.owner(index) })),
  );
  const boxes = new BoxArray(parts.map(({ box }) => box));
  const owners = new DistributionMap(parts.map(({ owner }) => owner));
  return { geometry: level.geometry, step: level.step, boxes, owners };
}
