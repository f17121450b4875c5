/** A process's part in a run that listens. The code for that is loaded only when the run asks to listen. */

import { defineService, type RpcServer, remote } from "../../comm/service.ts";
import type { Dispatcher, ProcessBlocks } from "../../sidecar/index.ts";
import { LISTEN, type ListenOptions } from "../protocol.ts";
import type { Address } from "../transport/channel.ts";
import type { Listener } from "../transport/listener.ts";
import type { AttachServer } from "./attach-server.ts";
import type { ListenRequest } from "./block-server.ts";

/** For processes other than rank 0's, which only serve blocks. */
interface BlockListenService {
  listen(request: ListenRequest): Promise<Address | undefined>;
}
const BLOCK_LISTEN = defineService<BlockListenService>("block-listen");

export class ListenHost {
  readonly #blocks: ProcessBlocks;
  readonly #say: (text: string) => void;
  #attachServer: AttachServer | undefined;
  #listener: Listener | undefined;

  /** `dispatcher` comes once the queue is open, and only in rank 0's process. */
  constructor(server: RpcServer, blocks: ProcessBlocks, dispatcher: Promise<Dispatcher>, say: (text: string) => void) {
    this.#blocks = blocks;
    this.#say = say;
    server.provide(BLOCK_LISTEN, { listen: (request) => this.#listenForPulls(request) });
    server.provide(LISTEN, {
      listen: async (options) => this.#listen(options, await dispatcher),
      dueTasks: (moment, isLast) => this.#attachServer?.externalTasks.dueAt(moment, isLast) ?? [],
    });
  }

  close(ownsFolder: boolean): void {
    this.#attachServer?.close(ownsFolder);
    this.#listener?.close(null);
  }

  async #listen(options: ListenOptions, dispatcher: Dispatcher): Promise<void> {
    const loaded = await import("./attach-server.ts");
    const blocks = this.#blocks;
    this.#attachServer = new loaded.AttachServer(options, dispatcher, this.#say);
    await this.#attachServer.open(blocks, (process, request) =>
      remote(BLOCK_LISTEN, blocks.sendTo(process)).listen(request),
    );
  }

  async #listenForPulls(request: ListenRequest): Promise<Address | undefined> {
    const loaded = await import("./block-server.ts");
    const opened = await loaded.serveBlocks(request, this.#blocks, this.#say);
    this.#listener = opened?.listener;
    return opened?.address;
  }
}

/** Only `boxcar attach` pays for loading it. */
export const loadAttachClient = (): Promise<typeof import("./attach-client.ts")> => import("./attach-client.ts");
