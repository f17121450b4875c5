// The server, as docs/protocol.md describes it.
import { existsSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { IS_FULL } from "../support/optional.js";
import { project } from "../support/process.js";
import { rowsOf } from "../support/runs.js";
import { until } from "../support/steering.js";
import { joinServer } from "./bare-client.js";
import { serve } from "./servers.js";
import { CENSUS, errorsOf } from "./support.js";

const DESCRIPTION = {
  type: "describe",
  domain: [0, 0, 2, 1],
  lo: [0, 0],
  hi: [3, 2],
  periodic: [false, false],
  fields: [{ name: "u" }, { name: "unused" }],
};
const OFFER = { type: "offer", step: 0, time: 0, levels: [{ boxes: [[0, 0, 2, 1]] }], fields: [{ name: "u" }] };
const VALUES = Float64Array.of(1, 2, 3, 4, 5, 6);

async function listening(line = "") {
  const server = serve(`analysis.tasks=moments analysis.moments.field=u analysis.every=5 ${line}`);
  await until(() => existsSync(join(server.out, "serve.json")));
  return { server, out: server.out };
}

const meanAt = (out: string, step: string) => rowsOf(join(out, "analysis/moments", step, "moments.ecsv"))[0].raw;

test("a whole session, after a client of another version has been turned away", async () => {
  const { server, out } = await listening();
  expect(["serve.json", "serve.secret"].map((name) => statSync(join(out, name)).mode & 0o777)).toEqual([0o600, 0o600]);
  await expect(joinServer(out, 2)).rejects.toThrow("the client speaks version 2 of the protocol and the server 1");
  const { send, receive, ask } = await joinServer(out);
  const plan = { type: "plan", offer: true, fields: ["u"], particles: [] };
  send(DESCRIPTION);
  expect(await ask({ type: "step", step: 0, time: 0 })).toEqual({ ...plan, wait: true });
  send(OFFER);
  send({ type: "array" }, VALUES);
  expect(await receive()).toEqual({
    type: "verdict",
    checkpoint: false,
    stop: false,
    parameters: [],
    quiet: { step: 5 },
  });
  send({ type: "pass", steps: [[1, 0.1]] });
  expect(await ask({ type: "step", step: 2, time: 0.2 })).toMatchObject({ offer: false, wait: false });
  expect(await ask({ type: "step", step: 5, time: 0.5 })).toEqual({ ...plan, wait: false, quiet: { step: 10 } });
  send({ ...OFFER, step: 5, time: 0.5, fields: [{ name: "u", type: "f4", order: "xyz" }] });
  send({ type: "array" }, Float32Array.of(2, 4, 6, 8, 10, 12));
  expect(await ask({ type: "secure" })).toEqual({ type: "secured" });
  expect(await ask({ type: "finish" })).toEqual({ closing: null });
  expect([(await server).status, meanAt(out, "00000"), meanAt(out, "00005")]).toEqual([0, 3.5, 7]);
  expect(rowsOf(join(out, "steps.csv")).map(({ step }) => step)).toEqual([0, 1, 2, 5]);
});

test.runIf(IS_FULL)("an embedded boundary's field is asked for too, and weights the cells", async () => {
  const { server, out } = await listening();
  const { send, receive, ask } = await joinServer(out);
  const fields = [{ name: "u" }, { name: "vfrac" }];
  send({ ...DESCRIPTION, fields });
  expect((await ask({ type: "step", step: 0, time: 0 })).fields).toEqual(["u", "vfrac"]);
  send({ ...OFFER, fields });
  send({ type: "array" }, VALUES);
  send({ type: "array" }, Float64Array.of(1, 0, 0, 0, 0.5, 0.5));
  await receive();
  await ask({ type: "finish" });
  expect([(await server).status, meanAt(out, "00000")]).toEqual([0, (1 + 2.5 + 3) / 2]);
});

test.runIf(IS_FULL)("a rank that fails is answered, although rank 0 says nothing", async () => {
  const { server, out } = await listening();
  const [silent, failing] = await Promise.all(
    [0, 1].map((rank) => joinServer(out, 1, { rank, ranks: 2, session: "s" })),
  );
  const closing = "rank 1 of the simulation has made a mistake: oops";
  expect([await failing.ask({ type: "fail", reason: "oops" }), await silent.receive()]).toEqual([
    { closing },
    { closing },
  ]);
  expect((await server).status).toBe(2);
});

async function afterFirstStep(line: string) {
  const { server, out } = await listening(line);
  const client = await joinServer(out);
  client.send({ ...DESCRIPTION, previews: true });
  const { fields } = await client.ask({ type: "step", step: 0, time: 0 });
  client.send({ ...OFFER, fields: fields.map((name) => ({ name })) });
  for (const _ of fields) client.send({ type: "array" }, VALUES);
  expect((await client.receive()).type).toBe("verdict");
  return { ...client, server, out };
}

test.runIf(IS_FULL)("a step that has a preview needs no asking", async () => {
  const { send, receive, ask, server, out } = await afterFirstStep(`${CENSUS} analysis.tasks=moments census`);
  const preview = { type: "preview", fields: ["u", "unused"], particles: [] };
  expect(await receive()).toEqual({ ...preview, step: 5, quiet: { step: 10 } });
  send({ type: "step", step: 5, time: 1, previewed: true });
  send({ ...OFFER, step: 5, time: 1, fields: [{ name: "unused" }, { name: "u" }] });
  send({ type: "array" }, VALUES);
  send(
    { type: "array" },
    VALUES.map((value) => 3 * value),
  );
  expect(await receive()).toEqual({ ...preview, step: 10, quiet: { step: 15 } });
  expect((await ask({ type: "step", step: 11, time: 2, previewed: true })).closing).toMatch(/had no preview of it/);
  expect([(await server).status, meanAt(out, "00005")]).toEqual([1, 10.5]);
});

test.runIf(IS_FULL)("a task whose needs depend on the time has no preview", async () => {
  const { ask } = await afterFirstStep(
    `analysis.tasks=moments late analysis.late.module=${project("test/serve/late.js")}`,
  );
  expect(await ask({ type: "step", step: 5, time: 2 })).toMatchObject({ type: "plan", fields: ["u", "unused"] });
});

test.runIf(IS_FULL && existsSync("/dev/shm"))(
  "shared memory leaves no file, and must hold what is offered",
  async () => {
    const { server, out } = await listening();
    const { welcome, send, ask } = await joinServer(out);
    const path = `/dev/shm/boxcar-${welcome.memory}`;
    writeFileSync(path, VALUES.subarray(0, 5), { flag: "r+" });
    send(DESCRIPTION);
    await ask({ type: "step", step: 0, time: 0 });
    expect(existsSync(path)).toBe(false);
    expect((await ask({ ...OFFER, shared: true })).closing).toMatch(/has put only 40 bytes in its shared memory/);
    expect((await server).status).toBe(2);
  },
);

test.runIf(IS_FULL).each([
  ["a wrong size", {}, OFFER, VALUES.subarray(1), /it sent 40 bytes of u, and its offer calls for 48/],
  [
    "too much",
    {},
    { ...OFFER, levels: [{ boxes: [[0, 0, 1023, 1023]] }] },
    VALUES,
    /it offers 8 MiB, and --max-offer is 1 MiB/,
  ],
  [
    "a gap",
    {},
    { ...OFFER, levels: [{ boxes: [[0, 0, 2, 0]] }] },
    VALUES.subarray(3),
    /no rank has the cells \(\(0,1,0\)/,
  ],
  [
    "another field",
    {},
    { ...OFFER, fields: [{ name: "unused" }] },
    VALUES,
    /offers the fields \["unused"\], and was asked for \["u"\]/,
  ],
  [
    "a path for a name",
    { species: [{ name: "../x", reals: [] }] },
    OFFER,
    VALUES,
    /species.0.name: expected a name that a folder could have/,
  ],
])("%s is refused, and both ends are told why", async (_, changes, offer, values, message) => {
  const { server, out } = await listening("--max-offer 1M");
  const { send, receive } = await joinServer(out);
  for (const frame of [{ ...DESCRIPTION, ...changes }, { type: "step", step: 0, time: 0 }, offer]) send(frame);
  send({ type: "array" }, values);
  const first = await receive();
  expect((first.type === "plan" ? await receive() : first).closing).toMatch(message);
  expect([(await server).status, errorsOf(await server)]).toEqual([2, [expect.stringMatching(message)]]);
});

test.runIf(IS_FULL).each([
  ["--wait 0s", [], 2, /no simulation has called in 0 ms; start it with BOXCAR_SERVER=out/],
  ["", ["no-such-program"], 2, /cannot start no-such-program \(ENOENT\); for one in this folder, write/],
  ["", ["true"], 1, /true ended, and never connected to the server/],
  ["--receivers 2", [], 2, /--receivers 2 needs as many processes/],
])("with %s and the program %j, the server gives up", async (line, program, status, message) => {
  const ending = await serve(`analysis.tasks=moments ${line}`, { program });
  expect([ending.status, errorsOf(ending)]).toEqual([status, [expect.stringMatching(message)]]);
});
