import { hostname } from "node:os";
import type { Communicator, RankContext } from "../../comm/index.ts";

/** Long enough that an MPI does not send it eagerly. */
const VALUES = 1 << 17;

/** A rank program: each rank passes a long message to the next, which checks it. */
export function ring(world: Communicator, _args: unknown, { transport }: RankContext): string {
  const { rank, size } = world;
  const before = (rank + size - 1) % size;
  const sent = world.isend((rank + 1) % size, 0, new Float64Array(VALUES).fill(rank + 1));
  const received = world.recv<Float64Array>(before, 0);
  sent.wait();
  if (received.length !== VALUES || received.some((value) => value !== before + 1))
    throw new Error(`the message from rank ${before} to rank ${rank} was damaged`);
  const hosts = new Set(world.allGather(hostname())).size;
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
  return `${counted(size, "rank")} on ${counted(hosts, "host")} passed messages over ${transport}`;
}
