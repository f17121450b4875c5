/** A server's service thread: that of any run, with a listener for the simulation, and the program that it may start. */
import { join, resolve } from "node:path";
import {
  type Address,
  Listener,
  limitedWarnings,
  readSecret,
  removeContact,
  writePrivately,
} from "../../attach/index.ts";
import type { MpiSession, RpcRequest, ServiceHost } from "../../comm/index.ts";
import { RpcServer } from "../../comm/service.ts";
import { InputError, messageOf } from "../../errors.ts";
import { availableMemory } from "../../io/index.ts";
import type { ServiceThread } from "../../run/service.ts";
import { CONTACT_FILES, DIALECT, type Received, SERVE, type ServerMessage, type ServeService } from "../protocol.ts";
import { ClientRanks } from "./client-ranks.ts";
import { Program } from "./program.ts";

/** A client that hears nothing for this long takes the server for dead. It is sent eight beats meanwhile. */
const IDLE_SECONDS = 30;

const HAS_STOPPED = "it has stopped, as it was asked to";

export interface ServeHostOptions extends Address {
  readonly outDir: string;
  /** The program to start and its arguments, or nothing. */
  readonly command: readonly string[];
  /** The limit on one rank's offer. */
  readonly mostBytes: number | undefined;
}

export class ServeHost implements ServiceHost {
  readonly #run: ServiceThread;
  readonly #options: ServeHostOptions;
  readonly #server: RpcServer;
  readonly #clients: ClientRanks;
  #listener: Listener | undefined;
  #program: Program | undefined;
  /** The one that the contact file was written with. */
  #secret: string | undefined;
  #hasAcceptedStep = false;
  #isStopped = false;

  constructor(run: ServiceThread, options: ServeHostOptions) {
    this.#run = run;
    this.#options = options;
    this.#clients = new ClientRanks(options.mostBytes ?? availableMemory() / 2, (message) => this.#notice(message));
    this.#server = new RpcServer().provide<ServeService>(SERVE, {
      listen: (portOffset) => this.#listen(portOffset),
      announce: (listeners) => this.#announce(listeners),
      next: (ranks) => this.#clients.next(ranks),
      send: (message) => this.#send(message),
      dismiss: (reason) => this.#clients.dismiss(reason),
    });
  }

  /** Until then, a failure is most likely a mistake in the input, and the simulation should not go on without us. */
  get hasAcceptedStep(): boolean {
    return this.#hasAcceptedStep;
  }

  begin(mpi: MpiSession | undefined): void {
    this.#run.begin(mpi);
  }

  handle(request: RpcRequest): unknown {
    return request.service === SERVE.name ? this.#server.handle(request) : this.#run.handle(request);
  }

  noteFailure(message: string): void {
    this.#run.noteFailure(message);
    this.#clients.dismiss(message);
  }

  /** The contact goes before the folder's lock does, since the next server may write its own at once. */
  end(): void {
    const { outDir } = this.#options;
    try {
      if (this.#secret && this.#secret === readSecret(outDir, CONTACT_FILES)) removeContact(outDir, CONTACT_FILES);
    } catch {
      // A stale contact only makes a client wait.
    }
    this.#run.end();
    if (!(this.#isStopped && this.#program)) this.#listener?.close(HAS_STOPPED);
  }

  /** Waits for the program too, and throws what went wrong with either. A program may end as it likes after a stop. */
  async outlast<Result>(serving: Promise<Result>): Promise<Result> {
    const [served] = await Promise.allSettled([serving]);
    const isRefused = served.status === "rejected" && !this.#hasAcceptedStep;
    const hasMissedSignal = this.#program?.isSignalled && !this.#isStopped;
    if (isRefused || hasMissedSignal) this.#program?.terminateSoon();
    const failure = await this.#program?.wait();
    this.#listener?.close(HAS_STOPPED);
    this.#clients.freeMemory();
    if (failure instanceof InputError) throw failure;
    if (served.status === "fulfilled") {
      if (failure && !this.#isStopped) throw failure;
      return served.value;
    }
    const isGone = messageOf(served.reason).endsWith("has gone without finishing");
    throw failure && isGone ? new Error(`${messageOf(served.reason)}: ${failure.message}`) : served.reason;
  }

  async #listen(portOffset: number): Promise<Address> {
    const { outDir, host } = this.#options;
    const port = this.#options.port && this.#options.port + portOffset;
    const secret = readSecret(outDir, CONTACT_FILES);
    if (secret === undefined) throw new InputError(`${outDir} must be on a file system that all of the ranks share`);
    this.#listener = new Listener({
      secret,
      idleSeconds: IDLE_SECONDS,
      dialect: DIALECT,
      admit: (channel) => {
        this.#clients.admit(channel);
        return () => ({});
      },
      warn: limitedWarnings((text) => this.#say(text)),
    });
    return this.#listener.open({ host, port }).catch(({ code }: NodeJS.ErrnoException) => {
      throw new InputError(`cannot listen on ${host}, port ${port} (${code}); change --host or --port`);
    });
  }

  #announce(listeners: readonly Address[]): void {
    const { outDir, command } = this.#options;
    this.#secret = readSecret(outDir, CONTACT_FILES);
    writePrivately(join(outDir, CONTACT_FILES.contact), `${JSON.stringify({ format: DIALECT.version, listeners })}\n`);
    if (command.length === 0) {
      this.#say(
        `listening on ${listeners[0].host}, port ${listeners[0].port}, for a simulation with BOXCAR_SERVER=${outDir}`,
      );
      return;
    }
    const program = new Program(command, resolve(outDir));
    this.#program = program;
    void program.ended.then((failure) => {
      if (!this.#clients.hasJoined)
        this.#clients.giveUp(
          new Error(`${failure?.message ?? `${program.name} ended`}, and never connected to the server`),
        );
    });
  }

  #send(message: ServerMessage): void {
    if (message.type === "verdict") {
      this.#hasAcceptedStep = true;
      this.#isStopped = message.stop;
    }
    this.#clients.send(message);
  }

  /** No rank listens after a stop. A program that takes another step has not heeded it, and gets the signal instead. */
  #notice({ type }: Received): void {
    if (!this.#isStopped) return;
    if (type === "step") this.#program?.terminate();
    this.#clients.dismiss(type === "finish" ? null : HAS_STOPPED);
  }

  #say(text: string): void {
    this.#run.report({ type: "message", text });
  }
}
