/**
 * What a process's main thread does for a job that fills a run's folder. Every process moves blocks. Rank 0's also has
 * the folder's lock, its records, the dispatcher and the steering log, and the others pass calls for those on to it.
 */
import { randomBytes } from "node:crypto";
import { readdirSync, rmSync } from "node:fs";
import { ListenHost } from "../../attach/service.ts";
import type { MpiSession, RpcRequest, ServiceHost } from "../../comm/index.ts";
import { RpcServer } from "../../comm/service.ts";
import { holdsSimulation, lockFolder, reasonLockIsLost } from "../../io/service.ts";
import type { QueueOptions } from "../../sidecar/index.ts";
import {
  Dispatcher,
  LEDGER,
  LedgerWriter,
  OWNER_FILE,
  PROVENANCE,
  ProcessBlocks,
  QUEUE,
  WORK,
} from "../../sidecar/service.ts";
import { clearRequests, STEERING, SteeringLog, SteeringWatcher } from "../../steering/service.ts";
import { nextOldNumber } from "../../task/service.ts";
import { EVENTS, type EventService, FOLDER, type FolderService, type RunEvent, TRACE } from "../folder/events.ts";
import { amend, readStoredRecord, recordEvent, recordSteps } from "../folder/records.ts";
import { StepRing } from "../folder/step-ring.ts";
import { TraceFile } from "./trace-file.ts";

/** How often steps are recorded, if nothing else happens. */
const STEPS_MS = 50;

/** These exist once, and only from when the queue is open. An error in any of them fails the run. */
const CENTRAL_SERVICES = [QUEUE, WORK, LEDGER, PROVENANCE, STEERING, TRACE];

export class ServiceThread implements ServiceHost, EventService, FolderService {
  readonly #outDir: string;
  readonly #show: (event: RunEvent) => void;
  readonly #job = randomBytes(8).toString("hex");
  readonly #server = new RpcServer();
  readonly #central = new RpcServer();
  readonly #trace: TraceFile;
  readonly #opened: Promise<Dispatcher>;
  #announceOpen: (dispatcher: Dispatcher) => void = () => undefined;
  /** From `begin` on. */
  #process: { readonly blocks: ProcessBlocks; readonly listenHost: ListenHost } | undefined;
  /** From `lock` on. All that this job sets aside gets the suffix `.old.oldNumber`. */
  #lock: { readonly release: () => void; readonly oldNumber: number } | undefined;
  /** From `openQueue` on. */
  #queue:
    | { readonly dispatcher: Dispatcher; readonly watcher: SteeringWatcher; readonly spillFolder: string }
    | undefined;
  #steps: { readonly ring: StepRing; readonly timer: NodeJS.Timeout } | undefined;
  #lostLock: Error | undefined;

