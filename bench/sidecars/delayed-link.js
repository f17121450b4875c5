// Two network namespaces, joined by a link that delays each packet. All of it lies in namespaces of its own.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { scratchFolder } from "../support.js";

export const ADDRESSES = { writers: "10.99.0.1", readers: "10.99.0.2" };

export const nameOf = (host) => `boxcar-${process.pid}-${host}`;

/** Goes before a command, to run it in a host's namespace. */
export const inside = (host) => ["ip", "netns", "exec", nameOf(host)];

/** Gives what it printed. */
export function ip(line) {
  const { status, stdout, stderr, error } = spawnSync("ip", line.split(" "), { encoding: "utf8" });
  if (status !== 0) throw new Error(`ip ${line}: ${error?.message ?? stderr.trim()}`);
  return stdout;
}

/** The share of the writers' segments that had to be sent again. */
export function resentShare() {
  const [command, ...args] = [...inside("writers"), "grep", "^Tcp:", "/proc/net/snmp"];
  const [names, values] = spawnSync(command, args, { encoding: "utf8" })
    .stdout.split("\n")
    .map((line) => line.split(" "));
  return values[names.indexOf("RetransSegs")] / values[names.indexOf("OutSegs")];
}

/** Why the link cannot be made on this machine, if it cannot. */
export function obstacle() {
  const missing = ["ip", "tc", "vde_switch", "wirefilter"].filter((name) => spawnSync("which", [name]).status !== 0);
  if (missing.length > 0)
    return `${missing.join(", ")} not found; on Debian, install iproute2, vde-switch and vde-wirefilter`;
  try {
    ip(`netns add ${nameOf("trial")}`);
    try {
      ip(`-n ${nameOf("trial")} tuntap add trial mode tap`);
    } finally {
      ip(`netns delete ${nameOf("trial")}`);
    }
    return undefined;
  } catch (error) {
    return `${error.message}; it takes root, or CAP_SYS_ADMIN and CAP_NET_ADMIN`;
  }
}

/** Calls `work` while the link is there, with this delay and rate in each direction. The kernel need not have netem. */
export async function withDelayedLink({ milliseconds, megabits }, work) {
  const [link, hub, helpers] = [nameOf("link"), join(scratchFolder(), "hub"), []];
  // Both end when their standard input closes.
  const start = (...command) =>
    helpers.push(spawn("ip", ["netns", "exec", link, ...command], { stdio: ["pipe", "ignore", "ignore"] }));
  const remove = () => {
    for (const helper of helpers) helper.kill();
    for (const host of ["link", ...Object.keys(ADDRESSES)]) spawnSync("ip", ["netns", "delete", nameOf(host)]);
  };
  process.once("exit", remove);
  try {
    ip(`netns add ${link}`);
    for (const [host, address] of Object.entries(ADDRESSES)) {
      ip(`netns add ${nameOf(host)}`);
      ip(`-n ${link} link add to-${host} type veth peer name eth0 netns ${nameOf(host)}`);
      ip(`-n ${link} link add br-${host} type bridge`);
      ip(`-n ${link} tuntap add tap-${host} mode tap`);
      for (const port of ["to", "tap"]) ip(`-n ${link} link set ${port}-${host} master br-${host} up`);
      ip(`-n ${link} link set br-${host} up`);
      ip(`-n ${nameOf(host)} address add ${address}/24 dev eth0`);
      ip(`-n ${nameOf(host)} link set eth0 up`);
      // The programs that delay packets drop bursts, and without a limit on the rate TCP's time-outs are all that is seen.
      ip(`netns exec ${nameOf(host)} tc qdisc add dev eth0 root tbf rate ${megabits}mbit burst 8k limit 64m`);
    }
    start("vde_switch", "--hub", "--tap", "tap-writers", "--sock", hub);
    for (let tries = 0; !existsSync(join(hub, "ctl")); await setTimeout(20))
      if (++tries > 250) throw new Error("vde_switch did not start");
    start("wirefilter", "-v", `${hub}:tap://tap-readers`, "-d", `${milliseconds}`);
    await setTimeout(500);
    return await work();
  } finally {
    const ended = helpers
      .filter((helper) => helper.exitCode === null && !helper.signalCode)
      .map((helper) => once(helper, "exit"));
    process.off("exit", remove);
    remove();
    await Promise.all(ended);
  }
}
