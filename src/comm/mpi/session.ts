/** MPI's lifetime in one process. It belongs to the service thread, which can end the job whatever the rank is doing. */

import { cpus } from "node:os";
import { InputError } from "../../errors.ts";
import type { Launcher } from "../launch/launcher.ts";
import { MpiChannel, type MpiChannelHandler } from "../rpc/mpi-channel.ts";
import { SPIN_MS } from "../transport.ts";
import { type Handle, MpiLibrary, offHeap, setAlarm } from "./library.ts";
import { sharedTraffic, startPump } from "./progress.ts";
import { shareWorld } from "./shared-launch.ts";
import type { MpiEndpoint } from "./transport.ts";

const THREAD_SERIALIZED = 2;
const THREAD_MULTIPLE = 3;
/** For the last process to leave a barrier after the first. */
const SETTLING_MS = 30;

export class MpiSession {
  readonly endpoint: MpiEndpoint;
  /** Whether the launcher has started another program too. The endpoint has only this one's processes. */
  readonly isShared: boolean;
  readonly #mpi: MpiLibrary;
  readonly #spare: readonly Handle[];
  /** No message travels on it until the end. */
  readonly #quiet: Handle;
  readonly #stopPump: () => void;

  /**
   * The system kills the process after `mostSeconds`. No timer of ours could, while MPI starts or ends in this thread.
   * With a `greeting`, the launch may have another program, whose first rank is sent that text.
   */
  constructor(launcher: Launcher, mostSeconds = Infinity, greeting?: string) {
    if (mostSeconds < 2 ** 31) setAlarm(Math.max(1, Math.ceil(mostSeconds)));
    // UCX tests its memory hooks by growing the heap a page and shrinking it again, even if it did not grow. V8's code
    // sometimes lies right above the heap, and a live page is then unmapped.
    process.env.UCX_MEM_EVENTS ??= "no";
    // GPU nodes of Crays set this, and MPI_Init then aborts any program that was not linked to Cray's GPU transport.
    if (process.env.MPICH_GPU_SUPPORT_ENABLED) process.env.MPICH_GPU_SUPPORT_ENABLED = "0";
    const mpi = MpiLibrary.find(launcher);
    const wanted = process.env.BOXCAR_MPI_THREADS === "serialized" ? THREAD_SERIALIZED : THREAD_MULTIPLE;
    const provided = new Int32Array(1);
    mpi.bind("Init_thread", "pointer", "pointer", "int", "pointer")(null, null, wanted, provided);
    if (provided[0] < THREAD_SERIALIZED) {
      throw new InputError(`${mpi.version} was built without thread support; Boxcar needs MPI_THREAD_SERIALIZED`);
    }
    const rank = mpi.numberOf("Comm_rank");
    const size = mpi.numberOf("Comm_size");
    if (rank !== launcher.rank || size !== (launcher.size ?? size) || size < launcher.localSize) {
      const plugIn = launcher.isSlurm ? "give srun --mpi=pmi2 for MPICH or --mpi=pmix for Open MPI, or " : "";
      throw new InputError(
        `${mpi.version} (${mpi.path}) does not belong to the launcher, so each process would run alone; ` +
          `${plugIn}set BOXCAR_MPI to the path of the launcher's own library. If it is meant to run alone, set BOXCAR_MPI=none`,
      );
    }
    if (Math.min(wanted, provided[0]) < THREAD_MULTIPLE) mpi.lock = new Int32Array(new SharedArrayBuffer(4));
    const own = greeting === undefined ? mpi.world : shareWorld(mpi, greeting);
    this.#mpi = mpi;
    this.endpoint = {
      kind: "mpi",
      library: mpi.path,
      communicator: mpi.duplicate(own),
      parent: own,
      rank: mpi.numberOf("Comm_rank", own),
      size: mpi.numberOf("Comm_size", own),
      spinMs: launcher.localSize <= cpus().length ? SPIN_MS : 0,
      traffic: sharedTraffic(),
      lock: mpi.lock,
    };
    this.isShared = this.endpoint.size < size;
    this.#spare = [mpi.duplicate(own), mpi.duplicate(own)];
    const probe = mpi.bind("Iprobe", "int", "int", "handle", "pointer", "pointer");
    this.#quiet = mpi.duplicate(own);
    const flag = offHeap(4);
    const status = offHeap(64);
    this.#stopPump = startPump(this.endpoint.traffic, () => probe(mpi.anySource, 0, this.#quiet, flag, status));
  }

  /** This thread's own way to the other processes' service threads. There is one, to be closed before `finalize`. */
  openChannel<Range>(handler: MpiChannelHandler<Range>): MpiChannel<Range> {
    const [control, data] = this.#spare.map((communicator) => ({
      ...this.endpoint,
      communicator,
      traffic: sharedTraffic(),
    }));
    return new MpiChannel(control, data, handler);
  }

  get version(): string {
    return this.#mpi.version;
  }

  /** Collective over the processes. Call it once the rank has closed its transport. */
  finalize(): void {
    this.#stopPump();
    if (this.#mpi.finalizeRaces) this.#lineUp();
    this.#mpi.bind("Finalize")();
  }

  /**
   * Such a library waits for an answer from each peer that it has sent to, and then stops answering. So each process
   * sends to every other, which makes it wait for them all, and none starts while another could still answer it from
   * inside an earlier call.
   */
  #lineUp(): void {
    const mpi = this.#mpi;
    const { rank, size } = this.endpoint;
    const message = ["pointer", "int", "handle", "int", "int"] as const;
    const swap = mpi.bind("Sendrecv", ...message, ...message, "handle", "pointer");
    const sent = offHeap(1);
    const received = offHeap(1);
    const status = offHeap(64);
    for (let shift = 1; shift < size; shift++) {
      const to = (rank + shift) % size;
      const from = (rank + size - shift) % size;
      swap(sent, 1, mpi.byte, to, 0, received, 1, mpi.byte, from, 0, this.#quiet, status);
    }
    mpi.bind("Barrier", "handle")(this.#quiet);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SETTLING_MS);
  }

  /** Ends every process of the job. */
  abort(status: number): void {
    this.#stopPump();
    // The rank may have died inside a call.
    this.#mpi.lock = undefined;
    this.#mpi.bind("Abort", "handle", "int")(this.#mpi.world, status);
  }
}
