/** What a process's service thread does for an attached job: it stands in for the run's, which is across the network. */
import { setTimeout } from "node:timers/promises";
import { InputError, messageOf } from "../../errors.ts";
import type { Job, LedgerEntry } from "../../scheduler/service.ts";
import {
  type Address,
  type Channel,
  Depot,
  dial,
  Fetcher,
  LinkError,
  type Piece,
  Pool,
  Refusal,
  readContact,
  readSecret,
  type Wanted,
} from "../../sidecar/service.ts";
import type { RunEvent } from "../events.ts";
import type { Attendant } from "../launch.ts";
import { type Claim, clipped, JOB, parsed, REPORT, type Welcome } from "./protocol.ts";

const POLL_MS = 50;
/** Once the run has gone, a task that is under way has this long to end. */
const GRACE_MS = 3000;
/** The holder of a piece that an earlier run left on the disk. Any door serves it. */
const DISK = -1;

/** The calls of an attached job's ranks, beside those of any reader. */
export interface VisitorCalls {
  /** On rank 0. Waits for the run. This and the next give nothing once the job has been asked to leave. */
  meet(): Promise<Welcome | undefined>;
  /** On rank 0. Waits for another job to let go of the tasks. */
  claim(claim: Claim): Promise<true | undefined>;
  route(doors: readonly Address[]): void;
}

export class Visitor implements Attendant {
  readonly broken: Promise<never>;
  readonly #outDir: string;
  readonly #waitSeconds: number;
  readonly #show: (event: RunEvent) => void;
  readonly #pool = new Pool();
  /** By rank. */
  readonly #fetchers = new Map<number, Fetcher>();
  /** By address. Data has connections of its own, so that it holds up no call. */
  readonly #lines = new Map<string, Promise<Channel>>();
  #break: (error: Error) => void = () => undefined;
  #doors: readonly Address[] = [];
  #control: Channel | undefined;
  #tasks: readonly string[] = [];
  #job: Job | undefined;
  #lastWhole: number | undefined;
  #ending: unknown;
  #isAsking = false;
  #isLeaving = false;

  constructor(outDir: string, waitSeconds: number, show: (event: RunEvent) => void) {
    this.#outDir = outDir;
    this.#waitSeconds = waitSeconds;
    this.#show = show;
    this.broken = new Promise((_, reject) => {
      this.#break = reject;
    });
    this.broken.catch(() => undefined);
  }

  /** Whether this job, or the run, has stopped in good order with more to do. */
  get isUnfinished(): boolean {
    return this.#ending === "stopped" || (this.#isLeaving && this.#ending !== "finished");
  }

  begin(): void {}

  answer(rank: number, name: string, args: readonly unknown[]): unknown {
    const fetcher =
      this.#fetchers.get(rank) ?? new Fetcher(this.#pool, new Depot(this.#pool), (...call) => this.#pull(...call));
    this.#fetchers.set(rank, fetcher);
    const remote = (pieces: readonly Wanted[]): Wanted[] =>
      pieces.map((piece) => ({ ...piece, holder: piece.holder ?? DISK }));
    const calls = {
      meet: () => this.#meet(),
      claim: (claim: Claim) => this.#claim(claim),
      route: (doors: readonly Address[]) => {
        this.#doors = doors;
      },
      next: () => this.#next(),
      finish: (_lane: string, entry: LedgerEntry) => this.#finish(entry),
      fetch: (pieces: readonly Wanted[]) => fetcher.fetch(remote(pieces)),
      prefetch: (pieces: readonly Wanted[]) => fetcher.prefetch(remote(pieces)),
      drop: () => fetcher.drop(),
    } satisfies VisitorCalls & Record<string, unknown>;
    return Object(calls)[name](...args);
  }

