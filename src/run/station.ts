/**
 * What a process's service thread does for a run: it keeps its ranks' blocks, fetches those of others, and, in rank 0's
 * process, holds the folder's lock, the records and the dispatcher.
 */
import { randomBytes } from "node:crypto";
import { readdirSync, rmSync } from "node:fs";
import type { Loan, MpiSession, Wire } from "../comm/index.ts";
import { lockFolder, reasonLockIsLost } from "../io/service.ts";
import {
  Dispatcher,
  type DispatcherSetting,
  type LocalCalls,
  nextOldNumber,
  OWNER_FILE,
} from "../scheduler/service.ts";
import {
  type Address,
  Depot,
  type Depots,
  type Door,
  Fetcher,
  type Piece,
  Pool,
  type Wanted,
} from "../sidecar/service.ts";
import type { Gateway } from "./attach/gateway.ts";
import type { DoorRequest, Premises } from "./attach/porter.ts";
import type { RunEvent } from "./events.ts";
import type { Attendant } from "./launch.ts";
import { amend, holdsSimulation, readStoredRecord, recordEvent, recordSteps } from "./records.ts";
import { Beacon } from "./steering/beacon.ts";
import { clearMailbox } from "./steering/mailbox.ts";
import { StepRing } from "./step-ring.ts";
import { TraceFile } from "./trace-file.ts";

/** From one service thread to another. */
type Question =
  | { readonly kind: "dispatcher"; readonly name: string; readonly args: readonly unknown[] }
  | { readonly kind: "door"; readonly request: DoorRequest }
  | { readonly kind: "trace"; readonly events: string }
  | { readonly kind: "depots"; readonly order: "folder" | "save" | "evict" | "discard"; readonly what: string };

/** How often steps are recorded, if nothing else happens. */
const STEPS_MS = 50;

export class Station implements Attendant {
  readonly #outDir: string;
  readonly #show: (event: RunEvent) => void;
  readonly #trace: TraceFile;
  readonly #pool = new Pool();
  readonly #depot = new Depot(this.#pool);
  /** By rank. */
  readonly #calls = new Map<number, LocalCalls>();
  readonly #opened: Promise<Dispatcher>;
  #announce: (dispatcher: Dispatcher) => void = () => undefined;
  #dispatcher: Dispatcher | undefined;
  #gateway: Gateway | undefined;
  /** Of a process other than rank 0's, whose door is the gateway's. */
  #door: Door | undefined;
  #mpi: MpiSession | undefined;
  #wire: Wire<Question, Piece> | undefined;
  /** Whether its rank last wrote a parcel, rather than read one. */
  #isWriter = false;
  #steps: { ring: StepRing; timer: NodeJS.Timeout } | undefined;
  #beacon: Beacon | undefined;
  readonly #job = randomBytes(8).toString("hex");
  #unlock: (() => void) | undefined;
  /** All that this job sets aside gets the same suffix. */
  #oldNumber = 1;
  #lostLock: Error | undefined;

