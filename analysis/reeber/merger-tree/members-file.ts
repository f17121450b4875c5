/** `members.npy`: rows of a particle's id and its halo's, as int64, in order of the first. Each rank has a range. */
import { join } from "node:path";
import type { Communicator } from "../../../src/comm/index.ts";
import { InputError } from "../../../src/errors.ts";
import { formatArrayHeader, InputFile, writeFile } from "../../../src/io/index.ts";
import type { Members } from "./members.ts";

const NAME = "members.npy";
const ROW_BYTES = 16;
const WORD = 2 ** 32;

const headerFor = (rows: number): Uint8Array => formatArrayHeader("i8", [rows, 2]);

/** Collective. The members are in order within and among the ranks. Gives their number. */
export function writeMembers(comm: Communicator, folder: string, { particles, halos }: Members): number {
  const counts = comm.allGather(particles.length);
  const [first, rows] = [counts.slice(0, comm.rank), counts].map((some) => some.reduce((a, b) => a + b, 0));
  const header = headerFor(rows);
  const words = new Uint32Array(4 * particles.length);
  for (let n = 0; n < particles.length; n++) {
    words[4 * n] = particles[n];
    words[4 * n + 1] = particles[n] / WORD;
    words[4 * n + 2] = halos[n];
    words[4 * n + 3] = halos[n] / WORD;
  }
  writeFile(join(folder, NAME), (write) => {
    if (comm.rank === 0) write(0, header);
    write(header.length + ROW_BYTES * first, words);
  });
  return rows;
}

/** This rank's even share of a file that should have so many rows. */
export function readMembers({ rank, size }: Communicator, folder: string, rows: number): Members {
  const header = headerFor(rows);
  const [first, end] = [rank, rank + 1].map((ranks) => Math.min(rows, ranks * Math.ceil(rows / size)));
  return InputFile.with(join(folder, NAME), "the halos' particles", (file) => {
    file.require(header.length + ROW_BYTES * rows, `some of its ${rows} particles`);
    if (!file.peek(0, header.length).equals(header))
      throw new InputError(`${file.path}: these are not the ${rows} particles that the table beside them counts`);
    const pairs = new Float64Array(2 * (end - first));
    file.readNumbers(header.length + ROW_BYTES * first, { kind: "i8", bigEndian: false }, pairs);
    const column = (offset: number): Float64Array => new Float64Array(end - first).map((_, n) => pairs[2 * n + offset]);
    return { particles: column(0), halos: column(1) };
  });
}
