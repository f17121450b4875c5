/** The simulation's side: one copy of a snapshot, into the blocks of this process's block store. */
import { Array3, METRIC_FIELDS, memoize, type Needs, type Snapshot } from "../../amr/index.ts";
import type { Region } from "../protocol.ts";
import { formatManifest, type Manifest } from "./manifest.ts";
import { rangesOf, streamsOf } from "./stream.ts";

/**
 * Collective. Gives the way to tell the bytes, over all ranks, of any stored fields and any of these species. That is
 * not collective, and computes no field.
 */
export function byteSizer(snapshot: Snapshot, species: readonly string[]): (parts: Required<Needs>) => number {
  const levels = [...snapshot.levels.keys()];
  const local = species.map((name) =>
    levels.reduce((doubles, level) => {
      const particles = snapshot.particles(name, level);
      return [...particles.localTiles()].reduce((sum, { count }) => sum + count * particles.columns.length, doubles);
    }, 0),
  );
  const totals = local.length > 0 ? snapshot.comm.sumEach(local) : [];
  const cells = snapshot.levels.reduce((sum, { boxes }) => sum + boxes.numPoints, 0);
  return ({ fields, particles }) =>
    8 * particles.reduce((doubles, name) => doubles + totals[species.indexOf(name)], cells * fields.length);
}

/**
 * Collective. Copies all of a snapshot into the memory that `reserve` gives. Rank 0 gets the manifest, once all have.
 * A snapshot does not list its metric fields, such as the cells' volumes, so those among `parts` are added.
 */
export function pack(
  snapshot: Snapshot,
  reserve: (lengths: number[]) => readonly Region[],
  parts: Needs = {},
): string | undefined {
  const { comm, species } = snapshot;
  const metric = METRIC_FIELDS.filter((name) => parts.fields?.includes(name));
  const fields = [...snapshot.fields, ...metric.map((name) => ({ name, unit: "" }))];
  const data = snapshot.levels.map((_, level) => ({
    fields: fields.map(({ name }) => snapshot.field(name, level)),
    particles: species.map(({ name }) => snapshot.particles(name, level)),
  }));
  const own = data.map(({ particles }) =>
    particles.map((all) => [...all.localTiles()].flatMap(({ index, count }) => [index, count])),
  );
  const records = streamsOf(manifestOf(snapshot, fields, [own]), (writer) => writer === comm.rank).get(comm.rank) ?? [];
  const blocks = rangesOf(records);
  const regions = reserve(blocks.map(({ length }) => length));
  blocks.forEach((block, n) => {
    for (const { level, box, part, offset, length } of block.records) {
      const target = new Float64Array(regions[n].buffer, regions[n].offset + offset - block.offset, length / 8);
      if (part < fields.length) {
        const fab = data[level].fields[part].fab(box);
        new Array3(fab.box, target).copy(fab.read(), fab.box);
      } else {
        const particles = data[level].particles[part - fields.length];
        const tile = particles.tile(box);
        for (const [column, name] of particles.columns.entries()) target.set(tile.column(name), column * tile.count);
      }
    }
  });
  const everyones = comm.gather(own);
  return everyones && formatManifest(manifestOf(snapshot, fields, everyones));
}

/** Made at its full length: one that grows to a million numbers leaves several times its size as garbage. */
const plain = (numbers: Int32Array): number[] => Array.from({ length: numbers.length }, (_, n) => numbers[n]);

/** `tiles` has, by rank, level and species, each box followed by its number of particles. */
function manifestOf(snapshot: Snapshot, fields: Manifest["fields"], tiles: readonly number[][][][]): Manifest {
  const { step, time, attributes, species } = snapshot;
  const levels = snapshot.levels.map(({ geometry, boxes, owners, step }, level) => ({
    geometry: geometry.pack(),
    step,
    ...memoize([boxes, owners], "manifest", () => ({
      boxes: plain(boxes.pack()),
      writers: plain(owners.toArray()),
    })),
    counts: species.map((_, n) => {
      const counts = Array<number>(boxes.length).fill(0);
      for (const pairs of tiles.map((rank) => rank[level][n]))
        for (let at = 0; at < pairs.length; at += 2) counts[pairs[at]] = pairs[at + 1];
      return counts;
    }),
  }));
  return { step, time, attributes, fields, species, levels };
}
