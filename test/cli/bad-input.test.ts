import { cpSync, existsSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { hasTransport, IS_FULL } from "../support/optional.js";
import { project, scratchFolder } from "../support/process.js";
import { refusalOf } from "../support/refusals.js";
import { linesOf, runIn, runToy, words } from "../support/runs.js";

const cwd = scratchFolder();

beforeAll(() => {
  cpSync(project("test/run/programs/lya.inputs"), join(cwd, "lya"));
  for (const name of ["toy.js", "toy.inputs", "probe.js", "faults.js"])
    cpSync(project(`test/run/programs/${name}`), join(cwd, name));
  for (const name of ["whole", "cut"]) {
    cpSync(project("test/fixtures/run-format-1/plt00001"), join(cwd, name), { recursive: true });
  }
  truncateSync(join(cwd, "cut/Level_0/Cell_D_00000"), 100);
  const header = Buffer.alloc(16);
  header.writeBigInt64LE(1000n);
  header.writeInt32LE(3, 8);
  header.writeInt32LE(4, 12);
  const files = {
    "short.nyx": header,
    "bare-key": "max_step = 4\namr.plot_int\n",
    "broken.ts": "export default {",
    "empty.ts": "export default 1;",
    "async.ts": "export default { setUp: async () => ({}) };",
  };
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(cwd, name), contents);
});

async function expectRefusal(line: string, message: RegExp, options = {}): Promise<void> {
  // When a process fails, Open MPI waits a second or two to kill the others, even if they have ended.
  const env = { OMPI_MCA_odls_base_sigkill_timeout: "0", ...options.env };
  const { status, stdout, stderr, out } = await runIn(words(line), { cwd, ...options, env });
  expect(linesOf(stderr)).toEqual([expect.stringMatching(new RegExp(`^boxcar: .*${message.source}`))]);
  expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
  expect(existsSync(out)).toBe(false);
}

const PARTICLES = "nyx.particle_init_type=BinaryFile nyx.binary_particle_file";

test.each<[string, RegExp]>([
  ["run absent", /absent: cannot read the deck/],
  ["run bare-key", /bare-key:2/],
  [`run lya ${PARTICLES}=absent.nyx`, /absent\.nyx/],
  ["run lya nyx.uvb_rates_file=absent", /nyx\.uvb_rates_file = absent/],
  ["run lya amr.plot_vars=tmep", /amr\.plot_vars.*no field "tmep"/],
  ["run lya analysis.tasks=../up", /cannot name a task/],
  ["run lya analysis.tasks=halos,pdf", /separate tasks with spaces, as in halos pdf/],
  ["run lya analysis.tasks=pdf pdf", /listed twice/],
  ["run lya analysis.halos.boundary=high", /analysis\.halos\.boundary = high/],
  ["run lya analysis.every=0", /analysis\.every = 0/],
  ["run lya analysis.pdf.min=3 analysis.pdf.max=1", /must be less than its max/],
  ["run lya analysis.queue_bytes=lots", /analysis\.queue_bytes = lots/],
  ["run lya amr.n_cell=32 32", /amr\.n_cell = 32 32/],
  ["run lya max_step=-1", /would never end/],
  ["exec absent.ts toy.inputs", /absent\.ts: there is no such file/],
  ["exec toy.js toy.inputs analysis.redshifts=3", /has no redshift/],
  ["exec toy.js toy.inputs toy.log=steps.csv", /cannot name a log file/],
  ["exec toy.js toy.inputs toy.log=../whole", /cannot name a log file/],
])("%s", async (line, message) => {
  expect(linesOf(await refusalOf(words(line), cwd))).toEqual([expect.stringMatching(message)]);
});

