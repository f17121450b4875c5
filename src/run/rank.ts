/** The entry point of a rank's worker. */
import { setImmediate } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { Communicator, connect, type Failure, failureOf } from "../comm/index.ts";
import { awaitReply } from "./calls.ts";
import type { RankData, RankMessage } from "./launch.ts";

export interface Service<Event> {
  /** "threads", or the MPI library's name and version. */
  readonly transport: string;
  /** Tells this process's service thread, without waiting. */
  emit(event: Event): void;
  /** Calls the job's `Attendant`, and waits for its answer; or does not. */
  ask(name: string, args: unknown[], meanwhile?: () => void): unknown;
  tell(name: string, args: unknown[]): void;
  /** Whether this process has been asked to stop. */
  isSignalled(): boolean;
}

export type RankProgram<Args, Result, Event = never> = (
  world: Communicator,
  args: Args,
  service: Service<Event>,
) => Result | Promise<Result>;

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
  const program: RankProgram<unknown, unknown, unknown> = (await import(data.module))[data.program];
  const emit = (event: unknown): void => post({ kind: "event", event });
  const isSignalled = (): boolean => Atomics.load(data.signalled, 0) === 1;
  let calls = 0;
  const tell = (name: string, args: unknown[]): void => post({ kind: "call", name, args });
  const ask = (name: string, args: unknown[], meanwhile?: () => void): unknown => {
    post({ kind: "call", call: ++calls, name, args });
    return awaitReply(data.replies, calls, meanwhile);
  };
  result = await program(job.comm, data.args, { transport: data.transport, emit, ask, tell, isSignalled });
} catch (error) {
  fail(error);
}
await setImmediate();
failure = job.end(failure);
transport.close();
closeInspector?.();
post({ kind: "ended", result, failure });
