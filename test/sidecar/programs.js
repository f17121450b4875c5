import { withGasFields } from "#src/physics/index";
import { pack } from "#src/sidecar/client/pack";
import { SnapshotReader } from "#src/sidecar/client/snapshot-reader";
import { partsOf } from "#src/task/needs";
import { sampleSnapshot } from "../io/sample.js";

/** Every cell and particle of a snapshot, in an order that does not depend on the ranks. Rank 0 gets it. */
export function contentsOf(snapshot) {
  const lines = [];
  for (const level of snapshot.levels.keys()) {
    for (const { name } of snapshot.fields) {
      for (const fab of snapshot.field(name, level).localFabs()) {
        fab.box.forEachCell((i, j, k) => lines.push(`${name} ${level} ${[i, j, k]} ${fab.read().get(i, j, k)}`));
      }
    }
    for (const { name } of snapshot.species) {
      const particles = snapshot.particles(name, level);
      for (const tile of particles.localTiles()) {
        for (let n = 0; n < tile.count; n++) {
          lines.push(`${name} ${level} ${particles.columns.map((column) => tile.column(column)[n])}`);
        }
      }
    }
  }
  return snapshot.comm.gather(lines)?.flat().sort();
}

/** Packs a snapshot for each of some needs on the first ranks, and opens it on the others. */
export function transfer(world, { compute, needsByOffer }) {
  const writes = world.rank < compute;
  const comm = world.split(Number(writes));
  const snapshot = writes && sampleSnapshot(comm);
  let [streams, asked] = [[], 0];
  const fetch = (_reader, requests) =>
    requests.map(({ writer, offset, length }) => {
      asked += length;
      return { buffer: streams[writer].buffer, offset: streams[writer].byteOffset + offset, length };
    });
  const reader = new SnapshotReader(comm, { call: () => ({ fetch }) });
  return needsByOffer.map(({ packed, taken }) => {
    const buffer = new ArrayBuffer(1 << 16);
    let end = 0;
    const reserve = (lengths) =>
      lengths.map((length) => {
        end += length;
        return { buffer, offset: end - length, length };
      });
    const manifest = world.broadcast(writes && pack(withGasFields(snapshot).restrict(packed)(comm), reserve));
    const parts = world.broadcast(writes && partsOf(snapshot, taken ?? packed));
    streams = world.allGather(new Float64Array(buffer, 0, end / 8)).map((stream) => stream.slice());
    asked = 0;
    return writes ? { bytes: end } : { lines: contentsOf(reader.open({ id: "", manifest, parts })), bytes: asked };
  });
}
