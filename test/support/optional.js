// The tiers of the tests, and the programs and data that some need. The quick tier uses none of these. In the full
// tier a test whose program or data is missing skips with a notice, but in CI they must be there.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

/** False under `npm test`, which leaves out what is slow or needs an optional program. */
export const IS_FULL = !process.env.QUICK;

/** What `find` gives, and false in the quick tier. */
function required(what, find) {
  if (!IS_FULL) return false;
  const found = find();
  if (!found && process.env.CI) throw new Error(`${what} is missing, and CI must have it`);
  if (!found) console.warn(`Skipping the tests that need ${what}.`);
  return found;
}

const succeeds = (command, ...args) => spawnSync(command, args, { stdio: "ignore" }).status === 0;

/** `npm run test:long` sets this, for the full size of what the other tiers try in small. */
export const IS_LONG = Boolean(process.env.LONG);

/** A path in the reference data that lies beside the checkout. */
export const shared = (path) => fileURLToPath(new URL(`../../../shared/${path}`, import.meta.url));

export const hasShared = () => required("the reference data in ../shared", () => existsSync(shared("README.md")));

export const hasProgram = (name) => required(name, () => succeeds(name, "--version"));

/** The prefix of an AMReX that is built in two and three dimensions, with particles and OpenMP, which `AMREX` gives. */
export const amrexPrefix = () =>
  required("AMReX", () => existsSync(`${process.env.AMREX}/include/AMReX.H`) && process.env.AMREX);

/** A Python that has these modules, if there is one. */
export function pythonWith(...modules) {
  const check = `import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ${JSON.stringify(modules)})))`;
  const find = () => ["/usr/bin/python3", "python3"].find((candidate) => succeeds(candidate, "-c", check));
  return required(`Python with ${modules.join(", ")}`, find);
}

/** GNU's, and only one that knows x86-64. */
export const hasObjdump = () =>
  required("objdump for x86-64", () =>
    /\bi386\b/.test(spawnSync("objdump", ["-i"], { encoding: "utf8" }).stdout ?? ""),
  );

const koffi = createRequire(import.meta.url).resolve("koffi");

export const hasFftw = () =>
  required("FFTW", () =>
    succeeds(process.execPath, "-e", `require(${JSON.stringify(koffi)}).load("libfftw3_threads.so.3")`),
  );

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
  transport === "threads" || required(LAUNCHERS[transport][0], () => succeeds(LAUNCHERS[transport][0], "--version"));

/** The words that start a command on some ranks of an MPI. */
export const mpirun = (transport, ranks) => [...LAUNCHERS[transport], "-n", String(ranks)];

export const TRANSPORTS = ["threads", "openmpi", "mpich"];

/** The path of Chromium, which `CHROMIUM` may give, if there is one. */
export function chromiumPath() {
  const search = () =>
    spawnSync("sh", ["-c", "command -v chromium || command -v chromium-browser"], { encoding: "utf8" });
  return required("Chromium", () => process.env.CHROMIUM ?? search().stdout?.trim());
}