  constructor(outDir: string, show: (event: RunEvent) => void) {
    this.#outDir = outDir;
    this.#show = show;
    this.#trace = new TraceFile(outDir);
    this.#opened = new Promise((resolve) => {
      this.#announceOpen = resolve;
    });
  }

  /** Once the job has failed, the loss of its folder if that came first. Other errors, such as ENOENT, follow from it. */
  get lostLock(): Error | undefined {
    return this.#lostLock;
  }

  begin(mpi: MpiSession | undefined): void {
    const server = this.#server;
    const blocks = new ProcessBlocks(mpi, server);
    this.#process = { blocks, listenHost: new ListenHost(server, blocks, this.#opened, (text) => this.#say(text)) };
    server.provide(EVENTS, this).provide(FOLDER, this);
    server.forward(
      CENTRAL_SERVICES,
      blocks.process === 0 ? (request) => this.#handleCentral(request) : blocks.sendTo(0),
    );
  }

  /** The steps that came before a call are recorded before it. */
  handle(request: RpcRequest): unknown {
    this.#recordSteps();
    return this.#server.handle(request);
  }

  /** A job that is refused leaves the record as it was, and so does one that only works off another job's tasks. */
  noteFailure(message: string): void {
    const isOwnRecord = this.#queue && (this.#queue.watcher.isWatching || !holdsSimulation(this.#outDir));
    try {
      if (isOwnRecord && this.#holdsLock()) amend(this.#outDir, () => ({ error: message }));
    } catch {
      // The failure may well be that nothing can be written, and it is the one to report.
    }
  }

  end(): void {
    clearInterval(this.#steps?.timer);
    this.#recordSteps();
    const ownsFolder = this.#holdsLock();
    this.#process?.listenHost.close(ownsFolder);
    this.#queue?.dispatcher.close();
    this.#queue?.watcher.close();
    this.#process?.blocks.close();
    if (ownsFolder) this.#cleanUp();
    this.#lock?.release();
  }

  report(event: RunEvent): void {
    if (event.type === "message") this.#show(event);
    else this.#record(() => recordEvent(this.#outDir, event), [event]);
  }

  jobId(): string {
    return this.#job;
  }

  async lock(): Promise<void> {
    if (this.#lock) return;
    const release = await lockFolder(this.#outDir, this.#job, (error) => this.#queue?.dispatcher.fail(error));
    this.#lock = { release, oldNumber: nextOldNumber(this.#outDir) };
    clearRequests(this.#outDir);
  }

  async openQueue(options: QueueOptions, overridden: readonly string[]): Promise<void> {
    const outDir = this.#outDir;
    const { spillFolder } = options.limits;
    if (!this.#process || !this.#lock) throw new Error("the queue is opened before the folder is locked");
    const { blocks } = this.#process;
    await blocks.onAll("setSpillFolder", spillFolder);
    const steering = new SteeringLog(outDir, overridden);
    const ledger = new LedgerWriter(options, {
      outDir,
      steering,
      job: this.#job,
      oldNumber: this.#lock.oldNumber,
      versions: readStoredRecord(outDir).products ?? {},
      requireLock: () => this.#requireLock(),
      saveVersions: (products) => {
        this.#requireLock();
        amend(outDir, () => ({ products }));
      },
      say: (text) => this.#say(text),
      show: (entry) => this.#show({ type: "task", entry }),
    });
    const dispatcher = new Dispatcher(options, ledger, async (method, snapshot) => {
      this.#requireLock();
      await blocks.onAll(method, snapshot);
      this.#requireLock();
    });
    const holdsLock = (): boolean => this.#holdsLock();
    const watcher = new SteeringWatcher({ outDir, log: steering, queueStatus: dispatcher.status(), holdsLock });
    blocks.isQueueEmpty = () => dispatcher.isEmpty;
    this.#central.provide(QUEUE, dispatcher).provide(WORK, dispatcher);
    this.#central.provide(LEDGER, ledger).provide(PROVENANCE, ledger.provenance);
    this.#central
      .provide(STEERING, watcher)
      .provide(TRACE, { append: (events) => holdsLock() && this.#trace.append(events) });
    this.#queue = { dispatcher, watcher, spillFolder };
    this.#announceOpen(dispatcher);
  }

  useStepRing(memory: SharedArrayBuffer): void {
    this.#steps = { ring: new StepRing(memory), timer: setInterval(() => this.#recordSteps(), STEPS_MS).unref() };
  }

  /** Sidecars may call before the queue is open. */
  async #handleCentral(request: RpcRequest): Promise<unknown> {
    const dispatcher = await this.#opened;
    try {
      dispatcher.check();
      return await this.#central.handle(request);
    } catch (error) {
      dispatcher.fail(error);
      return dispatcher.check();
    }
  }

  #recordSteps(): void {
    const records = this.#steps?.ring.takeAll() ?? [];
    const events = records.map((record) => ({ type: "step", record, isRecorded: false }) as const);
    if (records.length > 0) this.#record(() => recordSteps(this.#outDir, records), events);
  }

  /** A record that cannot be written fails the run in good order, at rank 0's next step. */
  #record(write: () => void, events: readonly RunEvent[]): void {
    try {
      this.#requireLock();
      write();
    } catch (error) {
      this.#queue?.dispatcher.fail(error);
    }
    for (const event of events) {
      if (event.type === "step" && this.#queue)
        this.#queue.watcher.progress = { step: event.record.step, fraction: event.record.fraction };
      this.#show(event);
    }
  }

  #say(text: string): void {
    this.#show({ type: "message", text });
  }

  #holdsLock(): boolean {
    const reason = this.#lock && reasonLockIsLost(this.#outDir, this.#job);
    if (reason) this.#lostLock ??= new Error(reason);
    return this.#lock !== undefined && this.#lostLock === undefined;
  }

  #requireLock(): void {
    if (!this.#holdsLock()) throw this.#lostLock;
  }

  #cleanUp(): void {
    const spillFolder = this.#queue?.spillFolder;
    clearRequests(this.#outDir);
    try {
      this.#trace.close();
      if (spillFolder && readdirSync(spillFolder).every((name) => name === OWNER_FILE))
        rmSync(spillFolder, { recursive: true });
    } catch {
      // A trace is good without its last bracket. Without the folder, nothing was spilled.
    }
  }
}
