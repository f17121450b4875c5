// The C library against a real server, under AddressSanitizer and UBSan.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { hasProgram } from "../support/optional.js";
import { boxcar, execute, project, scratchFolder } from "../support/process.js";
import { endingsOf, ledgerOf, rowsOf, stepsOf, words } from "../support/runs.js";
import { until, untilWaiting } from "../support/steering.js";
import { call, serve } from "./servers.js";
import { buildWithCmake, CENSUS, censusesAt, censusesOf, compileC, errorsOf, read, SANITIZERS } from "./support.js";

let path: string;
const client = (line = "") => [path, ...words(line)];
const logOf = ({ cwd }) => (existsSync(join(cwd, "log")) ? read(cwd, "log") : "");
const touch = ({ cwd }, name: string) => writeFileSync(join(cwd, name), "");
const stepsIn = (out: string) => rowsOf(join(out, "steps.csv")).map(({ step }) => step);
const upTo = (last: number) => [...Array(last + 1).keys()];

describe.runIf(hasProgram("gcc"))("the C library", () => {
  beforeAll(async () => {
    path = await compileC("gcc", "test/serve/client.c", "-O1", ...SANITIZERS);
  });

  test.each([
    ["layout=plain", "1", "--ranks 1"],
    ["layout=ghosts single=1", "0", "--ranks 2"],
    ["layout=reversed", "0", "--ranks 3"],
    ["layout=interleaved single=1", "1", "--ranks 5"],
    ["layout=interleaved", "1", "analysis.place=insitu"],
  ])("levels, boxes and particles arrive with %s, shared memory %s and %s", async (line, shared, flags) => {
    const ending = await serve(`${CENSUS} ${flags}`, { program: client(line), env: { BOXCAR_SHARED_MEMORY: shared } });
    expect(ending.status, ending.stderr).toBe(0);
    expect(censusesOf(ending.out)).toEqual(censusesAt(0, 1, 2));
    expect(readdirSync(ending.out).filter((name) => name.startsWith("serve."))).toEqual([]);
  });

  test("it is asked only for what is due, and every step is recorded", async () => {
    const tasks =
      "moments pdf analysis.census.every=4000 analysis.moments.interval=1500.2 analysis.pdf.scaleInterval=100";
    const others = "analysis.moments.field=u analysis.pdf.field=u analysis.pdf.last=1";
    const ending = await serve(`${CENSUS.replace("census ", `census ${tasks} `)} ${others}`, {
      program: client("last=9000"),
    });
    expect(ending.status, ending.stderr).toBe(0);
    // The time is half the step, and the scale factor is 0.25 + step / 64.
    expect(["census", "moments", "pdf"].map((task) => stepsOf(ending.out, task).map(Number))).toEqual([
      [0, 4000, 8000],
      [0, 3001, 6001],
      [0, 6384, 9000],
    ]);
    expect(logOf(ending)).toBe("0:u 3001:u 4000:u 6001:u 6384:u 8000:u 9000:u ");
    expect(stepsIn(ending.out)).toEqual(upTo(9000));
  });

  test.each(["1", "0"])(
    "steps that come slowly enough to have previews arrive whole, with shared memory %s",
    async (shared) => {
      const options = { program: client("last=12 pause=40 layout=ghosts"), env: { BOXCAR_SHARED_MEMORY: shared } };
      const ending = await serve(`${CENSUS} analysis.every=2`, options);
      expect([ending.status, censusesOf(ending.out)]).toEqual([0, censusesAt(0, 2, 4, 6, 8, 10, 12)]);
      expect(stepsIn(ending.out)).toEqual(upTo(12));
    },
  );

  test("a server that falls silent is given up", async () => {
    const server = serve(CENSUS);
    await until(() => existsSync(join(server.out, "serve.json")));
    const simulation = call(server, client("last=1 hold=0"), { BOXCAR_WAIT: "0" });
    await untilWaiting(server, 0);
    server.child.kill("SIGSTOP");
    touch(server, "go");
    expect(await simulation).toMatchObject({ status: 4, stderr: expect.stringContaining("it has fallen silent") });
  });

  test("without a server it does nothing, and one that is named but absent is an error", async () => {
    const cwd = scratchFolder();
    expect(await execute(client(), { cwd, env: { BOXCAR_SERVER: "" } })).toMatchObject({ status: 0, stderr: "" });
    expect(readdirSync(cwd)).toEqual([]);
    const ending = await call({ cwd }, client(), { BOXCAR_WAIT: "0" });
    expect([ending.status, ending.stderr]).toEqual([
      3,
      expect.stringMatching(/no server has answered in .*out within 0 s/),
    ]);
  });

  test("it trusts no secret that others can read, no other version, and no server without the secret", async () => {
    const server = serve(CENSUS);
    const [contact, secret] = ["serve.json", "serve.secret"].map((name) => join(server.out, name));
    await until(() => existsSync(contact));
    const refusal = async () => (await call(server, client())).stderr;
    chmodSync(secret, 0o640);
    expect(await refusal()).toMatch(/serve.secret is not private to this user/);
    chmodSync(secret, 0o600);
    const [address, token] = [contact, secret].map((file) => read(file));
    writeFileSync(contact, address.replace('"format":1', '"format":2'));
    expect(await refusal()).toMatch(/it speaks version 2 of the protocol and this client 1/);
    writeFileSync(contact, address);
    writeFileSync(secret, "0".repeat(64));
    expect(await refusal()).toMatch(/the client does not know the run's secret/);
    writeFileSync(secret, token);
    expect([(await call(server, client())).status, (await server).status]).toEqual([0, 0]);
  });

  test.each([
    ["fault=overlap", /step 0: rank 0's block .* overlaps rank 0's block \(\(1,1,1\) \(2,2,1\)/, []],
    ["fault=short at=1", /the field u has 15 values, and its box with its ghost cells needs 16/, [0]],
    ["fault=strides at=1", /the strides of the field u make cells overlap/, [0]],
    ["fault=scratch at=1", /v .* is added in an array that already holds u/, [0]],
    ["fault=back at=2", /time goes back from 0.5 to 0 at step 2/, [0, 1]],
    ["fault=missing at=2", /the field v .* is needed, and was added to 0 of 6 boxes/, [0, 1]],
    ["fault=forget at=1", /step 1 was due, and boxcar_offer was never called/, [0]],
    ["fault=crash at=2", /the simulation has gone without finishing: .*program was killed by SIGKILL/, [0, 1]],
  ])("after %s the server names the cause, and finishes the whole steps", async (line, message, steps) => {
    const ending = await serve(CENSUS, { program: client(line) });
    expect([ending.status, errorsOf(ending)]).toEqual([steps.length > 0 ? 1 : 2, [expect.stringMatching(message)]]);
    expect(censusesOf(ending.out)).toEqual(censusesAt(...steps));
    expect(ending.stderr).not.toMatch(/Sanitizer|runtime error/);
  });

  test("a mistake in the deck ends a program that would go on for ever", async () => {
    const ending = await serve("analysis.tasks=pdf analysis.pdf.field=w", { program: client("last=-1") });
    expect([ending.status, errorsOf(ending)]).toEqual([2, [expect.stringMatching(/there is no field "w"/)]]);
    expect(ending.stderr).toMatch(/boxcar client: the server refuses this run: .*there is no field "w"/);
  });

  test("steering reaches a simulation that has no reason to ask, at the step that the log names", async () => {
    const server = serve(`${CENSUS} analysis.every=1000000`, { program: client("last=-1") });
    const steer = async (line: string) => expect((await boxcar(["steer", server.out, ...words(line)])).status).toBe(0);
    await until(() => stepsOf(server.out, "census").includes("00000"));
    for (const line of ["own.rate=7", "--analyze census", "--checkpoint", "--stop"]) await steer(line);
    const ending = await server;
    const [set, analyze, checkpoint, stop] = read(server.out, "steering.jsonl")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).step);
    expect([ending.status, read(server.cwd, "saved")]).toEqual([75, `${stop - 1}`]);
    expect(logOf(server)).toBe(`0:u ${set}:rate=7 ${analyze}:u ${checkpoint - 1}:requests=1 ${stop - 1}:requests=3 `);
    expect(censusesOf(server.out)).toEqual(censusesAt(0, analyze));

    const replay = await serve(`${CENSUS} analysis.every=1000000 --replay ${server.out}`, {
      program: client(`last=${stop}`),
    });
    expect([replay.status, logOf(replay)]).toEqual([0, `0:u ${set}:rate=7 ${analyze}:u `]);
  });

  test("a program that does not heed a stop gets the signal", async () => {
    const server = serve(`${CENSUS} analysis.every=1000000`, { program: client("last=-1 deaf=1") });
    await until(() => stepsOf(server.out, "census").includes("00000"));
    server.child.kill("SIGTERM");
    expect((await server).status).toBe(75);
  });

  /** As a terminal has it: the leader of a process group, to all of which Ctrl-C goes. */
  async function inForeground(program: string[], isReady: (cwd: string) => boolean) {
    const cwd = scratchFolder();
    const args = [project("bin/boxcar.js"), "serve", ...words(`${CENSUS} analysis.every=1000000 --out out --`)];
    const child = spawn(process.execPath, [...args, ...program], {
      cwd,
      detached: true,
      stdio: ["ignore", "pipe", "ignore"],
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    // The program shares the pipe, so this waits for it too.
    const closed = once(child, "close");
    child.stdout.resume();
    await until(() => isReady(cwd));
    return { cwd, closed, interrupt: () => process.kill(-child.pid, "SIGINT") };
  }

  test("Ctrl-C brings a checkpoint", async () => {
    const server = await inForeground(client("last=-1"), (cwd) => existsSync(join(cwd, "out/analysis/census/00000")));
    server.interrupt();
    expect([await server.closed, logOf(server)]).toEqual([[75, null], expect.stringMatching(/:requests=3 $/)]);
  });

  test("Ctrl-C ends a script that never connects, and a second ends one that ignores signals", async () => {
    const start = (script: string) =>
      inForeground(["sh", "-c", `${script}; touch ready; sleep 900; true`], (cwd) => existsSync(join(cwd, "ready")));
    const plain = await start("true");
    plain.interrupt();
    expect(await plain.closed).toEqual([1, null]);
    const deaf = await start("trap 'touch asked' TERM; (trap '' TERM; sleep 900) & touch ready; wait; trap '' TERM");
    deaf.interrupt();
    await until(() => existsSync(join(deaf.cwd, "asked")));
    deaf.interrupt();
    expect(await deaf.closed).toEqual([null, "SIGINT"]);
  });

  test("a run stops within its wall time, though nothing is due", async () => {
    const ending = await serve(`${CENSUS} analysis.every=1000000 --walltime 3s --grace 10m`, {
      program: client("last=-1"),
    });
    expect([ending.status, logOf(ending)]).toEqual([75, expect.stringMatching(/^0:u \d+:requests=3 $/)]);
    expect(ending.stderr).toContain("to stay within --walltime");
  });

  test("after a crash of the simulation, a restart asks only for what is not done", async () => {
    const first = await serve(CENSUS, { program: client("last=6 save=2 fault=crash at=4") });
    const second = await serve(`${CENSUS} --restart`, { program: client("last=6 resume=1"), cwd: first.cwd });
    expect([first.status, second.status, logOf(first)]).toEqual([1, 0, "0:u 1:u 2:u 3:u 4:u 4:u 5:u 6:u "]);
    expect(censusesOf(first.out)).toEqual(censusesAt(...upTo(6)));
    expect([endingsOf(first.out).map(({ step }) => step), stepsIn(first.out)]).toEqual([upTo(6), upTo(6)]);
  });

  test("a simulation outlives its server, and the next one does what was secured and takes the later steps", async () => {
    const keys = `${CENSUS} analysis.every=2`;
    // Nothing attaches, so this server can only queue the steps.
    const first = serve(`${keys} analysis.place=attach`);
    const simulation = call(first, client("last=-1 save=4 hold=4 pause=5"));
    await untilWaiting(first, 4);
    first.child.kill("SIGKILL");
    await first;
    touch(first, "go");
    await until(() => logOf(first).includes("lost"));
    const second = serve(`${keys} --restart`, { cwd: first.cwd });
    await until(() => /found.*:u /.test(logOf(first)));
    touch(first, "end");
    expect([(await simulation).status, (await second).status]).toEqual([0, 1]);
    expect((await simulation).stderr).toMatch(/the server has gone, so the simulation goes on without analyses/);
    const offered = [...logOf(first).matchAll(/(\d+):u/g)].map(([, step]) => Number(step));
    expect([offered.slice(0, 3), censusesOf(first.out)]).toEqual([[0, 2, 4], censusesAt(...offered)]);
    const stepsThat = (ending: string) =>
      endingsOf(first.out).flatMap(({ step, status }) => (status === ending ? step : []));
    const missed = upTo(offered[3]).filter((step) => step % 2 === 0 && !offered.includes(step));
    expect([stepsThat("done"), stepsThat("failed")]).toEqual([offered, missed]);
    expect((await second).stderr.match(/no server took the steps from 5 to \d+/g)).toHaveLength(1);
    expect((await second).stderr).toContain(`${missed.length} failed`);
  });

  test("with BOXCAR_ON_LOSS=stop it is asked to stop, and cannot secure a checkpoint", async () => {
    const server = serve(CENSUS);
    const simulation = call(server, client("last=9 hold=1 save=2"), { BOXCAR_ON_LOSS: "stop" });
    await untilWaiting(server, 1);
    server.child.kill("SIGKILL");
    await server;
    touch(server, "go");
    expect([(await simulation).status, logOf(server)]).toEqual([4, "0:u 1:u 2:lost 2:requests=2 "]);
    expect(existsSync(join(server.cwd, "saved"))).toBe(false);
  });

  test("an attached job gets the steps from the disk, and a second simulation is refused", async () => {
    const server = serve(`${CENSUS} analysis.place=attach analysis.high_water=0`);
    const simulation = call(server, client("hold=1"));
    await untilWaiting(server, 1);
    expect((await call(server, client())).stderr).toMatch(/the server has a simulation already/);
    await until(() => ledgerOf(server.out).some(({ status }) => status === "spilled"));
    const reader = boxcar(["attach", server.out, "--ranks", "2"]);
    await until(() => stepsOf(server.out, "census").includes("00001"));
    touch(server, "go");
    expect((await Promise.all([simulation, server, reader])).map(({ status }) => status)).toEqual([0, 0, 0]);
    expect(censusesOf(server.out)).toEqual(censusesAt(0, 1, 2));
  });

  test("the example builds with CMake, and its wave decays as the scheme says", async ({ skip }) => {
    if (!hasProgram("cmake")) skip();
    const cwd = await buildWithCmake("examples/clients/c");
    const { status, stderr, out } = await serve(project("examples/clients/c/inputs"), { program: ["./heat"], cwd });
    expect(status, stderr).toBe(0);
    const [, { central: variance }] = rowsOf(join(out, "analysis/moments/00040/moments.ecsv"));
    // A step multiplies the wave by 1 - 4 r sin^2(pi / N).
    expect(variance).toBeCloseTo(50 * (1 - 0.5 * Math.sin(Math.PI / 32) ** 2) ** 80, 9);
  });
});
