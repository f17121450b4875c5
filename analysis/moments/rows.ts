/** Rows of numbers that start with a particle's id, shared among the ranks by id. No rank holds them all. */
import { join } from "node:path";
import { type Communicator, chooseSplitters } from "../../src/comm/index.ts";
import { InputError } from "../../src/errors.ts";
import { formatArrayHeader, InputFile, orderOf, writeFile } from "../../src/io/index.ts";

/** An id and two vectors. */
export const WIDTH = 7;

const idsOf = (rows: Float64Array): Float64Array =>
  new Float64Array(rows.length / WIDTH).map((_, n) => rows[WIDTH * n]);

function sorted(rows: Float64Array): Float64Array {
  const ids = idsOf(rows);
  if (ids.every((id, n) => n === 0 || ids[n - 1] <= id)) return rows;
  const order = orderOf(ids);
  const result = new Float64Array(rows.length);
  for (let n = 0; n < ids.length; n++) {
    for (let column = 0; column < WIDTH; column++) result[WIDTH * n + column] = rows[WIDTH * order[n] + column];
  }
  return result;
}

/** Collective. Puts each list in order of id within and among the ranks, with the same ids of all on the same rank. */
export function sortTogether(comm: Communicator, given: readonly Float64Array[]): Float64Array[] {
  const lists = given.map(sorted);
  if (comm.size === 1) return lists;
  const ends = chooseSplitters(comm, lists.map(idsOf));
  return lists.map((rows) => {
    const outgoing = new Map<number, Float64Array<ArrayBuffer>>();
    for (let rank = 0, end = 0; rank < comm.size; rank++) {
      const start = end;
      while (end < rows.length && rows[end] < ends[rank]) end += WIDTH;
      if (end > start) outgoing.set(rank, rows.slice(start, end));
    }
    const parts = [...comm.exchange(outgoing).values()];
    const whole = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
    let at = 0;
    for (const part of parts) {
      whole.set(part, at);
      at += part.length;
    }
    return sorted(whole);
  });
}

const NAME = "tracks.npy";

/** Collective. The rows are in order within and among the ranks, and each rank writes its own part of the file. */
export function writeRows(comm: Communicator, folder: string, rows: Float64Array): void {
  const lengths = comm.allGather(rows.length);
  const [before, all] = [lengths.slice(0, comm.rank), lengths].map((some) => some.reduce((a, b) => a + b, 0));
  const header = formatArrayHeader("f8", [all / WIDTH, WIDTH]);
  writeFile(join(folder, NAME), (write) => {
    if (comm.rank === 0) write(0, header);
    write(header.length + 8 * before, rows);
  });
}

/** This rank's even share of a file that should have so many rows. */
export function readRows({ rank, size }: Communicator, folder: string, count: number): Float64Array {
  const header = formatArrayHeader("f8", [count, WIDTH]);
  const [first, end] = [rank, rank + 1].map((ranks) => WIDTH * Math.floor((ranks * count) / size));
  return InputFile.with(join(folder, NAME), "the particles' tracks", (file) => {
    file.require(header.length + 8 * WIDTH * count, `some of its ${count} particles`);
    if (!file.peek(0, header.length).equals(header))
      throw new InputError(`${file.path}: these are not the ${count} particles that the table beside them counts`);
    const rows = new Float64Array(end - first);
    file.read(header.length + 8 * first, rows);
    return rows;
  });
}
