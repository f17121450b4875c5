// What a client sends to `boxcar serve`, taken as far as the snapshot that the tasks would get.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { FrameParser, frameOf, ProtocolError } from "#src/attach/transport/frames";
import { Communicator } from "#src/comm/index";
import { InputError } from "#src/errors";
import { AdaptedMesh } from "#src/run/adaptor/adapted-mesh";
import { ServedMesh } from "#src/serve/ranks/served-mesh";
import { ClientReader } from "#src/serve/service/client-reader";
import { SharedPool } from "#src/sidecar/service";

const bytesOf = (array) => Buffer.from(array.buffer);
const arrayFrame = (array) => [frameOf({ type: "array" }, array.byteLength), bytesOf(array)];

const MESSAGES = {
  join: { type: "join", rank: 0, ranks: 1, session: "a" },
  describe: {
    type: "describe",
    domain: [0, 0, 3, 1],
    lo: [0, 0],
    hi: [4, 2],
    periodic: [true, false],
    fields: [{ name: "u", unit: "K" }],
    species: [{ name: "dust", reals: ["mass"] }],
    parameters: [{ name: "own.rate", value: 1, min: 0, max: 2 }],
  },
  pass: { type: "pass", steps: [[1, 0.5, 0.25]] },
  step: {
    type: "step",
    step: 2,
    time: 1,
    attributes: { scaleFactor: 0.5, "gas.gamma": 1.4, "gas.hydrogenFraction": 1 },
  },
  offer: {
    type: "offer",
    step: 2,
    time: 1,
    lo: [0, 0],
    levels: [{ boxes: [[0, 0, 3, 1]] }, { ratio: [2, 2], step: 4, boxes: [[2, 0, 3, 1]] }],
    fields: [{ name: "u", type: "f4", order: "xyz" }],
    particles: [{ name: "dust", count: 2 }],
  },
};

/** `arrays` are frames as they cross the wire. Each other file is a message, which is framed after it is damaged. */
export const servedFiles = () => ({
  ...Object.fromEntries(Object.entries(MESSAGES).map(([name, message]) => [name, JSON.stringify(message)])),
  arrays: Buffer.concat([
    ...arrayFrame(new Float32Array(12).fill(1)),
    ...arrayFrame(Float64Array.of(0.5, 1.25, 1.5, 0.25, 1, 2, 7, 8)),
  ]).toString("latin1"),
});

function framed(folder, name) {
  const contents = existsSync(join(folder, name)) ? readFileSync(join(folder, name)) : undefined;
  if (!contents || name === "arrays") return contents ?? [];
  const head = frameOf({}).subarray(0, 12);
  head.writeUInt32LE(contents.length, 4);
  return [head, contents];
}

/** The bytes arrive in pieces of any length, as from a socket. */
function messagesIn(folder, random) {
  const messages = {};
  const deliver = (message) => Object.assign(messages, { [message.type]: { ...message, rank: 0 } });
  const reader = new ClientReader({ pool: new SharedPool(), mostBytes: 1 << 20, deliver });
  const parser = new FrameParser({
    mostText: 1 << 20,
    placeFor: reader.placeFor.bind(reader),
    take: reader.take.bind(reader),
  });
  const stream = Buffer.concat([...Object.keys(MESSAGES), "arrays"].flatMap((name) => framed(folder, name)));
  for (let at = 0, end = 0; at < stream.length; at = end) {
    end = at + 1 + random(40);
    parser.push(stream.subarray(at, end));
  }
  return messages;
}

export function readServed(folder, random) {
  try {
    const { describe, step, offer } = messagesIn(folder, random);
    if (!describe || !step || !offer) throw new InputError("the simulation has gone without finishing");
    const served = new ServedMesh(describe, step.attributes, {});
    const attributes = served.attributesOf(step.attributes);
    const mesh = new AdaptedMesh(Communicator.solo(), { ...served.mesh, attributes: () => attributes });
    const snapshot = mesh.snapshot(offer.step, offer.time, served.dataOf(offer, [offer]));
    const offered = (items, known) =>
      items.map(({ name }) => name).filter((name) => known.some((item) => item.name === name));
    snapshot.restrict({
      fields: offered(offer.fields, snapshot.fields),
      particles: offered(offer.particles, snapshot.species),
    });
  } catch (error) {
    throw error instanceof ProtocolError ? new InputError(error.message) : error;
  }
}
