import { loadReaders, openInput } from "#src/io/index";

/** Collective. By species, every particle as a row of its columns, in order of id; and the sum of the density. */
export async function particlesIn(comm, { path }) {
  await loadReaders(comm, [path]);
  const snapshot = openInput(comm, path);
  const species = snapshot.species.map(({ name }) => {
    const particles = snapshot.particles(name);
    const rows = [...particles.localTiles()].flatMap((tile) =>
      Array.from({ length: tile.count }, (_, n) => particles.columns.map((column) => tile.column(column)[n])),
    );
    const all = comm.allGather(rows).flat();
    return [name, all.sort((a, b) => a[3] - b[3])];
  });
  const mass = snapshot.field(snapshot.attributes.matterField).sum() * snapshot.geometry.cellVolume;
  return { ...Object.fromEntries(species), mass };
}
