// Moves one buffer by the plainest means, again and again, and prints the seconds that each round took, as JSON.
//
//   node bench/sidecars/bare-transport.js copy|socket|mpi BYTES ROUNDS
import { fork } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { fileURLToPath } from "node:url";
import { detectLauncher } from "#src/comm/launch/launcher";
import { MpiLibrary, offHeap } from "#src/comm/mpi/library";

const [kind, bytes, rounds] = process.argv.slice(2);
const data = new Uint8Array(Number(bytes)).fill(1);

async function timeRounds(move) {
  const seconds = [];
  while (seconds.length < Number(rounds)) {
    const start = performance.now();
    await move();
    seconds.push((performance.now() - start) / 1000);
  }
  console.log(JSON.stringify(seconds));
}

const KINDS = {
  copy() {
    const target = data.slice();
    return timeRounds(() => target.set(data));
  },

  /** The other process of `socket`: it answers each byte with the buffer. */
  async server() {
    const server = createServer((socket) => {
      server.close();
      socket.on("data", () => socket.write(data));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    process.send(server.address().port, () => process.disconnect());
  },

  /** It reads straight into the buffer. */
  async socket() {
    const [port] = await once(fork(fileURLToPath(import.meta.url), ["server", bytes]), "message");
    let [at, arrive] = [0, undefined];
    const callback = (count) => {
      at = (at + count) % data.length;
      if (at === 0) arrive();
    };
    const socket = connect({
      host: "127.0.0.1",
      port,
      noDelay: true,
      onread: { buffer: () => data.subarray(at), callback },
    });
    await timeRounds(
      () =>
        new Promise((resolve) => {
          arrive = resolve;
          socket.write("?");
        }),
    );
    socket.end();
  },

  /** One `MPI_Send` and one `MPI_Recv`, on two ranks. */
  async mpi() {
    const launcher = detectLauncher();
    const mpi = MpiLibrary.find(launcher);
    const message = ["pointer", "int", "handle", "int", "int", "handle"];
    const [send, receive, status] = [
      mpi.bind("Send", ...message),
      mpi.bind("Recv", ...message, "pointer"),
      offHeap(64),
    ];
    const barrier = mpi.bind("Barrier", "handle");
    mpi.bind("Init", "pointer", "pointer")(null, null);
    const move = () => {
      barrier(mpi.world);
      if (launcher.rank === 0) receive(data, data.length, mpi.byte, 1, 0, mpi.world, status);
      else send(data, data.length, mpi.byte, 0, 0, mpi.world);
    };
    if (launcher.rank === 0) await timeRounds(move);
    else for (let n = 0; n < Number(rounds); n++) move();
    mpi.bind("Finalize")();
  },
};

await KINDS[kind]();
