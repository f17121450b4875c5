// Programs and data that some tests need. For a user such tests skip with a notice; in CI they must be there.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

function required(what, found) {
  if (!found && process.env.CI) throw new Error(`${what} is missing, and CI must have it`);
  if (!found) console.warn(`Skipping the tests that need ${what}.`);
  return found;
}

const succeeds = (command, ...args) => spawnSync(command, args, { stdio: "ignore" }).status === 0;

/** `npm run test:long` sets this, for the full size of what `npm test` tries in small. */
export const IS_LONG = Boolean(process.env.LONG);

/** A path in the reference data that lies beside the checkout. */
export const shared = (path) => fileURLToPath(new URL(`../../../shared/${path}`, import.meta.url));

/** The reference data is not part of the project, so these tests skip wherever it is absent. */
export function hasShared() {
  const found = existsSync(shared("README.md"));
  if (!found) console.warn("Skipping the conformance tests: there is no reference data in ../shared.");
  return found;
}

/** A Python that has these modules, or undefined. */
export function pythonWith(...modules) {
  const check = `import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ${JSON.stringify(modules)})))`;
  const python = ["/usr/bin/python3", "python3"].find((candidate) => succeeds(candidate, "-c", check));
  return required(`Python with ${modules.join(", ")}`, python);
}

const koffi = createRequire(import.meta.url).resolve("koffi");

export const hasFftw = () =>
  required("FFTW", succeeds(process.execPath, "-e", `require(${JSON.stringify(koffi)}).load("libfftw3_threads.so.3")`));

const OPEN_MPI_FLAGS = ["--oversubscribe", "--allow-run-as-root", "--bind-to", "none"];
const OPEN_MPI_4 = ["mpirun.openmpi", ...OPEN_MPI_FLAGS, "--quiet"];
const mca = (parameters) => Object.entries(parameters).flatMap((pair) => ["--mca", ...pair]);

/** UCX and libfabric are what clusters use. `OPENMPI5` gives the path of an Open MPI 5's mpirun. */
const LAUNCHERS = {
  openmpi: OPEN_MPI_4,
  ucx: [...OPEN_MPI_4, ...mca({ pml: "ucx", pml_ucx_tls: "any", pml_ucx_devices: "any" }), "-x", "UCX_NET_DEVICES=lo"],
  ofi: [
    ...OPEN_MPI_4,
    ...mca({ pml: "cm", mtl: "ofi", mtl_ofi_provider_include: "tcp;ofi_rxm" }),
    "-x",
    "FI_TCP_IFACE=lo",
  ],
  openmpi5: [process.env.OPENMPI5 ?? "mpirun.openmpi5", ...OPEN_MPI_FLAGS],
  mpich: ["mpirun.mpich"],
};

export const hasTransport = (transport) =>
  transport === "threads" || Boolean(required(LAUNCHERS[transport][0], succeeds(LAUNCHERS[transport][0], "--version")));

/** The words that start a command on some ranks of an MPI. */
export const mpirun = (transport, ranks) => [...LAUNCHERS[transport], "-n", String(ranks)];

export const TRANSPORTS = ["threads", "openmpi", "mpich"];

/** The path of Chromium, which `CHROMIUM` may give, or undefined. */
export function chromiumPath() {
  const found = spawnSync("sh", ["-c", "command -v chromium || command -v chromium-browser"], { encoding: "utf8" });
  return required("Chromium", process.env.CHROMIUM ?? (found.stdout?.trim() || undefined));
}
