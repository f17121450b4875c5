/** Checks the particles that a program has added, which would otherwise be lost or counted twice without a sign. */
import { concatenated } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import type { Additions, ParticleContainer } from "./particle-container.ts";

/** Collective. `levels` hold one species, and have been redistributed since the particles were added. */
export function checkAddedParticles(species: string, levels: readonly ParticleContainer[]): void {
  const { comm, geometry } = levels[0];
  const additions = comm.allReduce(
    levels.flatMap((particles) => particles.takeAdditions() ?? []).reduce(merged, NONE),
    merged,
  );
  if (additions.outOfDomain) {
    const [x, y, z, id] = additions.outOfDomain;
    throw new InputError(
      `particle ${id} of ${species} is at (${x}, ${y}, ${z}), outside the domain, which reaches from ` +
        `(${geometry.lo.join(", ")}) to just below (${geometry.hi.join(", ")})`,
    );
  }
  if (additions.leastId > additions.greatestId) return;
  const repeated = leastRepeatedId(levels, additions);
  if (repeated < Infinity) {
    throw new InputError(
      `two particles of ${species} have the id ${repeated}; give each its own id, and add it on one rank and one level only`,
    );
  }
}

const NONE: Additions = { leastId: Infinity, greatestId: -Infinity, outOfDomain: undefined };

const merged = (a: Additions, b: Additions): Additions => ({
  leastId: Math.min(a.leastId, b.leastId),
  greatestId: Math.max(a.greatestId, b.greatestId),
  outOfDomain: a.outOfDomain ?? b.outOfDomain,
});

/** Collective. Infinity if no id in the range is repeated. Ids are dealt to ranks by their remainder, so that equal ones meet. */
export function leastRepeatedId(
  levels: readonly ParticleContainer[],
  { leastId, greatestId }: Pick<Additions, "leastId" | "greatestId"> = { leastId: 0, greatestId: Infinity },
): number {
  const { comm } = levels[0];
  const columns = levels.flatMap((particles) => [...particles.localTiles()]).map((tile) => tile.column("id"));
  const forEachId = (visit: (id: number, rank: number) => void): void => {
    for (const ids of columns)
      for (const id of ids) if (id >= leastId && id <= greatestId) visit(id, Math.floor(id - leastId) % comm.size);
  };
  const counts = new Float64Array(comm.size);
  forEachId((_, rank) => counts[rank]++);
  const byRank = Array.from(counts, (count) => new Float64Array(count));
  forEachId((id, rank) => {
    byRank[rank][--counts[rank]] = id;
  });
  const messages = new Map([...byRank.entries()].filter(([, ids]) => ids.length > 0));
  const ids = concatenated([...comm.exchange(messages).values()]).sort();
  return comm.min(ids.find((id, n) => id === ids[n + 1]) ?? Infinity);
}
