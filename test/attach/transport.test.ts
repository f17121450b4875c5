// Frames, the handshake and the listener, on loopback ports of this test's own.
import { once } from "node:events";
import { chmodSync, statSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { LinkError } from "#src/attach/transport/channel";
import { readContact, readSecret, writeContact, writeSecret } from "#src/attach/transport/contact";
import { FrameParser, frameOf, ProtocolError } from "#src/attach/transport/frames";
import { dial } from "#src/attach/transport/handshake";
import { Listener } from "#src/attach/transport/listener";
import { scratchFolder } from "../support/process.js";

const SECRET = "ab".repeat(32);
const MOST_TEXT = 4096;

/** The frames in some chunks. A message says how much data was asked for with it. */
function parse(chunks) {
  const frames = [];
  let data: Uint8Array | undefined;
  const parser = new FrameParser({
    mostText: MOST_TEXT,
    placeFor({ asked }) {
      data = asked > 0 && asked < 100 ? new Uint8Array(asked) : undefined;
      return data;
    },
    take: (message, hasData) => frames.push({ message, data: hasData ? data : new Uint8Array() }),
  });
  for (const chunk of chunks) parser.push(chunk);
  return { frames, isWhole: parser.isBetweenFrames };
}

const someFrames = fc.array(
  fc
    .tuple(fc.string({ unit: "grapheme" }), fc.uint8Array({ maxLength: 99 }))
    .map(([text, data]) => ({ message: { text, asked: data.length }, data })),
  { minLength: 1, maxLength: 6 },
);
const bytesOf = (frames) => Buffer.concat(frames.flatMap(({ message, data }) => [frameOf(message, data.length), data]));

test("a frame is laid out as documented", () => {
  expect(frameOf({ a: "é" }, 258).toString("latin1")).toBe('BXCR\x0a\0\0\0\x02\x01\0\0{"a":"\xc3\xa9"}');
});

test("frames arrive whole however the stream is split, and a cut one never does", () => {
  const property = fc.property(someFrames, fc.array(fc.nat()), fc.nat(), (frames, splits, cut) => {
    const bytes = bytesOf(frames);
    const ends = [0, ...splits.map((n) => n % bytes.length).sort((a, b) => a - b), bytes.length];
    expect(parse(ends.slice(1).map((end, n) => bytes.subarray(ends[n], end)))).toEqual({ frames, isWhole: true });
    const length = cut % bytes.length;
    const fitting = frames.filter((_, n) => bytesOf(frames.slice(0, n + 1)).length <= length);
    expect(parse([bytes.subarray(0, length)])).toEqual({
      frames: fitting,
      isWhole: bytesOf(fitting).length === length,
    });
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});

test("damaged bytes give objects or a protocol error, and no other error", () => {
  let refused = 0;
  const property = fc.property(
    someFrames,
    fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1 }),
    (frames, changes) => {
      const bytes = bytesOf(frames);
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      let parsed = [];
      try {
        parsed = parse([bytes]).frames;
      } catch (error) {
        expect(error).toBeInstanceOf(ProtocolError);
        refused++;
      }
      for (const { message } of parsed) expect(Object.getPrototypeOf(message)).toBe(Object.prototype);
    },
  );
  fc.assert(property, { seed: 5, numRuns: 300 });
  expect(refused).toBeGreaterThan(100);
  expect(() => parse([frameOf({ text: "x".repeat(MOST_TEXT) }).subarray(0, 12)])).toThrow("outside the limits");
  expect(() => parse([frameOf({ asked: 5 }, 2 ** 32 - 1)])).toThrow("not asked for");
});

/** A listener that lends so many bytes, each of that value. */
async function openListener(idleSeconds = 600) {
  const seen = { warnings: [], leases: 0 };
  const listener = new Listener({
    secret: SECRET,
    idleSeconds,
    warn: (_, reason) => seen.warnings.push(reason),
    admit: () => (_, length) => {
      seen.leases++;
      return { bytes: new Uint8Array(length).fill(length), release: () => seen.leases-- };
    },
  });
  onTestFinished(() => listener.close("finished"));
  return { listener, seen, address: await listener.open({ host: "127.0.0.1", port: 0 }) };
}

async function pulled(channel, length) {
  const into = new Uint8Array(new SharedArrayBuffer(length));
  await channel.call("pull", length, into);
  return into.every((value) => value === length % 256);
}

/** A server of the test's own, that hands each connection to `serve`. */
async function listen(serve) {
  const server = createServer((socket) => serve(socket.on("error", () => undefined))).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return { host: "127.0.0.1", port: server.address().port };
}

test("a wrong secret, a wrong version, a cut frame or a long one closes that connection and no other", async () => {
  const { listener, seen, address } = await openListener();
  const good = await dial(address, SECRET);
  const hello = (version) => frameOf({ call: 1, name: "hello", args: { version, challenge: SECRET } });
  await expect(dial(address, "cd".repeat(32))).rejects.toThrow("does not know the run's secret");
  for (const bytes of [
    hello(3),
    hello(2).subarray(0, 30),
    frameOf({ text: "x".repeat(2000) }),
    frameOf({ call: 1, name: "pull", args: 5 }),
    "GET / HTTP/1.1\r\n\r\n",
  ]) {
    const before = seen.warnings.length;
    connect(address)
      .on("error", () => undefined)
      .resume()
      .end(bytes);
    await expect.poll(() => seen.warnings.length, { timeout: 60_000, interval: 2 }).toBe(before + 1);
  }
  expect(seen.warnings.join("\n")).toMatch(
    /secret\n.*version 3.*\n.*middle of a frame\n.*limits.*\n.*greeting\n.*protocol$/,
  );
  // More calls than may be under way at once.
  const lengths = [3_000_001, ...Array.from({ length: 200 }, (_, n) => n + 1)];
  expect(await Promise.all(lengths.map((length) => pulled(good, length)))).not.toContain(false);
  listener.close("stopped");
  expect([(await good.closed).closing, seen.leases]).toEqual(["stopped", 0]);
});

test("a peer that says nothing is dropped, before its proof or after", async () => {
  const { seen, address } = await openListener(0.3);
  await once(connect(address).resume(), "close");
  const channel = await dial((await openListener()).address, SECRET);
  // The listener beats far more slowly than this end now asks.
  channel.trust(MOST_TEXT, 0.05);
  expect([seen.warnings, (await channel.closed).reason]).toEqual([
    ["it did not prove itself within 0.3 s"],
    "it was silent for 0.05 s",
  ]);
});

test("the secret is never sent, and a listener that lacks it is not trusted", async () => {
  let heard = "";
  const address = await listen((socket) =>
    socket.on("data", (chunk) => {
      const result = heard === "" ? "0".repeat(64) : { proof: "0".repeat(64), idleSeconds: 1 };
      socket.write(frameOf({ reply: heard === "" ? 1 : 2, result }));
      heard += chunk.toString("latin1");
    }),
  );
  await expect(dial(address, SECRET)).rejects.toThrow("what listens there does not know");
  expect(heard).toContain("prove");
  for (const form of [SECRET, Buffer.from(SECRET, "hex").toString("latin1")]) expect(heard).not.toContain(form);
});

test("an answer that is cut short fails its call", async () => {
  const address = await listen((socket) =>
    socket.once("data", () => socket.end(frameOf({ reply: 1, result: SECRET }).subarray(0, 40))),
  );
  await expect(dial(address, SECRET)).rejects.toThrow(new LinkError("the connection closed in the middle of a frame"));
});

test("only the owner can read the secret and the address, and a secret that others can is refused", () => {
  const [folder, address] = [scratchFolder(), { host: "127.0.0.1", port: 4000 }];
  writeSecret(folder);
  const first = readSecret(folder);
  writeSecret(folder);
  writeContact(folder, address);
  expect(["attach.secret", "attach.json"].map((name) => statSync(join(folder, name)).mode & 0o777)).toEqual([
    0o600, 0o600,
  ]);
  expect([readContact(folder), readSecret(folder) === first]).toEqual([address, false]);
  chmodSync(join(folder, "attach.secret"), 0o640);
  expect(() => readSecret(folder)).toThrow("other users have access");
});
