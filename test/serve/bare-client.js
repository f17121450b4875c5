// A client written from docs/protocol.md alone, which uses none of the server's code.
import { createHmac, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";

export function frameOf(message, data = Buffer.alloc(0)) {
  const text = Buffer.from(JSON.stringify(message));
  const lengths = Buffer.from(Uint32Array.of(text.length, data.byteLength).buffer);
  return Buffer.concat([
    Buffer.from("BXCR"),
    lengths,
    text,
    Buffer.from(data.buffer, data.byteOffset, data.byteLength),
  ]);
}

/** Without the heartbeats. */
async function* messagesOf(socket) {
  let arrived = Buffer.alloc(0);
  for await (const chunk of socket) {
    arrived = Buffer.concat([arrived, chunk]);
    while (arrived.length >= 12 && arrived.length >= 12 + arrived.readUInt32LE(4)) {
      const end = 12 + arrived.readUInt32LE(4);
      const message = JSON.parse(arrived.toString("utf8", 12, end));
      arrived = arrived.subarray(end);
      if (Object.keys(message).length > 0) yield message;
    }
  }
}

/** Calls the server of a run's folder by default as its only rank, and joins. It throws the reason if the handshake is refused. */
export async function joinServer(folder, version = 1, place = {}) {
  const secret = readFileSync(join(folder, "serve.secret"), "utf8").trim();
  const [{ host, port }] = JSON.parse(readFileSync(join(folder, "serve.json"), "utf8")).listeners;
  const socket = connect({ host, port });
  const messages = messagesOf(socket);
  const send = (message, data) => void socket.write(frameOf(message, data));
  const receive = async () => (await messages.next()).value;
  const ask = (message) => send(message) ?? receive();

  const ours = randomBytes(32).toString("hex");
  const { result: theirs, error } = await ask({ call: 1, name: "hello", args: { version, challenge: ours } });
  if (error) throw new Error(error);
  const proofOf = (role) =>
    createHmac("sha256", secret).update(`boxcar-serve 1 ${role} ${port} ${ours} ${theirs}`).digest("hex");
  const { result } = await ask({ call: 2, name: "prove", args: proofOf("client") });
  if (result.proof !== proofOf("server")) throw new Error("the server does not know the secret");
  const welcome = await ask({ type: "join", rank: 0, ranks: 1, session: ours, ...place });
  return { welcome, send, receive, ask, close: () => socket.destroy() };
}
