// Login nodes and some batch systems set `ulimit -v`.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasTransport, mpirun } from "../support/optional.js";
import { boxcar, execute, filesUnder, project } from "../support/process.js";
import { runIn, words } from "../support/runs.js";

const limitedTo = (gibibytes: number) => ["sh", "-c", `ulimit -v ${gibibytes * 2 ** 20}; exec "$@"`, "sh"];

const JOB = [
  "run",
  project("examples/starter/inputs"),
  ...words("amr.n_cell=16 16 16 nyx.final_z=20 analysis.redshifts=20 analysis.tasks=halos spectrum lya dense"),
];

describe.runIf(process.platform === "linux")("under ulimit -v", () => {
  test("of 16 GiB, runs with a TypeScript task give the same bytes, on threads and under MPICH", async () => {
    const free = await runIn(JOB);
    const expected = filesUnder(join(free.out, "analysis"));
    expect(readdirSync(join(free.out, "analysis"))).toEqual(["dense", "halos", "lya", "spectrum"]);
    // MPICH starts from a socket that the process inherits.
    const launchers = hasTransport("mpich") ? [[], mpirun("mpich", 4)] : [[]];
    for (const launcher of launchers) {
      const limited = await runIn([...JOB, "--ranks", "4"], { launcher: [...limitedTo(16), ...launcher] });
      expect(limited.status, limited.stderr).toBe(0);
      expect(filesUnder(join(limited.out, "analysis"))).toEqual(expected);
    }
  });

  test("of 64 GiB, the doctor finds nothing broken", async () => {
    const { status, stdout } = await boxcar(["doctor"], { launcher: limitedTo(64), env: { BOXCAR_MPI: "none" } });
    expect(status, stdout).toBe(0);
  });

  test("a hundred scratch memories leave room for arrays, and one can grow large and keep its state", async () => {
    const script = `const { WasmModule } = await import("#src/kernel/index");
      const file = new URL(${JSON.stringify(`file://${project("dist/analysis/reeber/tree/build/boundary-edges.wasm")}`)});
      const modules = Array.from({ length: 100 }, () => new WasmModule(file));
      const before = modules[0].heap(10).fill(7);
      const after = modules[0].heap(2 ** 27);
      console.log(before.length, after[9], after.at(-1), new ArrayBuffer(2 ** 32).byteLength);`;
    const node = [process.execPath, "--disable-wasm-trap-handler", "--wasm-max-mem-pages=8192", "--input-type=module"];
    const ending = await execute([...limitedTo(16), ...node, "-e", script], { cwd: project("") });
    expect(ending).toMatchObject({ stderr: "", stdout: "0 7 0 4294967296\n" });
  });
});

test("WebAssembly modules export their variables, so that these survive a move to a larger memory", () => {
  const files = ["src", "analysis", "apps"]
    .flatMap((top) => readdirSync(project(top), { recursive: true }).map((file) => `${top}/${file}`))
    .filter((path) => path.endsWith(".as.ts"));
  expect(files.length).toBeGreaterThan(10);
  expect(files.filter((path) => /^(let|var) /m.test(readFileSync(project(path), "utf8")))).toEqual([]);
});
