// The MPIs and networks of real clusters: finding the right library, and leaving it with the right exit status.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { mpiLibrariesOf } from "#src/comm/index";
import { hasTransport, mpirun } from "../support/optional.js";
import { boxcar, scratchFolder } from "../support/process.js";
import { onRanks } from "../support/ranks.js";
import { on, runToy, stepsOf } from "../support/runs.js";
import { clauses } from "./programs.js";

for (const transport of ["ucx", "ofi", "openmpi5"]) {
  describe.skipIf(!hasTransport(transport))(transport, () => {
    test("keeps the contract", async () => {
      const held = await onRanks(3, new URL("programs.js", import.meta.url), "contract", {}, transport);
      expect(held).toEqual(Array(3).fill(Object.keys(clauses)));
    });

    test("a run with a sidecar exits 75 when stopped, 0 when finished and 1 when it fails", async () => {
      const stopped = await runToy("--sidecars 1 --walltime 0.001s", on(transport, 2));
      expect(stopped.status, stopped.stderr).toBe(75);
      const finished = await runToy("--sidecars 1 --restart", { ...on(transport, 2), cwd: stopped.cwd });
      expect(finished.status, finished.stderr).toBe(0);
      expect(stepsOf(finished.out, "probe")).toHaveLength(6);
      const failed = await runToy("toy.fault=throw", on(transport, 2));
      expect(failed.status, failed.stderr).toBe(1);
    });
  });
}

test.runIf(hasTransport("openmpi5") && hasTransport("openmpi"))(
  "a launcher that does not name its library is traced to it, through a wrapper and past the system's",
  async () => {
    const wrapper = ["sh", "-c", 'unset OMPI_LIBDIR_LOC; "$@"; exit', "sh"];
    const { status, stdout } = await boxcar(["doctor"], { launcher: [...mpirun("openmpi5", 2), ...wrapper] });
    expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringContaining("over Open MPI v5") });
  },
);

test("on a Cray, the module's library comes before the system's, whichever compiler it is for", () => {
  const prefix = scratchFolder();
  mkdirSync(join(prefix, "lib"));
  for (const name of ["libmpi_gnu_123.so.12", "libmpifort_gnu_123.so.12", "libmpi_gnu_123.a", "libmpi_gtl_cuda.so.0"])
    writeFileSync(join(prefix, "lib", name), "");
  const [first, second] = mpiLibrariesOf(["mpich"], { CRAY_MPICH_DIR: prefix });
  expect([first, second]).toEqual([join(prefix, "lib/libmpi_gnu_123.so.12"), "libmpi_cray.so.12"]);
});
