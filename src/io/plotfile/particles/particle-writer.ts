/** Writes one species' folder as AMReX does, in double precision. */
import { join } from "node:path";
import type { ParticleContainer, ParticleTile } from "../../../amr/index.ts";
import type { Communicator } from "../../../comm/index.ts";
import { type WriteAt, writeLines } from "../../binary-file.ts";
import { makeFolder } from "../../whole-folder.ts";
import { boxArrayLines } from "../multifab/multifab-writer.ts";
import { type FileSharing, writeNFiles } from "../n-files.ts";
import { cpuPartOf, idPartOf, orderByIdAndValues } from "./particle-ids.ts";

/** Collective. `levels` has a container for each level, coarsest first. */
export function writeParticles(
  comm: Communicator,
  levels: readonly ParticleContainer[],
  folder: string,
  sharing: FileSharing,
): void {
  const [{ reals }] = levels;
  const columns = ["x", "y", "z", ...reals];
  let total = 0;
  let greatestId = 0;

  const places = levels.map((container, level) => {
    const { boxes, owners } = container;
    const local = [...container.localTiles()].map(({ index, count }): [number, number] => [index, count]);
    const counts = new Float64Array(boxes.length);
    for (const [index, count] of comm.allGather(local).flat()) counts[index] = count;
    total = counts.reduce((sum, count) => sum + count, total);

    const path = join(folder, `Level_${level}`);
    makeFolder(comm, path);
    comm.fromRoot(() => writeLines(join(path, "Particle_H"), boxArrayLines(boxes)));
    const placement = writeNFiles(comm, {
      prefix: join(path, "DATA_"),
      ...sharing,
      owners,
      sizeOf: (index) => counts[index] * (8 + 8 * columns.length),
      writeBox(index, offset, write) {
        greatestId = Math.max(greatestId, writeTile(container.tile(index), columns, offset, write));
      },
    });
    return Array.from(counts, (count, index) => `${placement.files[index]} ${count} ${placement.offsets[index]}`);
  });

  const nextId = comm.max(greatestId) + 1;
  const extraIntegers = 0;
  const hasIds = 1;
  const opening = ["Version_Two_Dot_Zero_double", 3, reals.length, ...reals, extraIntegers, hasIds, total, nextId];
  const lines = [opening, levels.length - 1, levels.map(({ boxes }) => boxes.length), ...places];
  comm.fromRoot(() => writeLines(join(folder, "Header"), lines.flat()));
}

/** In order of id, since the order in memory depends on the ranks. Gives the greatest id of any (id, cpu) pair. */
function writeTile(tile: ParticleTile, columns: readonly string[], offset: number, write: WriteAt): number {
  const ids = tile.column("id");
  const bad = ids.find((id) => !(Number.isInteger(id) && id >= 1 && id <= 2 ** 53));
  if (bad !== undefined)
    throw new RangeError(`a particle has the id ${bad}, which is not a whole number from 1 to 2^53`);
  const order = orderByIdAndValues(
    ids,
    columns.map((name) => tile.column(name)),
  );
  const pairs = new Int32Array(2 * order.length);
  let greatest = 0;
  for (let n = 0; n < order.length; n++) {
    pairs[2 * n] = idPartOf(ids[order[n]]);
    pairs[2 * n + 1] = cpuPartOf(ids[order[n]]);
    greatest = Math.max(greatest, pairs[2 * n]);
  }
  const width = columns.length;
  const reals = new Float64Array(width * order.length);
  for (let column = 0; column < width; column++) {
    const values = tile.column(columns[column]);
    for (let n = 0; n < order.length; n++) reals[n * width + column] = values[order[n]];
  }
  write(write(offset, pairs), reals);
  return greatest;
}
