// The two ends of bench/sidecars/streaming.js. Each reads its setting from standard input, and prints one line of JSON.
import { once } from "node:events";
import { createInterface } from "node:readline";
import { isMainThread } from "node:worker_threads";
import { Array3, Box, Redistribution } from "boxcar-amr/amr";
import { dial } from "#src/attach/transport/handshake";
import { Listener } from "#src/attach/transport/listener";
import { launch } from "#src/comm/service";
import { BLOCK_BYTES } from "#src/sidecar/service/fetcher";

const valueAt = (i, j, k) => i + 1000 * j + 1e6 * k;

const slab = (size, axis, n, count) =>
  Box.ofSize(size).withRange(axis, Math.floor((n * size) / count), Math.floor(((n + 1) * size) / count) - 1);

const asBytes = ({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength);

/** Each writer has a listener. It lends a stretch of its block as it lies, or packs the part of it in a box. */
function openWriters({ size, writers, secret, host }) {
  return Promise.all(
    Array.from({ length: writers }, (_, writer) => {
      const block = new Array3(slab(size, 2, writer, writers));
      block.box.forEachCell((i, j, k) => block.set(i, j, k, valueAt(i, j, k)));
      const answer = (name, args) => {
        if (name === "ping") return {};
        if (name === "block") return { bytes: asBytes(block.data).subarray(...args), release() {} };
        const part = new Array3(new Box(...args));
        part.copy(block, part.box);
        return { bytes: asBytes(part.data), release() {} };
      };
      return new Listener({ secret, idleSeconds: 600, admit: () => answer, warn: console.error }).open({
        host,
        port: 0,
      });
    }),
  );
}

/** A reader's program. Its connections are made once, and all of a step's requests go out at once. */
export async function read(comm, { size, writers, secret, listeners, repeat }) {
  const [needed, all] = [slab(size, 0, comm.rank, comm.size), [...Array(writers).keys()]];
  const share = all.filter((writer) => Math.floor((writer * comm.size) / writers) === comm.rank);
  const blockOf = (writer) => slab(size, 2, writer, writers);
  const connect = (some) => Promise.all(some.map((writer) => dial(listeners[writer], secret)));
  const [few, many] = [await connect(share), await connect(all)];
  const [blocks, parts] = [share.map(blockOf), all.map((writer) => blockOf(writer).intersect(needed))].map((boxes) =>
    boxes.map((box) => new Array3(box)),
  );
  const plan = new Redistribution(comm, { owned: share.map(blockOf), needed: [needed] });

  const ways = {
    async whole() {
      const pulls = blocks.flatMap(({ data }, n) =>
        Array.from({ length: Math.ceil(data.byteLength / BLOCK_BYTES) }, (_, piece) => {
          const range = [piece * BLOCK_BYTES, (piece + 1) * BLOCK_BYTES];
          return few[n].call("block", range, asBytes(data).subarray(...range));
        }),
      );
      await Promise.all(pulls);
      return plan.run(blocks)[0];
    },
    async bounded() {
      await Promise.all(
        parts.map(({ box, data }, writer) => many[writer].call("box", [box.lo, box.hi], asBytes(data))),
      );
      const result = new Array3(needed);
      for (const part of parts) result.copy(part, part.box);
      return result;
    },
  };
  const runs = { whole: [], bounded: [] };
  const start = performance.now();
  for (let n = 0; n < 5; n++) await many[0].call("ping");
  const roundTrip = (performance.now() - start) / 5;
  // The first round opens TCP's windows, and is left out.
  for (let round = 0; round <= repeat; round++) {
    for (const [name, way] of Object.entries(ways)) {
      comm.barrier();
      const began = performance.now();
      const result = await way();
      const seconds = comm.max(performance.now() - began) / 1000;
      needed.forEachCell((i, j, k) => {
        if (result.get(i, j, k) !== valueAt(i, j, k)) throw new Error(`${name}: cell ${[i, j, k]} is wrong`);
      });
      if (round > 0) runs[name].push({ seconds });
    }
  }
  for (const channel of [...few, ...many]) channel.close();
  return { roundTrip, ...runs };
}

if (isMainThread) {
  const input = createInterface(process.stdin).on("close", () => process.exit());
  const args = JSON.parse((await once(input, "line"))[0]);
  const job = { module: import.meta.url, program: "read", args, ranks: args.readers };
  console.log(JSON.stringify(process.argv[2] === "writers" ? await openWriters(args) : (await launch(job))[0]));
}
