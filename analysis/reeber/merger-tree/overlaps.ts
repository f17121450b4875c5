/** How many particles the halos of two steps share. The particles are matched by a sample sort on their ids. */
import { type Communicator, chooseSplitters, concatenated } from "../../../src/comm/index.ts";
import { InputError } from "../../../src/errors.ts";
import { orderOf } from "../../../src/io/index.ts";
import { RecordExchange } from "../record-exchange.ts";
import { type Members, NONE } from "./members.ts";

export interface Overlap {
  /** A halo's id, or `NONE` for particles that were in no halo. */
  readonly earlier: number;
  readonly later: number;
  readonly particles: number;
}

/**
 * Collective. Only rank 0 gets the overlaps, in no set order. Every rank gets a share of `later`, in order of id within
 * and among the ranks.
 */
export function findOverlaps(
  comm: Communicator,
  earlier: Members,
  later: Members,
): { overlaps: Overlap[] | undefined; members: Members } {
  const [before, members] = sortTogether(comm, [earlier, later]);
  const { particles, halos } = members;
  const local = new OverlapCounts();
  for (let n = 0, m = 0; n < particles.length; n++) {
    while (m < before.particles.length && before.particles[m] < particles[n]) m++;
    local.add(before.particles[m] === particles[n] ? before.halos[m] : NONE, halos[n], 1);
  }
  // A halo's particles are now spread over all ranks, so its counts meet on one of them before they go to rank 0.
  const exchange = new RecordExchange();
  const totals = new OverlapCounts();
  for (const overlap of local)
    exchange.add(rankOf(overlap.later, comm.size), overlap.earlier, overlap.later, overlap.particles);
  exchange.exchange(comm, (next) => totals.add(next(), next(), next()));
  return { overlaps: comm.gather([...totals])?.flat(), members };
}

/** Collective. Every rank gets a share, in order of id within and among the ranks. */
export const sortMembers = (comm: Communicator, members: Members): Members => sortTogether(comm, [members])[0];

/** Collective. An id goes to the same rank in each of the lists. The last must not have any id twice. */
function sortTogether(comm: Communicator, unsorted: readonly Members[]): Members[] {
  const lists = unsorted.map(sorted);
  const splitters = chooseSplitters(
    comm,
    lists.map(({ particles }) => particles),
  );
  const shares = lists.map((list) => (comm.size === 1 ? list : sorted(distribute(comm, list, splitters))));
  const { particles } = shares[shares.length - 1];
  const twice = comm.min(particles.find((particle, n) => particle === particles[n + 1]) ?? Infinity);
  if (twice < Infinity)
    throw new InputError(`two particles have the id ${twice}, so halos cannot be traced by their ids`);
  return shares;
}

const rankOf = (halo: number, ranks: number): number => halo % ranks;

class OverlapCounts {
  readonly #counts = new Map<number, Map<number, number>>();

  add(earlier: number, later: number, particles: number): void {
    let sources = this.#counts.get(later);
    if (!sources) {
      sources = new Map();
      this.#counts.set(later, sources);
    }
    sources.set(earlier, (sources.get(earlier) ?? 0) + particles);
  }

  *[Symbol.iterator](): Iterator<Overlap> {
    for (const [later, sources] of this.#counts)
      for (const [earlier, particles] of sources) yield { earlier, later, particles };
  }
}

function sorted({ particles, halos }: Members): Members {
  if (particles.every((particle, n) => n === 0 || particles[n - 1] <= particle)) return { particles, halos };
  const order = orderOf(particles);
  return { particles: particles.map((_, n) => particles[order[n]]), halos: halos.map((_, n) => halos[order[n]]) };
}

/** Collective. Sends each range of a sorted list to its rank: the ids, and after them the halos. */
function distribute(comm: Communicator, { particles, halos }: Members, ends: readonly number[]): Members {
  const outgoing = new Map<number, Float64Array<ArrayBuffer>>();
  let end = 0;
  for (let rank = 0; rank < comm.size; rank++) {
    const start = end;
    while (end < particles.length && particles[end] < ends[rank]) end++;
    if (end > start) outgoing.set(rank, concatenated([particles.subarray(start, end), halos.subarray(start, end)]));
  }
  const messages = [...comm.exchange(outgoing).values()];
  return {
    particles: concatenated(messages.map((message) => message.subarray(0, message.length / 2))),
    halos: concatenated(messages.map((message) => message.subarray(message.length / 2))),
  };
}
