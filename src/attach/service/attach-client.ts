/** What a process's service thread does for an attached job: it stands in for the run's, which is across the network. */

import { setTimeout } from "node:timers/promises";
import type { Async, RpcRequest, ServiceHost } from "../../comm/index.ts";
import { type RpcServer, remote } from "../../comm/service.ts";
import { InputError, messageOf } from "../../errors.ts";
import type { Assignment, BlockRange, LedgerEntry, WorkService } from "../../sidecar/index.ts";
import { BLOCK_READ, Fetcher, SharedPool, WORK } from "../../sidecar/service.ts";
import { ASSIGNMENT, type Claim, clipped, parsed, REPORT, type RunDescription } from "../messages.ts";
import { ATTACH, type AttachService, RUN, type RunService } from "../protocol.ts";
import { type Address, type Channel, LinkError, Refusal } from "../transport/channel.ts";
import { readContact, readSecret } from "../transport/contact.ts";
import { dial } from "../transport/handshake.ts";

const POLL_MS = 50;
/** Once the run has gone, a task that is under way has this long to end. */
const GRACE_MS = 3000;
export interface AttachClientOptions {
  readonly outDir: string;
  /** How long to wait for the run, and for another job to let go of a task. */
  readonly waitSeconds: number;
  /** It gets this job's services. */
  readonly server: RpcServer;
  say(text: string): void;
  show(entry: LedgerEntry): void;
}

export class AttachClient implements ServiceHost, AttachService, WorkService {
  readonly broken: Promise<never>;
  readonly #options: AttachClientOptions;
  /** By address. Data has connections of its own, so that it holds up no call. */
  readonly #dataChannels = new Map<string, Promise<Channel>>();
  #break: (error: Error) => void = () => undefined;
  #listeners: readonly Address[] = [];
  #control: Channel | undefined;
  #tasks: readonly string[] = [];
  #assignment: Assignment | undefined;
  #lastWhole: number | undefined;
  #ending: unknown;
  #isAsking = false;
  #isLeaving = false;

  constructor(options: AttachClientOptions) {
    this.#options = options;
    options.server.provide(ATTACH, this);
    options.server.provide(WORK, this);
    options.server.provide(
      BLOCK_READ,
      new Fetcher(new SharedPool(), (holder, range, into) => this.#pull(holder, range, into)),
    );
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

  handle(request: RpcRequest): unknown {
    return this.#options.server.handle(request);
  }

  setListeners(listeners: readonly Address[]): void {
    this.#listeners = listeners;
  }

  /** Takes no more work. The task that is under way is finished first. */
  leave(): void {
    this.#isLeaving = true;
    if (this.#isAsking) this.#control?.close("leaving");
  }

  /** Unless it has been asked to leave, a job that ends with a task in hand has died of it, as far as the run can tell. */
  end(): void {
    this.#control?.close(this.#assignment ? "died" : "leaving");
    for (const channel of this.#dataChannels.values()) channel.then((open) => open.close()).catch(() => undefined);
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
    return new Error(`the simulation in ${this.#options.outDir} ${what}; ${last}`);
  }

  /** Tries until `attempt` has no more to wait for, and says once what that is. */
  async #retry(attempt: () => Promise<string | undefined>): Promise<true | undefined> {
    const start = performance.now();
    for (let told: string | undefined; !this.#isLeaving; await setTimeout(POLL_MS)) {
      const awaited = await attempt();
      if (awaited === undefined) return true;
      if (performance.now() - start >= 1000 * this.#options.waitSeconds)
        throw new Error(
          `gave up after ${this.#options.waitSeconds} s of waiting for ${awaited}; --wait sets that time`,
        );
      if (awaited !== told) this.#options.say(`waiting up to ${this.#options.waitSeconds} s for ${awaited}`);
      told = awaited;
    }
    return undefined;
  }

  async connect(): Promise<RunDescription | undefined> {
    const outDir = this.#options.outDir;
    let description: RunDescription | undefined;
    await this.#retry(async () => {
      const secret = readSecret(outDir);
      const address = readContact(outDir);
      const awaited = `a run in ${outDir} that listens (analysis.attach = 1, or a task whose place is attach)`;
      if (!secret || !address) return awaited;
      try {
        this.#control = await dial(address, secret);
        description = await this.#run.describe();
        return undefined;
      } catch (error) {
        // The files may be those of a run that has died, or of one that is being restarted at this moment.
        if (error instanceof LinkError) return `${awaited}; nothing answers at ${address.host}, port ${address.port}`;
        if (readSecret(outDir) !== secret) return awaited;
        throw new InputError(`cannot attach to ${outDir}: ${messageOf(error)}`);
      }
    });
    void this.#control?.closed.then(async ({ reason, closing }) => {
      this.#ending = closing;
      if (this.#isLeaving || closing === "finished" || closing === "stopped") return;
      await setTimeout(GRACE_MS, undefined, { ref: false });
      this.#break(this.#loss(reason));
    });
    return description;
  }

  claim(claim: Claim): Promise<true | undefined> {
    this.#tasks = [...claim.tasks, ...claim.externalTasks.map(({ name }) => name)];
    return this.#retry(async () => {
      try {
        const held = await this.#run.claim(claim);
        return held === undefined ? undefined : `another attached job to let go of ${held}`;
      } catch (error) {
        // A run may end before a job that has just come has been given anything.
        if (this.#ending === "finished" || this.#ending === "stopped") return undefined;
        throw error instanceof Refusal ? new InputError(error.message) : error;
      }
    });
  }

  async next(): Promise<Assignment | undefined> {
    if (this.#isLeaving) return undefined;
    let answer: unknown;
    this.#isAsking = true;
    try {
      answer = await this.#run.next();
    } catch (error) {
      if (this.#isLeaving || this.#ending === "finished" || this.#ending === "stopped") return undefined;
      throw error;
    } finally {
      this.#isAsking = false;
    }
    const assignment = parsed(ASSIGNMENT, answer, "a task") as Assignment;
    if (!this.#tasks.includes(assignment.task))
      throw new Error(`the run asked for ${assignment.task}, which is not this job's task`);
    this.#assignment = assignment;
    return assignment;
  }

  finish(_queue: string, entry: LedgerEntry): void {
    if (this.#assignment?.isLast && (entry.status === "done" || entry.status === "failed"))
      this.#lastWhole = entry.step;
    this.#assignment = undefined;
    this.#options.show(entry);
    const report = REPORT.parse({ ...entry, error: clipped(entry.error), stack: clipped(entry.stack) });
    // If the run has gone, the next call will say so.
    this.#run.finish(report).catch(() => undefined);
  }

  /** The run's services, over the connection that `connect` has made. */
  get #run(): Async<RunService> {
    return remote(RUN, async ({ method, args }) => this.#control?.call(method, args[0]));
  }

  /** Any listener serves what an earlier run left on the disk. */
  async #pull(holder: number | undefined, range: BlockRange, into: Uint8Array): Promise<void> {
    const address = this.#listeners[holder ?? range.writer % this.#listeners.length];
    const key = `${address.host} ${address.port}`;
    const connect = async (): Promise<Channel> => {
      const secret = readSecret(this.#options.outDir);
      if (secret === undefined) throw new LinkError("its secret has been removed");
      return dial(address, secret);
    };
    const channel = this.#dataChannels.get(key) ?? connect();
    this.#dataChannels.set(key, channel);
    await (await channel).call("pull", { ...range, holder }, into);
  }
}
