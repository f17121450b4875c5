/** The entry point of a rank's worker. */
import { setImmediate } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { Communicator } from "../communicator.ts";
import { connect } from "../connect.ts";
import { type Failure, failureOf } from "../failure.ts";
import { ServiceClient } from "../rpc/worker-channel.ts";
import type { RankData, RankMessage, RankProgram } from "./launch.ts";

const post = (message: RankMessage): void => parentPort?.postMessage(message);

// A worker's own streams deliver only while its event loop turns, and a rank's does not.
for (const stream of ["stdout", "stderr"] as const) {
  process[stream].write = (text: string | Uint8Array, ...rest: unknown[]): boolean => {
    post({ kind: "print", stream, text });
    const written = rest.at(-1);
    if (typeof written === "function") written();
    return true;
  };
}

// The user's own frames, which errors name, may lie under many of ours.
Error.stackTraceLimit = 50;

const data: RankData = workerData;
const transport = await connect(data.endpoint);
const job = Communicator.over(transport).begin();
let result: unknown;
let failure: Failure | undefined;
let closeInspector: (() => void) | undefined;
const fail = (error: unknown): void => {
  failure ??= failureOf(error, transport.rank);
};
// An `async` function of the user's that throws, and that nothing awaits, is heard of only when the event loop turns.
process.on("unhandledRejection", fail);
try {
  const inspected = process.env.BOXCAR_INSPECT_RANK;
  if (inspected) closeInspector = (await import("./inspect-rank.ts")).inspectRank(job.comm, Number(inspected));
  const program: RankProgram<unknown, unknown> = (await import(data.module))[data.program];
  result = await program(job.comm, data.args, {
    transport: data.transport,
    service: new ServiceClient(post, data.replies),
    isSignalled: () => Atomics.load(data.signalled, 0) === 1,
  });
} catch (error) {
  fail(error);
}
await setImmediate();
failure = job.end(failure);
transport.close();
closeInspector?.();
post({ kind: "ended", result, failure });
