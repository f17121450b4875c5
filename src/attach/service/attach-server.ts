/** Where attached jobs meet the dispatcher, in rank 0's process. It is loaded only by a run that listens. */
import { hostname } from "node:os";
import { RpcServer } from "../../comm/service.ts";
import type { Dispatcher, ProcessBlocks } from "../../sidecar/index.ts";
import { readExternalTasks } from "../external-task-file.ts";
import { CLAIM, type Claim, parsed, REPORT } from "../messages.ts";
import { type ListenOptions, RUN } from "../protocol.ts";
import type { Address, Channel } from "../transport/channel.ts";
import { removeContact, writeContact, writeSecret } from "../transport/contact.ts";
import { ProtocolError } from "../transport/frames.ts";
import type { Listener } from "../transport/listener.ts";
import { AttachedWorkers } from "./attached-workers.ts";
import { type ListenRequest, serveBlocks } from "./block-server.ts";
import { ExternalTasks } from "./external-tasks.ts";

/** One attached job, once it has claimed its tasks. */
interface Session {
  readonly queue: string;
  readonly tasks: readonly string[];
  isAsking: boolean;
}

export class AttachServer {
  readonly externalTasks: ExternalTasks;
  readonly #options: ListenOptions;
  readonly #dispatcher: Dispatcher;
  readonly #workers: AttachedWorkers;
  readonly #say: (text: string) => void;
  readonly #sessions = new Map<Channel, Session>();
  /** By process. */
  #listeners: Address[] = [];
  #listener: Listener | undefined;

  constructor(options: ListenOptions, dispatcher: Dispatcher, say: (text: string) => void) {
    this.#options = options;
    this.#dispatcher = dispatcher;
    this.#say = say;
    this.#workers = new AttachedWorkers(options, dispatcher, say);
    const { outDir, header, waitSeconds } = options;
    this.externalTasks = new ExternalTasks({
      outDir,
      header,
      waitSeconds,
      listed: readExternalTasks(outDir, options),
      workers: this.#workers,
      say,
      fail: (error) => dispatcher.fail(error),
    });
  }

  /**
   * Has the aggregators listen, each for an equal run of the processes (GLEAN), and then says where. `listenIn` has
   * another process listen.
   */
  async open(
    blocks: ProcessBlocks,
    listenIn: (process: number, request: ListenRequest) => Promise<Address | undefined>,
  ): Promise<void> {
    const { outDir, host, port, idleSeconds } = this.#options;
    const { processes } = blocks;
    const aggregators = Math.min(this.#options.aggregators ?? processes, processes);
    const request = (n: number): ListenRequest => ({
      outDir,
      host,
      port: port && port + n,
      idleSeconds,
      node: hostname(),
    });
    writeSecret(outDir);
    const own = await serveBlocks(request(0), blocks, this.#say, (channel) => this.#admit(channel));
    if (!own) throw new Error(`the secret in ${outDir} has been removed`);
    this.#listener = own.listener;
    const addresses = await Promise.all(
      Array.from(
        { length: aggregators },
        (_, n) => n > 0 && listenIn(Math.ceil((n * processes) / aggregators), request(n)),
      ),
    );
    this.#listeners = Array.from(
      { length: processes },
      (_, process) => addresses[Math.floor((process * aggregators) / processes)] || own.address,
    );
    writeContact(outDir, own.address);
    this.#say(`listening on ${own.address.host}, port ${own.address.port}, for: boxcar attach ${outDir}`);
  }

  /** A job that has work left is told that the run has stopped, so that its status says that there is more to do. */
  close(ownsFolder: boolean): void {
    const { ending, queues } = this.#dispatcher;
    if (ownsFolder) removeContact(this.#options.outDir);
    for (const [channel, { queue }] of this.#sessions) {
      channel.close(ending === "finished" && queues.inQueue(queue).size > 0 ? "stopped" : ending);
      this.#end(channel, false, "the run has ended");
    }
    this.externalTasks.close();
    this.#listener?.close(ending);
  }

  #admit(channel: Channel): RpcServer {
    void channel.closed.then(({ reason, closing }) => {
      const tasks = this.#sessions.get(channel)?.tasks.join(", ");
      const died = closing !== "leaving";
      if (tasks) this.#say(`the attached job that ran ${tasks} has ${died ? `gone: ${reason}` : "left"}`);
      this.#end(channel, died, died ? `its reader has gone: ${reason}` : "its reader has left");
    });
    const { header, attached, others } = this.#options;
    return new RpcServer().provide(RUN, {
      describe: () => ({ header, attached, others, listeners: this.#listeners }),
      claim: (claim) => this.#claim(channel, parsed(CLAIM, claim, "a list of tasks")),
      next: () => this.#next(channel, this.#sessionOf(channel, false)),
      finish: (given) => {
        const { queue } = this.#sessionOf(channel, true);
        const report = parsed(REPORT, given, "a report");
        this.#orFail(() => this.#workers.finish(queue, report));
      },
    });
  }

  /** A job asks for a task only when it has none, and reports only when it has one. */
  #sessionOf(channel: Channel, hasTask: boolean): Session {
    const session = this.#sessions.get(channel);
    if (session && !session.isAsking && this.#dispatcher.queues.running.has(session.queue) === hasTask) return session;
    throw new ProtocolError("it made a call out of turn");
  }

  #claim(channel: Channel, claim: Claim): string | undefined {
    if (this.#sessions.has(channel)) throw new ProtocolError("it made a call out of turn");
    const { attached, others } = this.#options;
    const unknown = claim.tasks.find((name) => !attached.includes(name));
    const clash = claim.externalTasks.find(({ name }) => attached.includes(name) || others.includes(name));
    if (unknown) throw new Error(`the run has no task ${unknown} whose place is attach`);
    if (clash) throw new Error(`the run has a task called ${clash.name}; give this one another name`);
    const refusal = this.externalTasks.reasonToRefuse(claim.externalTasks);
    if (refusal) throw new Error(refusal);
    const tasks = [...new Set([...claim.tasks, ...claim.externalTasks.map(({ name }) => name)])];
    const held = tasks.find((name) => [...this.#sessions.values()].some((other) => other.tasks.includes(name)));
    if (held) return held;
    this.#orFail(() => this.externalTasks.hold(claim.externalTasks));
    this.#sessions.set(channel, { queue: this.#workers.open(tasks, claim.definitions), tasks, isAsking: false });
    this.#say(`a job has attached, to run ${tasks.join(", ")}`);
    return undefined;
  }

  /** A job that is dismissed hears nothing until the run closes the connection, which says why. */
  async #next(channel: Channel, session: Session): Promise<unknown> {
    const dispatcher = this.#dispatcher;
    session.isAsking = true;
    const assignment = await dispatcher.next(session.queue, true).catch((error: unknown) => dispatcher.fail(error));
    if (!assignment) await channel.closed;
    session.isAsking = false;
    return assignment;
  }

  #end(channel: Channel, died: boolean, error: string): void {
    const session = this.#sessions.get(channel);
    if (!session) return;
    this.#sessions.delete(channel);
    // The tasks that it brought lapse before the simulation would give up waiting for them.
    this.externalTasks.release(session.tasks);
    this.#orFail(() => this.#workers.close(session.queue, died, error));
  }

  /** For work that fails only if the run's own files cannot be written. */
  #orFail(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#dispatcher.fail(error);
    }
  }
}
