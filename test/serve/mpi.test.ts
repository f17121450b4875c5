// An MPI code in C, in each of the three ways of launching.
import { beforeAll, describe, expect, test } from "vitest";
import { hasProgram, hasTransport, mpirun } from "../support/optional.js";
import { words } from "../support/runs.js";
import { call, serve, share } from "./servers.js";
import { CENSUS, censusesAt, censusesOf, compileC, errorsOf } from "./support.js";

describe.for(["openmpi", "mpich"])("on %s", (mpi) => {
  const isThere = hasTransport(mpi) && hasProgram(`mpicc.${mpi}`);
  let path: string;
  const client = (ranks: number, line = "") => [...mpirun(mpi, ranks), path, ...words(line)];

  function expectWhole({ status, stderr, out }) {
    expect(status, stderr).toBe(0);
    expect(censusesOf(out)).toEqual(censusesAt(0, 1, 2));
  }

  beforeAll(async () => {
    if (isThere) path = await compileC(`mpicc.${mpi}`, "test/serve/client.c", "-DWITH_MPI");
  });

  test.runIf(isThere)("the server starts the launcher", async () => {
    expectWhole(await serve(`${CENSUS} --ranks 2`, { program: client(5, "layout=ghosts") }));
  });

  test.runIf(isThere)("the server is an MPI job of its own, with two receivers", async () => {
    const server = serve(`${CENSUS} --receivers 2`, { mpi: [mpi, 3] });
    expect((await call(server, client(3), { BOXCAR_SHARED_MEMORY: "0" })).status).toBe(0);
    expectWhole(await server);
  });

  test.runIf(isThere && mpi === "mpich")("a receiver may have no client", async () => {
    const server = serve(`${CENSUS} --receivers 2`, { mpi: [mpi, 2] });
    expect((await call(server, client(1))).status).toBe(0);
    expectWhole(await server);
  });

  test.runIf(isThere).each([1, 2])("the two share a launch, with %i of the server's processes", async (servers) => {
    const ending = await share(mpi, [2, path], servers, CENSUS);
    expectWhole(ending);
    expect(ending.stderr.match(/Reached step 2/g)).toHaveLength(1);
  });

  test.runIf(isThere).each([
    ["analysis.tasks=nonsense", /nonsense/],
    ["--nonsense", /unknown option '--nonsense'/],
  ])("in a shared launch, %s ends both programs", async (line, message) => {
    const ending = await share(mpi, [1, path], 1, line);
    expect([ending.status > 0, errorsOf(ending)]).toEqual([true, [expect.stringMatching(message)]]);
  });

  test.runIf(isThere && mpi === "mpich").each([
    ["fault=domain", 2, /ranks disagree on "hi": rank 0 has \[4,4,4\], and rank 1 \[4,4,4.5\]/],
    ["fault=time at=1", 1, /ranks disagree on "time": rank 0 has 0.5, and rank 1 1.5/],
    ["fault=ratio at=1", 1, /ranks disagree on "levels"/],
    ["fault=short at=1", 1, /rank 1 of the simulation has made a mistake: the field u has 15 values/],
    ["fault=crash at=1", 1, /of the simulation has gone without finishing/],
  ])("%s on one rank is named, and no rank hangs", async (line, status, message) => {
    const ending = await serve(CENSUS, { program: client(2, line) });
    expect([ending.status, errorsOf(ending)]).toEqual([status, [expect.stringMatching(message)]]);
  });
});
