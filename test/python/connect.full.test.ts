// boxcar.connect, with a numpy simulation and with an mpi4py one.
import { chmodSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { call, serve } from "../serve/servers.js";
import { CENSUS, censusesAt, censusesOf, errorsOf, read } from "../serve/support.js";
import { hasTransport, mpirun, pythonWith } from "../support/optional.js";
import { boxcar, execute, project, scratchFolder } from "../support/process.js";
import { stepsOf, words } from "../support/runs.js";
import { env, python } from "./support.js";

const client = (line = "") => [python, project("test/python/client.py"), ...words(line)];
const logOf = ({ cwd }) => (existsSync(join(cwd, "log")) ? read(cwd, "log") : "");
const touch = ({ cwd }, name: string) => writeFileSync(join(cwd, name), "");

function expectWhole({ status, stderr, out }) {
  expect(status, stderr).toBe(0);
  expect(censusesOf(out)).toEqual(censusesAt(0, 1, 2));
}

describe.runIf(python)("a numpy simulation", () => {
  test.each(["1", "0"])("gives levels, particles and any layout, with BOXCAR_SHARED_MEMORY=%s", async (flag) => {
    expectWhole(await serve(CENSUS, { program: client(), env: { ...env, BOXCAR_SHARED_MEMORY: flag } }));
  });

  test("is asked only for the steps and fields that are needed", async () => {
    const keys = "analysis.tasks=moments analysis.moments.field=u analysis.every=4";
    const ending = await serve(keys, { program: client("last=9"), env });
    expect([ending.status, logOf(ending), existsSync(join(ending.cwd, "computed"))]).toEqual([0, "0 4 8 ", false]);
    expect(read(ending.out, "steps.csv").match(/^\d+,[\d.]+/gm)).toEqual(
      Array.from({ length: 10 }, (_, step) => `${step},${step / 2}`),
    );
  });

  test("runs alone with no server named, and fails if a named one is absent", async () => {
    const cwd = scratchFolder();
    expect(await execute(client(), { cwd, env })).toMatchObject({ status: 0, stderr: "" });
    const { status, stderr } = await call({ cwd }, client(), { ...env, BOXCAR_WAIT: "0" });
    expect([status, logOf({ cwd })]).toEqual([1, ""]);
    expect(stderr).toMatch(/BoxcarError: no server has answered in .*out within 0 s/);
  });

  test("trusts no secret that others can read, and is refused with a wrong one or a wrong deck", async () => {
    const server = serve("analysis.tasks=pdf analysis.pdf.field=q");
    const secret = join(server.out, "serve.secret");
    await expect.poll(() => existsSync(join(server.out, "serve.json"))).toBe(true);
    const refusal = async () => (await call(server, client("last=-1"), env)).stderr;
    const token = read(secret);
    chmodSync(secret, 0o640);
    expect(await refusal()).toMatch(/serve.secret is not private to this user/);
    chmodSync(secret, 0o600);
    writeFileSync(secret, "0".repeat(64));
    expect(await refusal()).toMatch(/the client does not know the run's secret/);
    writeFileSync(secret, token);
    expect(await refusal()).toMatch(/InputError: the server refuses this run: .*there is no field "q"/);
    expect((await server).status).toBe(2);
  });

  test.each([
    ["shape", /made a mistake: the field w has the shape \(1, 3, 4\), and its box \(1, 4, 4\)/, [0], 1],
    ["new", /the field x is new/, [0], 1],
    ["unit", /the field u is in K, and not in the unit/, [0], 1],
    ["overlap", /overlaps/, [0], 0],
    ["raise", /the simulation has gone without finishing/, [0, 1], 1],
    ["crash", /the simulation has gone without finishing/, [0, 1], null],
  ])(
    "after the fault %s, the server names the cause and keeps the whole steps",
    async (fault, cause, steps, status) => {
      const server = serve(CENSUS);
      expect((await call(server, client(`fault=${fault}`), env)).status).toBe(status);
      expect([(await server).status, errorsOf(await server)]).toEqual([1, [expect.stringMatching(cause)]]);
      expect(censusesOf(server.out)).toEqual(censusesAt(...steps));
    },
  );

  test("is steered and stopped", async () => {
    const server = serve(`${CENSUS} analysis.every=1000000`, { program: client("last=-1"), env });
    await expect.poll(() => stepsOf(server.out, "census")).toContain("00000");
    for (const word of ["own.rate=7", "--stop"]) expect((await boxcar(["steer", server.out, word])).status).toBe(0);
    expect([(await server).status, logOf(server)]).toEqual([75, "0 rate=7.0 checkpoint=True stop=True secure=True "]);
  });

  test("outlives its server, and the next one does what was secured and takes the later steps", async () => {
    const keys = `${CENSUS} analysis.every=2`;
    // Nothing attaches, so this server can only queue the steps.
    const first = serve(`${keys} analysis.place=attach`);
    const simulation = call(first, client("last=-1 hold=2"), env);
    await expect.poll(() => logOf(first)).toContain("secure=True");
    first.child.kill("SIGKILL");
    await first;
    touch(first, "go");
    await expect.poll(() => logOf(first)).toContain("lost");
    const second = serve(`${keys} --restart`, { cwd: first.cwd });
    await expect.poll(() => logOf(first)).toMatch(/found \d+ /);
    touch(first, "end");
    expect([(await simulation).status, (await second).status]).toEqual([0, 1]);
    expect((await simulation).stderr).toMatch(/the server has gone, so the simulation goes on without analyses/);
    const offered = logOf(first).match(/\d+/g).map(Number);
    expect([offered.slice(0, 2), censusesOf(first.out)]).toEqual([[0, 2], censusesAt(...offered)]);
  });

  test("with BOXCAR_ON_LOSS=stop is asked to stop, and cannot secure a checkpoint", async () => {
    const server = serve(CENSUS);
    const simulation = call(server, client("last=9 hold=1"), { ...env, BOXCAR_ON_LOSS: "stop" });
    await expect.poll(() => logOf(server)).toContain("secure=True");
    server.child.kill("SIGKILL");
    await server;
    touch(server, "go");
    expect((await simulation).status).toBe(0);
    expect(logOf(server)).toMatch(/ lost checkpoint=False stop=True secure=False $/);
  });
});

// Debian builds its mpi4py for Open MPI.
describe.runIf(pythonWith("numpy", "mpi4py") && hasTransport("openmpi"))("an mpi4py simulation", () => {
  const ranks = (count: number, line = "") => [...mpirun("openmpi", count), ...client(`mpi=1 ${line}`)];

  test("is started by the server, on more ranks than it has boxes", async () => {
    expectWhole(await serve(CENSUS, { program: ranks(5), env }));
  });

  test("finds a server that is an MPI job of its own", async () => {
    const server = serve(`${CENSUS} --receivers 2`, { mpi: ["openmpi", 3] });
    expect((await call(server, ranks(3), { ...env, BOXCAR_SHARED_MEMORY: "0" })).status).toBe(0);
    expectWhole(await server);
  });

  test.each(["", "finalize=1"])("shares its launch with the server %s", async (line) => {
    const cwd = scratchFolder();
    const server = [process.execPath, project("bin/boxcar.js"), "serve", ...words(CENSUS), "--out", "out"];
    expectWhole({
      ...(await execute([...ranks(2, line), ":", "-n", "1", ...server], { cwd, env })),
      out: join(cwd, "out"),
    });
  });

  test("has a mistake of one rank raised on all, and named by the server", async () => {
    const server = serve(CENSUS);
    const { stderr } = await call(server, ranks(2, "fault=shape"), env);
    expect(stderr).toMatch(/InputError: (on rank 1, )?the field w has the shape/);
    expect(errorsOf(await server)).toEqual([
      expect.stringMatching(/rank 1 of the simulation has made a mistake: the field w has the shape/),
    ]);
  });
});
