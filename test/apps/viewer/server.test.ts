import { appendFileSync, existsSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { originProblem } from "../../../dist/apps/viewer/access.js";
import { exportReport, serveRun } from "../../../dist/apps/viewer/index.js";
import { boxcar, filesUnder, project, scratchFolder } from "../../support/process.js";
import { rowsOf, runIn, words } from "../../support/runs.js";

const SECRET = "not for the page";
let out: string;
let served: Awaited<ReturnType<typeof serveRun>>;
let token: string;

beforeAll(async () => {
  const line = `max_step=2 analysis.tasks=slice contour mischief analysis.mischief.module=${project("test/apps/viewer/mischief.js")}`;
  const run = await runIn([
    "exec",
    project("test/run/programs/ball.js"),
    project("test/run/programs/ball.inputs"),
    ...words(line),
  ]);
  expect(run.status, run.stderr).toBe(0);
  out = run.out;
  mkdirSync(join(run.cwd, "outside/00001"), { recursive: true });
  for (const path of ["secret.txt", "outside/00001/secret.txt"]) writeFileSync(join(run.cwd, path), SECRET);
  symlinkSync(join(run.cwd, "secret.txt"), join(out, "analysis/mischief/00001/link.txt"));
  symlinkSync(join(run.cwd, "outside/00001"), join(out, "analysis/mischief/00009"));
  symlinkSync(join(run.cwd, "outside"), join(out, "analysis/linked"));
  symlinkSync(join(out, ".view-token"), join(out, "analysis/mischief/00001/token.txt"));
  served = await serveRun(out, { port: 0 });
  token = new URL(served.address).searchParams.get("token") as string;
});
afterAll(() => served?.close());

/** The path goes as it is, which `fetch` would not allow. */
function ask(path: string, headers: Record<string, string> = {}, body?: string) {
  return new Promise<{ status?: number; headers: object; body: string }>((resolve, reject) => {
    const options = { host: "127.0.0.1", port: served.port, path, headers, method: body ? "POST" : "GET" };
    request(options, async (response) =>
      resolve({ status: response.statusCode, headers: response.headers, body: await text(response) }),
    )
      .on("error", reject)
      .end(body);
  });
}

const get = (path: string, query = {}) => ask(`${path}?${new URLSearchParams({ ...query, token })}`);
const json = async (path: string, query = {}) => JSON.parse((await get(path, query)).body);
const doubles = (base64: string) => new Float64Array(new Uint8Array(Buffer.from(base64, "base64")).buffer);

test("it listens on loopback, and everything needs the token", async () => {
  expect(served.address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\da-f]{48}$/);
  for (const path of ["/", "/run", "/run?token=", `/run?token=${"0".repeat(48)}`, "/frame?task=slice&label=00001"])
    expect((await ask(path)).status, path).toBe(401);
  expect((await ask("/steer", { "content-type": "application/json" }, "{}")).status).toBe(401);
  expect(statSync(join(out, ".view-token")).mode & 0o777).toBe(0o600);
});

test("Host and Origin are checked, and a tunnel's port is not", async () => {
  const statusWith = async (headers: Record<string, string>) => (await ask(`/run?token=${token}`, headers)).status;
  expect(await statusWith({ host: "localhost:9", origin: "http://localhost:9" })).toBe(200);
  expect(await statusWith({ host: "[::1]:9" })).toBe(200);
  for (const host of ["site.invalid", "localhost.site.invalid", "127.0.0.1.site.invalid", "site.invalid@localhost"])
    expect(await statusWith({ host }), host).toBe(403);
  for (const origin of ["http://site.invalid", "null", "http://localhost:10"])
    expect(await statusWith({ host: "localhost:9", origin }), origin).toBe(403);
  const isRefused = (host: string, bound: string) => originProblem({ host }, bound) !== undefined;
  expect(["127.0.0.1", "0.0.0.0"].map((bound) => isRefused("192.0.2.1:9", bound))).toEqual([true, false]);
  expect(["0.0.0.0", "node.invalid"].map((bound) => isRefused("node.invalid", bound))).toEqual([true, false]);
});

