/** Copies of a snapshot that share nothing with it, for code that is not trusted to leave its input alone. */
import { BoxArray } from "../grid/box-array.ts";
import { Geometry } from "../grid/geometry.ts";
import { MultiFab } from "../grid/multifab.ts";
import { ParticleContainer } from "../particles/particle-container.ts";
import { Snapshot, type SnapshotHeader, type SnapshotLevel } from "./snapshot.ts";

export function copyHeader({ step, time, attributes, fields, species }: SnapshotHeader): SnapshotHeader {
  return structuredClone({ step, time, attributes, fields, species });
}

/**
 * The stored fields and the particles, each copied when it is first asked for. A copy has no ghost cells, so its arrays
 * are the same wherever the original came from.
 */
export function copySnapshot(original: Snapshot): Snapshot {
  const levels = original.levels.map(copyLevel);
  const particles = new Map<string, ParticleContainer>();
  return new Snapshot(original.comm, copyHeader(original), levels, {
    field: (name, level) => copyField(original.field(name, level), levels[level]),
    particles(species, level) {
      const key = `${level} ${species}`;
      const copy = particles.get(key) ?? copyParticles(original.particles(species, level), levels[level]);
      particles.set(key, copy);
      return copy;
    },
  });
}

/** A `DistributionMap` gives out none of its arrays, so it can be shared. */
function copyLevel(level: SnapshotLevel): SnapshotLevel {
  return {
    ...level,
    geometry: Geometry.unpack(structuredClone(level.geometry.pack())),
    boxes: BoxArray.unpack(level.boxes.pack()),
  };
}

function copyField(field: MultiFab, { boxes, owners }: SnapshotLevel): MultiFab {
  const copy = new MultiFab(field.comm, boxes, owners, { components: [...field.components] });
  for (const fab of copy.localFabs()) fab.write().copy(field.fab(fab.index).read(), fab.box);
  return copy;
}

function copyParticles(particles: ParticleContainer, { geometry, boxes, owners }: SnapshotLevel): ParticleContainer {
  const copy = new ParticleContainer(particles.comm, geometry, boxes, owners, [...particles.reals]);
  for (const tile of particles.localTiles()) copy.tile(tile.index).assign(tile.columns.map((column) => column.slice()));
  return copy;
}
