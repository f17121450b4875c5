// Whole-block streaming beside bounding-box streaming (Marrinan et al.), over a link with delay.
//
//   node bench/sidecars/streaming.js [DELAY_MS...] [--size 64] [--megabits 100] [--writers 16] [--readers 4] [--repeat 5]
//
// Writers own slabs across z, and readers need slabs across x, so that each needs a part of every writer's. Both ways use
// an attached job's connections. The link is between network namespaces that this makes, so it takes root.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";
import { here, machine, printTable, speedUp, spread } from "../support.js";
import { ADDRESSES, inside, obstacle, resentShare, withDelayedLink } from "./delayed-link.js";
import { MIB } from "./sidecar-support.js";

const number = (value) => ({ type: "string", default: `${value}` });
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { size: number(64), megabits: number(100), writers: number(16), readers: number(4), repeat: number(5) },
});
const setting = {
  ...Object.fromEntries(Object.entries(flags).map(([key, text]) => [key, Number(text)])),
  secret: randomBytes(32).toString("hex"),
};

/** Starts one end, and gives the first line that it prints. It lives until its standard input closes. */
async function startEnd(host, given) {
  const [command, ...args] = [...inside(host), process.execPath, here("sidecars/streaming-ends.js"), host];
  const child = spawn(command, args, { stdio: ["pipe", "pipe", "inherit"] });
  child.stdin.write(`${JSON.stringify(given)}\n`);
  const ended = once(child, "exit");
  const stop = () => child.stdin.end() && ended;
  for await (const line of createInterface(child.stdout)) return { result: JSON.parse(line), stop };
  throw new Error(`the ${host} failed`);
}

async function measure() {
  const writers = await startEnd("writers", { ...setting, host: ADDRESSES.writers });
  try {
    const readers = await startEnd("readers", { ...setting, listeners: writers.result });
    await readers.stop();
    return { ...readers.result, resent: resentShare() };
  } finally {
    await writers.stop();
  }
}

const reason = obstacle();
if (reason) {
  console.error(`Nothing was measured, since the network namespaces cannot be made here: ${reason}.`);
  process.exit(2);
}
process.once("SIGINT", () => process.exit(130)).once("SIGTERM", () => process.exit(143));
console.log(
  `${machine()}\n${(8 * flags.size ** 3) / MIB} MiB from ${flags.writers} writers to ${flags.readers} readers, at ${flags.megabits} Mbit/s`,
);
const records = [];
for (const delay of positionals.length > 0 ? positionals : [1, 10, 40]) {
  const { roundTrip, whole, bounded, resent } = await withDelayedLink(
    { milliseconds: Number(delay), megabits: setting.megabits },
    measure,
  );
  records.push({
    "Delay, ms": `${delay}`,
    "Round trip, ms": roundTrip,
    Resent: `${(100 * resent).toFixed(1)}%`,
    "Whole blocks": spread(whole),
    "Bounding boxes": spread(bounded),
    "Times as fast": speedUp(whole, bounded),
  });
}
printTable(records);
