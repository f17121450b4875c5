/**
 * A writer's share of a snapshot is one stream of little-endian doubles, whoever reads it: by level, then by box, each
 * field with x fastest and then each species column by column. It is cut into blocks between those records.
 */
import { PARTICLE_BASICS } from "../../amr/index.ts";
import { BLOCK_BYTES } from "../service/fetcher.ts";
import type { Manifest } from "./manifest.ts";

/** One field or species of one box. */
export interface StreamRecord {
  readonly level: number;
  readonly box: number;
  /** Its place among the fields, followed by the species. */
  readonly part: number;
  /** In bytes, from the start of the stream. */
  readonly offset: number;
  readonly length: number;
  readonly block: number;
}

export function cellsOf(corners: readonly number[], box: number): number {
  let cells = 1;
  for (let at = 6 * box; at < 6 * box + 3; at++) cells *= corners[at + 3] - corners[at] + 1;
  return cells;
}

/** The streams of the writers that `isWanted` picks. A record of no length is left out. */
export function streamsOf(
  { fields, species, levels }: Manifest,
  isWanted: (writer: number) => boolean,
): Map<number, StreamRecord[]> {
  const streams = new Map<number, { records: StreamRecord[]; end: number; block: number; blockStart: number }>();
  levels.forEach(({ boxes, writers, counts }, level) => {
    writers.forEach((writer, box) => {
      if (!isWanted(writer)) return;
      const stream = streams.get(writer) ?? { records: [], end: 0, block: 0, blockStart: 0 };
      streams.set(writer, stream);
      const doubles = [
        ...Array<number>(fields.length).fill(cellsOf(boxes, box)),
        ...species.map(({ reals }, n) => counts[n][box] * (PARTICLE_BASICS.length + reals.length)),
      ];
      doubles.forEach((count, part) => {
        if (count === 0) return;
        const offset = stream.end;
        const length = 8 * count;
        if (offset > stream.blockStart && offset + length - stream.blockStart > BLOCK_BYTES) {
          stream.block++;
          stream.blockStart = offset;
        }
        stream.records.push({ level, box, part, offset, length, block: stream.block });
        stream.end += length;
      });
    });
  });
  return new Map([...streams].map(([writer, { records }]) => [writer, records]));
}

/** Records that follow one another in one block. */
export interface ByteRange {
  readonly offset: number;
  length: number;
  readonly records: StreamRecord[];
}

export function rangesOf(records: readonly StreamRecord[]): ByteRange[] {
  const ranges: ByteRange[] = [];
  for (const record of records) {
    const last = ranges.at(-1);
    if (last?.records[0].block === record.block && last.offset + last.length === record.offset) {
      last.records.push(record);
      last.length += record.length;
    } else ranges.push({ offset: record.offset, length: record.length, records: [record] });
  }
  return ranges;
}