test("nothing outside the folder is served or exported, through .. or a link", async () => {
  for (const [task, label, name] of [
    ["..", "..", "secret.txt"],
    ["mischief", "00001", "../../../../secret.txt"],
    ["mischief", "00001", join(out, "../secret.txt")],
    ["mischief", "00001", "link.txt"],
    ["mischief", "00001", "token.txt"],
    ["mischief", "00001", "page.html\0"],
    ["mischief", "00009", "secret.txt"],
    ["linked", "00001", "secret.txt"],
  ]) {
    expect((await get("/file", { task, label, name })).status, name).toBe(404);
    expect((await get("/frame", { task, label })).body).not.toMatch(new RegExp(`${SECRET}|${token}`));
  }
  expect((await get("/../secret.txt")).status).toBe(404);
  const report = scratchFolder();
  await exportReport(out, report);
  const all = Object.values(filesUnder(report)).join();
  expect(
    [SECRET, token, "alarm()", "Copyright © 2010", "Leon Sorokin"].map((part) =>
      all.includes(Buffer.from(part).toString("latin1")),
    ),
  ).toEqual([false, false, true, true, true]);
});

test("a product is only ever a download", async () => {
  expect(await get("/file", { task: "mischief", label: "00001", name: "page.html" })).toMatchObject({
    body: "<script>alarm()</script>",
    headers: {
      "content-type": "application/octet-stream",
      "content-disposition": 'attachment; filename="mischief-00001-page.html"',
      "x-content-type-options": "nosniff",
    },
  });
});

test("frames hold the slice's values and the contour's vertices", async () => {
  const itemOf = async (task: string, kind: string) =>
    (await json("/frame", { task, label: "00002" })).items.find((item: { kind: string }) => item.kind === kind);
  const plane = await itemOf("slice", "plane");
  expect(plane).toMatchObject({ field: "r", width: 16, height: 16, window: [0, 1, 0, 1] });
  expect(doubles(plane.values)[0]).toBeCloseTo(Math.hypot(7.5, 7.5, 0.5) / 16, 14);
  const mesh = await itemOf("contour", "mesh");
  const points = doubles(mesh.points);
  expect(points.length).toBe(3 * rowsOf(join(out, "analysis/contour/00002/contour.ecsv"))[0].points);
  for (let n = 0; n < points.length; n += 3)
    expect(Math.hypot(...points.subarray(n, n + 3).map((x) => x - 0.5))).toBeCloseTo(0.2, 1.7);
});

test("a page that waits for news gets it, and a torn line waits for its end", async () => {
  const { version, run } = await json("/run");
  const seconds = rowsOf(join(out, "steps.csv")).reduce(
    (sum: number, { compute }: { compute: number }) => sum + compute,
    0,
  );
  expect(run).toMatchObject({ state: "finished", moment: { step: 2 }, spent: { compute: seconds }, controls: [] });
  expect(run.tasks.map(({ name }: { name: string }) => name)).toEqual(["slice", "contour", "mischief"]);
  const news = json("/run", { after: version });
  appendFileSync(join(out, "steps.csv"), "3,3,,1,10,0,0,0\n4,4,,1,20,0,0,0");
  expect((await news).run).toMatchObject({ moment: { step: 3 }, spent: { compute: seconds + 10 } });
});

test("what is not a steering request is refused, and so is any to a run that has ended", async () => {
  const post = (body: string, type = "application/json") =>
    ask(`/steer?token=${token}`, { "content-type": type }, body);
  expect((await post('{"stop":true}', "text/plain")).status).toBe(415);
  for (const body of ["{", "[]", '{"set":{"a":1}}', '{"pause":"yes"}'])
    expect((await post(body)).status, body).toBe(400);
  expect((await post(" ".repeat(70_000))).status).toBe(413);
  expect(JSON.parse((await post('{"stop":true}')).body).refusal).toContain("no run is live");
  expect(existsSync(join(out, "requests"))).toBe(false);
});

test("the command prints its address, keeps its token, and names what is wrong", async () => {
  const server = boxcar(["view", out, "--port", "0"]);
  onTestFinished(() => void server.child.kill());
  await new Promise((resolve) => server.child.stdout.once("data", resolve));
  server.child.kill("SIGINT");
  expect(await server).toMatchObject({ status: 0, stdout: expect.stringContaining(token) });

  await expect(serveRun(out, { port: served.port })).rejects.toThrow("it is in use; choose another with --port");
  const other = scratchFolder();
  await expect(serveRun(other)).rejects.toThrow("is not the folder of a run: it has no run.json");
  writeFileSync(join(other, "index.html"), "mine");
  await expect(exportReport(out, other)).rejects.toThrow("is not a report");
  expect(readFileSync(join(other, "index.html"), "utf8")).toBe("mine");
});
