/** One process's part in moving blocks: it holds those that its ranks write, and fetches those that they read. */
import type { Lease, MpiChannel, MpiSession, RpcRequest } from "../../comm/index.ts";
import { defineService, type RpcServer, remote } from "../../comm/service.ts";
import { BLOCK_READ, BLOCK_WRITE, type BlockRange, type BlockWriteService, type Region } from "../protocol.ts";
import { BlockStore } from "./block-store.ts";
import { Fetcher, type Pull } from "./fetcher.ts";
import { SharedPool } from "./shared-pool.ts";

/** From one process to the next, on the way to all. */
interface BlockStoresService {
  onAll(method: "setSpillFolder" | "save" | "evict" | "discard", argument: string): Promise<void>;
}
const BLOCK_STORES = defineService<BlockStoresService>("block-stores");

export class ProcessBlocks implements BlockWriteService, BlockStoresService {
  /** This one's number, and how many there are. */
  readonly process: number;
  readonly processes: number;
  /** Whether rank 0's process expects no call from the others. */
  isQueueEmpty: () => boolean = () => true;
  readonly #pool = new SharedPool();
  readonly #store = new BlockStore(this.#pool);
  readonly #mpi: MpiSession | undefined;
  readonly #server: RpcServer;
  #channel: MpiChannel<BlockRange> | undefined;
  /** Whether its rank last wrote a snapshot, rather than read one. */
  #isWriter = false;

  /** `server` gets this process's block services, and answers the other processes' calls. */
  constructor(mpi: MpiSession | undefined, server: RpcServer) {
    this.process = mpi?.endpoint.rank ?? 0;
    this.processes = mpi?.endpoint.size ?? 1;
    this.#mpi = mpi;
    this.#server = server;
    const pull: Pull = (holder, range, into) => {
      this.#isWriter = false;
      return this.#connected.pull(holder as number, range, into);
    };
    server.provide(BLOCK_READ, new Fetcher(this.#pool, pull, { store: this.#store, process: this.process }));
    server.provide(BLOCK_WRITE, this);
    server.provide(BLOCK_STORES, this);
  }

  connect(): number {
    this.#channel ??= this.#mpi?.openChannel<BlockRange>({
      handle: (request) => this.#server.handle(request),
      lend: (range) => this.#store.lend(range),
      mayRest: () => this.#isWriter && this.#store.isEmpty && this.isQueueEmpty(),
    });
    return this.process;
  }

  reserve(snapshot: string, writer: number, lengths: readonly number[]): Region[] {
    this.#isWriter = true;
    const regions = this.#store.reserve(snapshot, writer, lengths);
    this.#channel?.expectCall();
    return regions;
  }

  discard(snapshot: string): Promise<void> {
    return this.onAll("discard", snapshot);
  }

  /** The call goes down a binary tree of the processes, so that none hears from more than two. */
  async onAll(method: "setSpillFolder" | "save" | "evict" | "discard", argument: string): Promise<void> {
    const children = [1, 2].map((n) => 2 * this.process + n).filter((child) => this.#channel && child < this.processes);
    const passedOn = children.map((child) => remote(BLOCK_STORES, this.sendTo(child)).onAll(method, argument));
    await Promise.all([...passedOn, this.#store[method](argument)]);
  }

  /** The way to another process's services. */
  sendTo(process: number): (request: RpcRequest) => Promise<unknown> {
    return (request) => this.#connected.call(process, request);
  }

  /** For an attached job: from the process that holds it, or else from the disk. */
  lend(range: BlockRange, holder = this.process): Promise<Lease> {
    if (holder === this.process) return this.#store.lend(range);
    return this.#pool.lend(range.length, (into) => this.#connected.pull(holder, range, into));
  }

  close(): void {
    this.#channel?.close();
  }

  get #connected(): MpiChannel<BlockRange> {
    if (!this.#channel) throw new Error("this process is not connected to the others");
    return this.#channel;
  }
}
