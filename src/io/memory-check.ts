/** Whether an input's data fits in memory. Past that the system would kill the job, with no word of why. */
import { hostname, totalmem } from "node:os";
import type { Communicator } from "../comm/index.ts";
import { InputError } from "../errors.ts";
import { formatBytes } from "../quantities.ts";

let memory: number | undefined;

/** This node's, or its container's if that is less. */
export function availableMemory(): number {
  memory ??= Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
  return memory;
}

/** Collective. Refuses so many bytes, shared evenly by the ranks, if some node cannot hold its share. */
export function requireRoom(comm: Communicator, path: string, what: string, bytes: number): void {
  if (bytes <= comm.min(availableMemory())) return;
  const ranks = comm.allGather({ node: hostname(), available: availableMemory() });
  const counts = new Map<string, number>();
  for (const { node } of ranks) counts.set(node, (counts.get(node) ?? 0) + 1);
  for (const { node, available } of ranks) {
    const needed = (bytes * (counts.get(node) as number)) / comm.size;
    if (needed <= available) continue;
    throw new InputError(
      `${path}: holding ${what} needs at least ${formatBytes(needed)} of memory on a node that has ` +
        `${formatBytes(available)}; run on more nodes, under mpirun or srun`,
    );
  }
}