// These need flags, other commands or the TypeScript loader, and so a process of their own.
test.each<[string, RegExp]>([
  ["run lya --ranks 2 --sidecars 2", /--sidecars 2 leaves none/],
  ["run lya --ranks 0", /--ranks/],
  ["run lya --sidecar 1", /unknown option.*--sidecars/],
  ["run lya lya", /a run takes one deck/],
  ["halos whole --connectivity 7", /--connectivity 7/],
  ["run lya analysis.pdf.field=dnsity --ranks 3 --sidecars 2", /analysis\.pdf\.field.*did you mean density/],
  ["run lya analysis.tasks=mine analysis.mine.module=broken.ts", /broken\.ts does not load: .*broken\.ts:1:16/],
  ["analyze whole absent", /absent: cannot read/],
  ["spectrum cut", /Cell_D_00000: the file ends/],
])("%s", (line, message) => expectRefusal(line, message));

test.runIf(IS_FULL).each<[string, RegExp]>([
  ["run lya --ranks 2 --compute 1", /not both/],
  ["run lya --ranks 100000", /too many for one process/],
  [`run lya ${PARTICLES}=short.nyx --compute 2 --sidecars 1`, /short\.nyx/],
  ["run lya analysis.tasks=haloes --sidecars 1", /analysis\.tasks.*did you mean halos/],
  ["run lya analysis.tasks=mine analysis.mine.module=empty.ts", /export default defineAnalysis/],
  ["exec empty.ts toy.inputs", /export default defineSimulation/],
  ["exec async.ts toy.inputs", /not be async/],
  ["analyze whole cut --ranks 3", /cut\/Level_0\/Cell_D_00000: the file ends/],
  ["analyze whole analysis.pdf.field=w", /whole: pdf: there is no field "w"/],
  ["halos whole --field w --ranks 2", /there is no field "w".*there are: u/],
  ["pdf lya", /neither a plotfile/],
])("%s", (line, message) => expectRefusal(line, message));

for (const [transport, foreign, library] of [
  ["openmpi", "mpich", "libmpich.so.12"],
  ["mpich", "openmpi", "libmpi.so.40"],
]) {
  describe.skipIf(!hasTransport(transport))(`under ${transport}`, () => {
    const mpi = [transport, 2];

    test.each<[string, RegExp]>([
      ["run lya analysis.pdf.field=dnsity --sidecars 1", /did you mean density/],
      ["run lya --ranks 3", /--ranks 3 contradicts the launcher, which started 2/],
      ["run lya --compute 2 --sidecars 1", /contradicts the launcher/],
      ["run lya --sidecars 2", /leaves none/],
      ["run lya --rank 2", /unknown option/],
      ["pdf cut", /Cell_D_00000: the file ends/],
    ])("%s", (line, message) => expectRefusal(line, message, { mpi }));

    test("a library that does not load", () =>
      expectRefusal("run lya", /no MPI library loads.*BOXCAR_MPI/, {
        mpi,
        env: { BOXCAR_MPI: join(cwd, "absent.so") },
      }));

    test.runIf(process.platform === "linux" && hasTransport(foreign))("another launcher's library", () =>
      expectRefusal("run lya", /does not belong to the launcher/, { mpi, env: { BOXCAR_MPI: library } }),
    );
  });
}

test("an output folder that cannot be made is refused", async () => {
  const blocked = scratchFolder();
  writeFileSync(join(blocked, "out"), "");
  const refusal = { status: 2, stderr: expect.stringMatching(/^boxcar: .*choose another with --out\n$/) };
  expect(await runToy("", { cwd: blocked })).toMatchObject(refusal);
  expect(await runIn(["pdf", join(cwd, "whole")], { cwd: blocked })).toMatchObject(refusal);
});

test("stale keys in a deck get one warning each, before step 0", async () => {
  const stale = join(scratchFolder(), "stale");
  writeFileSync(stale, "amr.plot_intvl = 2\ngeometry.colour = v");
  const { status, stderr } = await runToy(`FILE=${stale} --compute 2 --sidecars 1`);
  expect(status).toBe(0);
  expect(linesOf(stderr).slice(0, 3)).toEqual([
    expect.stringMatching(/^warning: .*amr\.plot_intvl.*did you mean amr\.plot_int/),
    expect.stringMatching(/^warning: .*geometry\.colour/),
    expect.stringMatching(/^step 0, t = 0, time left .*, queue [01] /),
  ]);
});
