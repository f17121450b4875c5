/**
 * Starts ranks, and is their service thread. Ranks always run in workers, because a rank that blocks sees no signal
 * and prints nothing. This thread stays free to do both for them, and to end the job when one dies.
 */
import { once } from "node:events";
import { availableParallelism, hostname } from "node:os";
import { setTimeout } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { InputError, messageOf } from "../../errors.ts";
import { usersPlaceIn } from "../../stack-traces.ts";
import type { Communicator } from "../communicator.ts";
import { type Endpoint, startMpi } from "../connect.ts";
import { errorOf, type Failure } from "../failure.ts";
import type { MpiSession } from "../mpi/session.ts";
import type { RpcRequest } from "../rpc/rpc.ts";
import { type CallMessage, type ReplyPort, type ServiceClient, WorkerChannel } from "../rpc/worker-channel.ts";
import { connectThreads } from "../threads.ts";
import { abandonWorkers, DEFERENCE_MS, overdueAt, sayLastWords } from "./forced-end.ts";
import { abortWithoutMpi, detectLauncher, type Launcher } from "./launcher.ts";
import { watchSignals } from "./signals.ts";

/** Each pair of threads has a channel, so a mistyped count would use up the memory. */
const MOST_THREADS = Math.max(256, availableParallelism());

/** The system's alarm ends a process without a word, so it comes well after our own forced end. */
const ALARM_MARGIN_SECONDS = 30;

/** Answers the calls of a process's ranks, on its service thread. */
export interface ServiceHost {
  begin(mpi: MpiSession | undefined): void;
  handle(request: RpcRequest): unknown;
  /** The job is about to end with this error. It comes before `end`, which never comes if MPI is aborted. */
  noteFailure?(message: string): void;
  /** The ranks have ended, in good order or not. */
  end(): void;
  /** Rejected if the job must end now, whatever its ranks are doing. */
  readonly broken?: Promise<never>;
}

export interface LaunchOptions {
  /** The URL of a module, and its export that every rank calls: a `RankProgram`. */
  readonly module: string;
  readonly program: string;
  readonly args: unknown;
  /** How many threads. Under an MPI launcher there is one rank in each of its processes instead. */
  readonly ranks: number;
  /** Under an MPI launcher, called in every process with their number, before any rank starts. */
  readonly checkLaunched?: (ranks: number) => void;
  readonly host?: ServiceHost;
  /** With this, a signal to stop does not end the process: the ranks are told, and so is this function. */
  readonly onSignal?: (signal: string) => void;
  /** When the job is ended by force, in milliseconds since 1970. */
  readonly endBy?: number;
  /** Whether the process exits once the job has ended. */
  readonly ownsProcess?: boolean;
  /** Given if an MPI launcher may have started another program beside this one. A lone process then runs threads. */
  readonly sharing?: Sharing;
}

export interface Sharing {
  /** Sent to the other program's first rank. */
  readonly greeting: string;
  /** Told this process's rank among our own, once MPI has started. */
  onStart(rank: number): void;
  /** Whether a failure of this job must end the other program too. */
  endsBoth(): boolean;
}

/** What a rank has of its process. */
export interface RankContext {
  /** "threads", or the MPI library's name and version. */
  readonly transport: string;
  /** Reaches the job's `ServiceHost`. */
  readonly service: ServiceClient;
  /** Whether this process has been asked to stop. */
  isSignalled(): boolean;
}

export type RankProgram<Args, Result> = (
  world: Communicator,
  args: Args,
  context: RankContext,
) => Result | Promise<Result>;

export interface RankData extends Pick<LaunchOptions, "module" | "program" | "args"> {
  readonly endpoint: Endpoint;
  readonly transport: string;
  /** One shared number, which is 1 once the process has been asked to stop. */
  readonly signalled: Int32Array;
  readonly replies: ReplyPort;
}

export type RankMessage =
  | CallMessage
  | { readonly kind: "print"; readonly stream: "stdout" | "stderr"; readonly text: string | Uint8Array }
  | { readonly kind: "ended"; readonly result: unknown; readonly failure: Failure | undefined };

type Ending = RankMessage & { kind: "ended" };

/** A rank stopped without telling the others, so that the job could not end in order. */
class DeadRankError extends Error {
  override name = "DeadRankError";
}

/**
 * Runs a program on every rank, and gives the results of this process's ranks. If it throws on any rank, the same
 * error is thrown in every process.
 */