  /** Takes no more work. The task that is under way is finished first. */
  leave(): void {
    this.#isLeaving = true;
    if (this.#isAsking) this.#control?.close("leaving");
  }

  /** Unless it has been asked to leave, a job that ends with a task in hand has died of it, as far as the run can tell. */
  end(): void {
    this.#control?.close(this.#job ? "died" : "leaving");
    for (const line of this.#lines.values()) line.then((channel) => channel.close()).catch(() => undefined);
  }

  /** The error to show for one that ended the job. There is none if the run merely stopped while data was on its way. */
  explain(error: unknown): unknown {
    if (!(error instanceof Error) || error.name !== LinkError.name) return error;
    return this.#ending === "stopped" ? undefined : this.#loss(error.message);
  }

  #loss(reason: string): Error {
    const what = this.#ending === "failed" ? "has failed" : `has gone (${reason})`;
    const last =
      this.#lastWhole === undefined ? "this job has had no whole step" : `the last whole step was ${this.#lastWhole}`;
    return new Error(`the simulation in ${this.#outDir} ${what}; ${last}`);
  }

  /** Tries until `attempt` has no more to wait for, and says once what that is. */
  async #await(attempt: () => Promise<string | undefined>): Promise<true | undefined> {
    const start = performance.now();
    for (let told: string | undefined; !this.#isLeaving; await setTimeout(POLL_MS)) {
      const awaited = await attempt();
      if (awaited === undefined) return true;
      if (performance.now() - start >= 1000 * this.#waitSeconds)
        throw new Error(`gave up after ${this.#waitSeconds} s of waiting for ${awaited}; --wait sets that time`);
      if (awaited !== told)
        this.#show({ type: "message", text: `waiting up to ${this.#waitSeconds} s for ${awaited}` });
      told = awaited;
    }
    return undefined;
  }

  async #meet(): Promise<Welcome | undefined> {
    const outDir = this.#outDir;
    let welcome: Welcome | undefined;
    await this.#await(async () => {
      const secret = readSecret(outDir);
      const address = readContact(outDir);
      const awaited = `a run in ${outDir} that listens (analysis.attach = 1, or a task whose place is attach)`;
      if (!secret || !address) return awaited;
      try {
        this.#control = await dial(address, secret);
        welcome = (await this.#control.call("welcome")) as Welcome;
        return undefined;
      } catch (error) {
        // The files may be those of a run that has died, or of one that is being restarted at this moment.
        if (error instanceof LinkError) return `${awaited}; nothing answers at ${address.host}, port ${address.port}`;
        if (readSecret(outDir) !== secret) return awaited;
        throw new InputError(`cannot attach to ${outDir}: ${messageOf(error)}`);
      }
    });
    void this.#control?.closed.then(async ({ reason, farewell }) => {
      this.#ending = farewell;
      if (this.#isLeaving || farewell === "finished" || farewell === "stopped") return;
      await setTimeout(GRACE_MS, undefined, { ref: false });
      this.#break(this.#loss(reason));
    });
    return welcome;
  }

  #claim(claim: Claim): Promise<true | undefined> {
    this.#tasks = [...claim.tasks, ...claim.guests.map(({ name }) => name)];
    return this.#await(async () => {
      try {
        const held = await this.#control?.call("claim", claim);
        return held === undefined ? undefined : `another attached job to let go of ${held}`;
      } catch (error) {
        // A run may end before a job that has just come has been given anything.
        if (this.#ending === "finished" || this.#ending === "stopped") return undefined;
        throw error instanceof Refusal ? new InputError(error.message) : error;
      }
    });
  }

  async #next(): Promise<Job | undefined> {
    if (this.#isLeaving) return undefined;
    let answer: unknown;
    this.#isAsking = true;
    try {
      answer = await this.#control?.call("next");
    } catch (error) {
      if (this.#isLeaving || this.#ending === "finished" || this.#ending === "stopped") return undefined;
      throw error;
    } finally {
      this.#isAsking = false;
    }
    const job = parsed(JOB, answer, "a job") as Job;
    if (!this.#tasks.includes(job.task)) throw new Error(`the run asked for ${job.task}, which is not this job's task`);
    this.#job = job;
    return job;
  }

  #finish(entry: LedgerEntry): void {
    if (this.#job?.isLast && (entry.status === "done" || entry.status === "failed")) this.#lastWhole = entry.step;
    this.#job = undefined;
    this.#show({ type: "task", entry });
    const report = REPORT.parse({ ...entry, error: clipped(entry.error), stack: clipped(entry.stack) });
    // If the run has gone, the next call will say so.
    this.#control?.call("finish", report).catch(() => undefined);
  }

  async #pull(holder: number, piece: Piece, into: Uint8Array): Promise<void> {
    const address = this.#doors[holder === DISK ? piece.writer % this.#doors.length : holder];
    const key = `${address.host} ${address.port}`;
    const connect = async (): Promise<Channel> => {
      const secret = readSecret(this.#outDir);
      if (secret === undefined) throw new LinkError("its secret has been removed");
      return dial(address, secret);
    };
    const line = this.#lines.get(key) ?? connect();
    this.#lines.set(key, line);
    await (await line).call("pull", { ...piece, holder: holder === DISK ? undefined : holder }, into);
  }
}
