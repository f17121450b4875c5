import { join } from "node:path";
import { expect, test } from "vitest";
import { hasProgram, hasTransport, mpirun } from "../support/optional.js";
import { project } from "../support/process.js";
import { rowsOf } from "../support/runs.js";
import { serve, share } from "./servers.js";
import { buildWithCmake, CENSUS, censusesAt, censusesOf, compile, config, errorsOf } from "./support.js";

test.runIf(hasProgram("gfortran") && hasProgram("cmake"))("the example's drum rings as the scheme says", async () => {
  const cwd = await buildWithCmake("examples/clients/fortran");
  const { status, stderr, out } = await serve(project("examples/clients/fortran/inputs"), { program: ["./drum"], cwd });
  expect(status, stderr).toBe(0);
  // Leapfrog turns the mode by an angle with sin(angle / 2) = omega dt / 2, and starts half a step late.
  const angle = 2 * Math.asin((Math.SQRT2 * Math.sin(Math.PI / 128)) / 2);
  const amplitude = Math.cos(100.5 * angle) / Math.cos(angle / 2);
  const [{ raw: mean }] = rowsOf(join(out, "analysis/moments/00100/moments.ecsv"));
  expect(mean).toBeCloseTo(amplitude / (64 * Math.sin(Math.PI / 128)) ** 2, 11);
});

test.for(["openmpi", "mpich"])(
  "an MPI code hands over sections, expressions, levels and particles on %s",
  async (mpi, { skip }) => {
    if (!hasTransport(mpi) || !hasProgram(`mpifort.${mpi}`)) skip();
    const sources = [...config("--fortran-mpi"), project("test/serve/client.f90"), ...config("--libs")];
    const path = await compile(`mpifort.${mpi}`, "-fcheck=bounds", ...sources);
    const shared = await share(mpi, [3, path], 1, CENSUS);
    expect(shared.status, shared.stderr).toBe(0);
    expect(censusesOf(shared.out)).toEqual(censusesAt(0, 1, 2));

    const turned = await serve(CENSUS, { program: [...mpirun(mpi, 2), path, "turned"] });
    const message = /the field v has the shape 1 4 4 and its box with its ghost cells has 4 4 1/;
    expect([turned.status, errorsOf(turned)]).toEqual([1, [expect.stringMatching(message)]]);
    const first = await serve(CENSUS, { program: [...mpirun(mpi, 1), path, "first"] });
    expect([first.status, first.stderr]).toEqual([2, expect.not.stringMatching(/ERROR STOP|Backtrace/)]);
  },
);
