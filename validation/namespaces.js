// Checks that a job across four network namespaces writes the same bytes as one on threads. Each namespace is a host to
// MPI, with its own address, name and daemon, so every message crosses a link. They have no route to anything else, and
// go when this ends. It takes root, or CAP_SYS_ADMIN and CAP_NET_ADMIN.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { inside, ip, nameOf } from "../bench/sidecars/delayed-link.js";
import { analysed, simulated } from "../test/run/placement/bytes.js";
import { hasTransport, mpirun } from "../test/support/optional.js";
import { scratchFolder } from "../test/support/process.js";
import { words } from "../test/support/runs.js";
import makeScratch from "../test/support/scratch-setup.js";

const HOSTS = [1, 2, 3, 4].map((n) => `10.98.0.${n}`);
/** The launcher runs where the bridge is. */
const HUB = "10.98.0.254";
const RANKS = HOSTS.length;
/** Starting a job takes a few kilobytes, so more than this is the job's own data. */
const LEAST_BYTES = 100_000;

const PARTITIONS = ["--ranks 4", "--ranks 4 --sidecars 2"];

/** By MPI, how its launcher starts a rank on each host through `agent`, and keeps to TCP. */
const FLAGS = {
  openmpi: (agent) =>
    `--host ${HOSTS} --mca plm_rsh_agent ${agent} --mca plm_rsh_no_tree_spawn 1 --mca pml ob1 --mca btl tcp,self`,
  mpich: (agent) => `-hosts ${HOSTS} -launcher rsh -launcher-exec ${agent} -localhost ${HUB} -genv UCX_TLS tcp,self`,
};

function makeNetwork() {
  const made = [];
  process.once("exit", () => {
    for (const name of made) spawnSync("ip", ["netns", "delete", name]);
  });
  const hub = nameOf(HUB);
  for (const [n, address] of [HUB, ...HOSTS].entries()) {
    const name = nameOf(address);
    ip(`netns add ${name}`);
    made.push(name);
    if (address === HUB) ip(`-n ${hub} link add eth0 type bridge`);
    else {
      ip(`-n ${hub} link add port${n} type veth peer name eth0 netns ${name}`);
      ip(`-n ${hub} link set port${n} master eth0 up`);
    }
    ip(`-n ${name} address add ${address}/24 dev eth0`);
    for (const device of ["lo", "eth0"]) ip(`-n ${name} link set ${device} up`);
  }
}

/** It stands in for `rsh HOST COMMAND`. */
function writeAgent() {
  const path = join(scratchFolder(), "agent");
  const enter = `${inside("$host").join(" ")} unshare --uts sh -c "hostname host-\${host##*.}; $*"`;
  writeFileSync(path, `#!/bin/sh\nhost=$1\nshift\nexec ${enter}\n`, { mode: 0o755 });
  return path;
}

/** By host, so far, in and out. */
const bytesCarried = () =>
  HOSTS.map((host) => {
    const [{ stats64 }] = JSON.parse(ip(`-n ${nameOf(host)} -json -statistics link show eth0`));
    return stats64.rx.bytes + stats64.tx.bytes;
  });

process.once("SIGINT", () => process.exit(130)).once("SIGTERM", () => process.exit(143));
process.on("exit", makeScratch());
const transports = Object.keys(FLAGS).filter(hasTransport);
try {
  if (transports.length === 0) throw new Error("there is no MPI; install Open MPI or MPICH");
  makeNetwork();
} catch (error) {
  console.error(`This cannot be checked here: ${error.message}`);
  process.exit(2);
}
const agent = writeAgent();
const threads = await simulated({ transport: "threads", ranks: 1, flags: "", box: 32 });

async function compare(label, start) {
  const before = bytesCarried();
  const run = await start();
  const least = Math.min(...bytesCarried().map((bytes, host) => bytes - before[host]));
  const isSame = isDeepStrictEqual([run.products, run.state ?? threads.state], [threads.products, threads.state]);
  const verdict = !isSame ? "DIFFERENT" : least < LEAST_BYTES ? "NOT LINKED" : "same";
  console.log(`${verdict.padEnd(10)}  ${label}; the quietest link carried ${(least / 1e6).toFixed(1)} MB`);
  if (verdict !== "same") process.exitCode = 1;
}

for (const transport of transports) {
  const launcher = [...inside(HUB), ...mpirun(transport, RANKS), ...words(FLAGS[transport](agent))];
  for (const flags of PARTITIONS)
    await compare(`${transport}, run ${flags}`, () => simulated({ launcher, flags, box: 16 }));
  await compare(`${transport}, analyze`, () => analysed(threads.out, { launcher, ranks: RANKS }));
}
