// Runs a function on several ranks. Rank programs are exports of plain .js modules: (comm, args) => result.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { deserialize, serialize } from "node:v8";
import { launch } from "#src/comm/service";
import { IS_FULL, mpirun } from "./optional.js";
import { execute, scratchFolder } from "./process.js";
import { launchOnPool } from "./rank-pool.js";

/** Odd counts split unevenly, and five ranks on four boxes leave one empty. The quick tier tries two counts. */
export const RANK_COUNTS = IS_FULL ? [1, 2, 3, 5] : [1, 3];

/** Those of some cases that this tier tries. Each starts with its number of ranks. */
export const inThisTier = (cases) => cases.filter(([ranks]) => RANK_COUNTS.includes(ranks));

/** Each rank's result, in rank order. `module` is a URL, and `program` the name of one of its exports. */
export const onRanks = (ranks, module, program, args = {}, transport = "threads") =>
  transport === "threads"
    ? launchOnPool({ module: String(module), program, args, ranks })
    : onNewRanks(ranks, module, program, args, transport);

/** The same on ranks that the product itself starts, for a program that may exit or needs its `RankContext`. */
export async function onNewRanks(ranks, module, program, args = {}, transport = "threads") {
  const job = { module: String(module), program, args, ranks };
  if (transport === "threads") return launch(job);
  const folder = scratchFolder();
  writeFileSync(join(folder, "job"), serialize(job));
  const main = fileURLToPath(new URL("mpi-main.js", import.meta.url));
  const { status, stderr } = await execute([...mpirun(transport, ranks), process.execPath, main, folder]);
  if (status !== 0) throw new Error(stderr);
  return Array.from({ length: ranks }, (_, rank) => deserialize(readFileSync(join(folder, `${rank}`))));
}