export async function launch<Result>(job: LaunchOptions): Promise<Result[]> {
  const launcher = detectLauncher();
  const { endBy = Infinity } = job;
  const mostSeconds = (endBy - Date.now()) / 1000 + ALARM_MARGIN_SECONDS;
  const mpi =
    launcher &&
    (await startMpi(launcher, mostSeconds, job.sharing?.greeting).catch((error: unknown) => giveUp(launcher, error)));
  if (mpi) job.sharing?.onStart(mpi.endpoint.rank);
  if (!mpi && job.ranks > MOST_THREADS) {
    throw new InputError(`${job.ranks} ranks are too many for one process; use up to ${MOST_THREADS}, or mpirun`);
  }
  try {
    if (mpi) job.checkLaunched?.(mpi.endpoint.size);
  } catch (error) {
    await endSharedLaunch(job, mpi, error);
    mpi?.finalize();
    throw error;
  }
  // This thread is blocked while MPI starts and ends, so a signal that it was watching for could not end it then.
  const signalled = new Int32Array(new SharedArrayBuffer(4));
  const unwatch = job.onSignal && watchSignals(signalled, job.onSignal);
  const isLone = job.sharing !== undefined && mpi?.endpoint.size === 1;
  const endings = await runRanks(job, isLone ? undefined : mpi, signalled).finally(unwatch);
  if (endings[0].failure) await endSharedLaunch(job, mpi, errorOf(endings[0].failure));
  mpi?.finalize();
  if (endings[0].failure) throw errorOf(endings[0].failure);
  return endings.map(({ result }) => result as Result);
}

/** MPI does not end until every program of the launch has come to its end. */
async function endSharedLaunch({ sharing }: LaunchOptions, mpi: MpiSession | undefined, error: unknown): Promise<void> {
  if (!mpi?.isShared || mpi.endpoint.rank > 0 || !sharing?.endsBoth()) return;
  await sayLastWords(messageOf(error));
  mpi.abort(error instanceof InputError ? 2 : 1);
}

/** Without MPI a process cannot learn how the others fare, so any of them may have to give the reason. */
async function giveUp(launcher: Launcher, error: unknown): Promise<never> {
  if (launcher.rank > 0) await setTimeout(DEFERENCE_MS);
  await sayLastWords(`rank ${launcher.rank}, on ${hostname()}: ${messageOf(error)}`);
  abortWithoutMpi(2);
  return process.exit(2);
}

/** Throws only if the ranks could not end in order. */
async function runRanks(job: LaunchOptions, mpi: MpiSession | undefined, signalled: Int32Array): Promise<Ending[]> {
  const endpoints: Endpoint[] = mpi ? [mpi.endpoint] : connectThreads(job.ranks);
  job.host?.begin(mpi);
  const channels = endpoints.map(() => new WorkerChannel());
  const workers = endpoints.map((endpoint, n) => {
    const { module, program, args } = job;
    const replies = channels[n].replies;
    const transport = mpi?.version ?? "threads";
    const workerData: RankData = { module, program, args, endpoint, signalled, replies, transport };
    const transferList = [replies.port, ...(endpoint.kind === "threads" ? endpoint.ports.values() : [])];
    return new Worker(new URL("rank.js", import.meta.url), { workerData, transferList });
  });
  const stopWorkers = (): Promise<unknown> => Promise.all(workers.map((worker) => worker.terminate()));

  const served = Promise.all(workers.map((worker, n) => serve(worker, endpoints[n].rank, job, channels[n])));
  const overdue = job.endBy === undefined ? served : overdueAt(job.endBy, endpoints[0].rank);
  const endings = await Promise.race([served, overdue, job.host?.broken ?? served]).catch(async (error: unknown) => {
    job.host?.noteFailure?.(messageOf(error));
    if (mpi) {
      // The other processes cannot be told, so this one gives the reason itself.
      await sayLastWords(messageOf(error));
      mpi.abort(1);
    }
    if (job.ownsProcess) abandonWorkers(workers);
    else await stopWorkers();
    job.host?.end();
    throw error;
  });
  if (endings[0].failure) job.host?.noteFailure?.(endings[0].failure.message);
  await stopWorkers();
  job.host?.end();
  return endings;
}

function serve(worker: Worker, rank: number, job: LaunchOptions, channel: WorkerChannel): Promise<Ending> {
  return new Promise((resolve, reject) => {
    worker.on("message", (message: RankMessage) => {
      try {
        if (message.kind === "ended") resolve(message);
        else if (message.kind === "print") process[message.stream].write(message.text);
        else void channel.answer(message, (request) => job.host?.handle(request));
      } catch (error) {
        reject(error);
      }
    });
    once(worker, "exit").then(
      ([status]) => reject(new DeadRankError(`rank ${rank} exited with status ${status} before its work was done`)),
      (error: unknown) => {
        const place = usersPlaceIn(Object(error).stack ?? "");
        reject(
          new DeadRankError(`rank ${rank} died${place ? ` at ${place}` : ""}: ${messageOf(error)}`, { cause: error }),
        );
      },
    );
  });
}