  constructor(outDir: string, show: (event: RunEvent) => void) {
    this.#outDir = outDir;
    this.#show = show;
    this.#trace = new TraceFile(outDir);
    this.#opened = new Promise((resolve) => {
      this.#announce = resolve;
    });
  }

  begin(mpi: MpiSession | undefined): void {
    this.#mpi = mpi;
  }

  note(event: RunEvent): void {
    if (event.type === "ring")
      this.#steps = { ring: new StepRing(event.memory), timer: setInterval(() => this.#noteSteps(), STEPS_MS).unref() };
    this.#noteSteps();
    if (event.type === "message") this.#show(event);
    else this.#record(() => recordEvent(this.#outDir, event), [event]);
  }

  answer(rank: number, name: string, args: readonly unknown[]): unknown {
    this.#noteSteps();
    const calls = this.#calls.get(rank) ?? this.#callsOfNewRank();
    this.#calls.set(rank, calls);
    if (Object.hasOwn(calls, name)) return Object(calls)[name](...args);
    return this.#askFirst({ kind: "dispatcher", name, args });
  }

  /** A job that is refused leaves the record as it was, and so does one that only works off another job's tasks. */
  noteFailure(message: string): void {
    const isOwnRecord = this.#beacon || (this.#dispatcher && !holdsSimulation(this.#outDir));
    try {
      if (isOwnRecord && this.#holdsLock()) amend(this.#outDir, () => ({ error: message }));
    } catch {
      // The failure may well be that nothing can be written, and it is the one to report.
    }
  }

  end(): void {
    clearInterval(this.#steps?.timer);
    this.#noteSteps();
    const isOwner = this.#holdsLock();
    this.#gateway?.close(isOwner);
    this.#door?.close(null);
    this.#dispatcher?.close();
    this.#wire?.close();
    this.#beacon?.close();
    if (isOwner) this.#tidy();
    this.#unlock?.();
  }

  /** Once the job has failed, the loss of its folder if that came first. Other errors, such as ENOENT, follow from it. */
  get lostLock(): Error | undefined {
    return this.#lostLock;
  }

  #tidy(): void {
    const spilled = this.#depot.folder;
    clearMailbox(this.#outDir);
    try {
      this.#trace.close();
      if (this.#dispatcher && readdirSync(spilled).every((name) => name === OWNER_FILE))
        rmSync(spilled, { recursive: true });
    } catch {
      // A trace is good without its last bracket. Without the folder, nothing was spilled.
    }
  }

  #holdsLock(): boolean {
    const reason = this.#unlock && reasonLockIsLost(this.#outDir, this.#job);
    if (reason) this.#lostLock ??= new Error(reason);
    return this.#unlock !== undefined && this.#lostLock === undefined;
  }

  #requireLock(): void {
    if (this.#unlock && !this.#holdsLock()) throw this.#lostLock;
  }

  #noteSteps(): void {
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
      if (!this.#dispatcher) throw error;
      this.#dispatcher.fail(error);
    }
    for (const event of events) {
      this.#beacon?.note(event);
      this.#show(event);
    }
  }

  get #process(): number {
    return this.#mpi?.endpoint.rank ?? 0;
  }

  get #premises(): Premises {
    return {
      processes: this.#mpi?.endpoint.size ?? 1,
      lend: (piece, holder = this.#process) =>
        holder === this.#process ? this.#depot.lend(piece) : this.#relay(piece, holder),
      say: (text) => this.#show({ type: "message", text }),
    };
  }

  #relay(piece: Piece, holder: number): Promise<Loan> {
    return this.#pool.lend(piece.length, (into) => (this.#wire as Wire<Question, Piece>).pull(holder, piece, into));
  }

  /** Of rank 0's process. */
  #askFirst(question: Question): Promise<unknown> {
    return this.#process === 0 ? this.#serve(question) : (this.#wire as Wire<Question, Piece>).ask(0, question);
  }

  #callsOfNewRank(): LocalCalls {
    const pull = (holder: number, piece: Piece, into: Uint8Array): Promise<void> =>
      (this.#wire as Wire<Question, Piece>).pull(holder, piece, into);
    const fetcher = new Fetcher(this.#pool, this.#depot, pull);
    const seenFromHere = (pieces: readonly Wanted[]): Wanted[] =>
      pieces.map((piece) => (piece.holder === this.#process ? { ...piece, holder: undefined } : piece));
    return {
      link: () => {
        this.#wire ??= this.#mpi?.openWire({
          answer: (question: Question) => this.#serve(question),
          lend: (piece: Piece) => this.#depot.lend(piece),
          mayRest: () => this.#isWriter && this.#depot.isEmpty && !this.#dispatcher?.hasParcels,
        });
        return this.#process;
      },
      claim: async (outDir) => {
        if (this.#unlock) return;
        this.#unlock = await lockFolder(outDir, this.#job, (error) => this.#dispatcher?.fail(error));
        this.#oldNumber = nextOldNumber(outDir);
        clearMailbox(outDir);
      },
      jobId: () => this.#job,
      open: (setting) => this.#open(setting),
      listen: async (setting) => {
        const { Gateway } = await import("./attach/gateway.ts");
        this.#gateway = new Gateway(setting, await this.#opened, this.#premises);
        await this.#gateway.open(
          async (to, request) => (await this.#wire?.ask(to, { kind: "door", request })) as Address,
        );
      },
      guestsAt: (moment, isLast) => (this.#gateway as Gateway).guests.dueAt(moment, isLast),
      reserve: (parcel, writer, lengths) => {
        this.#isWriter = true;
        const regions = this.#depot.reserve(parcel, writer, lengths);
        this.#wire?.listenOut();
        return regions;
      },
      fetch: (pieces) => {
        this.#isWriter = false;
        return fetcher.fetch(seenFromHere(pieces));
      },
      prefetch: (pieces) => fetcher.prefetch(seenFromHere(pieces)),
      drop: () => fetcher.drop(),
      discard: (parcel) => this.#serve({ kind: "depots", order: "discard", what: parcel }),
      beacon: async () => {
        this.#beacon ??= new Beacon(this.#outDir, (await this.#opened).status, () => this.#holdsLock());
        return this.#beacon.flags;
      },
      trace: (events) => this.#askFirst({ kind: "trace", events }),
    };
  }

  async #open(setting: DispatcherSetting): Promise<Float64Array> {
    await this.#serve({ kind: "depots", order: "folder", what: setting.limits.spillFolder });
    const outDir = this.#outDir;
    const depots: Depots = async (order, what) => {
      this.#requireLock();
      await this.#serve({ kind: "depots", order, what });
      this.#requireLock();
    };
    this.#dispatcher = new Dispatcher(setting, depots, {
      job: this.#job,
      requireLock: () => this.#requireLock(),
      oldNumber: this.#oldNumber,
      versions: readStoredRecord(outDir).products ?? {},
      saveVersions: (products) => {
        this.#requireLock();
        amend(outDir, () => ({ products }));
      },
      say: (text) => this.#show({ type: "message", text }),
      show: (entry) => this.#show({ type: "task", entry }),
    });
    this.#announce(this.#dispatcher);
    return this.#dispatcher.status;
  }

  async #serve(question: Question): Promise<unknown> {
    if (question.kind === "door") {
      const opened = await (await import("./attach/porter.ts")).openDoor(question.request, this.#premises);
      this.#door = opened?.door;
      return opened?.address;
    }
    if (question.kind === "depots") {
      // An order to all goes down a binary tree of the processes, so that none hears from more than two.
      const processes = this.#wire ? (this.#mpi as MpiSession).endpoint.size : 0;
      const children = [1, 2].map((n) => 2 * this.#process + n).filter((child) => child < processes);
      const passedOn = children.map((child) => this.#wire?.ask(child, question));
      if (question.order === "folder") this.#depot.folder = question.what;
      await Promise.all([...passedOn, question.order !== "folder" && this.#depot[question.order](question.what)]);
      return undefined;
    }
    const dispatcher = await this.#opened;
    try {
      dispatcher.check();
      if (question.kind === "trace") {
        this.#requireLock();
        return this.#trace.append(question.events);
      }
      return await Object(dispatcher)[question.name](...question.args);
    } catch (error) {
      dispatcher.fail(error);
      return dispatcher.check();
    }
  }
}
