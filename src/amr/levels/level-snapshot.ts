import type { ParticleContainer } from "../particles/particle-container.ts";
import { Snapshot, type SnapshotHeader } from "../snapshot/snapshot.ts";
import type { AmrLevel } from "./amr-level.ts";

/** A view of a simulation's own memory. Nothing is copied, and a computed field is made only if it is asked for. */
export function snapshotOf(
  levels: readonly AmrLevel[],
  steps: readonly number[],
  moment: Pick<SnapshotHeader, "time" | "attributes">,
): Snapshot {
  const { states, computed, particles } = levels[0].declared;
  const header: SnapshotHeader = {
    ...moment,
    step: steps[0],
    fields: [...states.flatMap((state) => state.fields), ...computed].map(({ name, unit }) => ({ name, unit })),
    species: [...particles].map(([name, { reals }]) => ({ name, reals })),
  };
  const layouts = levels.map(({ geometry, boxes, owners }, level) => ({ geometry, boxes, owners, step: steps[level] }));
  return new Snapshot(levels[0].comm, header, layouts, {
    field(name, level) {
      const { declared } = levels[level];
      const state = declared.states.find((candidate) => candidate.new.components.includes(name));
      return (
        state?.new.select([name]) ?? declared.computed[computed.findIndex((field) => field.name === name)].compute()
      );
    },
    particles: (species, level) => levels[level].declared.particles.get(species) as ParticleContainer,
  });
}
