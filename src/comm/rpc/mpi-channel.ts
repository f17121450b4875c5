/** How the service threads of an MPI job talk while their ranks compute: calls on one communicator, data on another. */

import { deserialize, serialize } from "node:v8";
import { errorOf, type Failure, failureOf } from "../failure.ts";
import type { MpiEndpoint } from "../mpi/transport.ts";
import { MpiTransport } from "../mpi/transport.ts";
import type { Payload } from "../transport.ts";
import type { RpcRequest, Send } from "./rpc.ts";

/** Bytes that stay as they are until they are given back. */
export interface Lease {
  readonly bytes: Uint8Array;
  release(): void;
}

/** What a process does for the others. `Range` names some bytes that it holds. */
export interface MpiChannelHandler<Range> {
  handle: Send;
  lend(range: Range): Promise<Lease>;
  /** Whether the others have no reason to call just now, so that it may be slow to hear them. */
  mayRest(): boolean;
}

type Control<Range> =
  | { readonly kind: "call"; readonly request: RpcRequest }
  | { readonly kind: "pull"; readonly range: Range }
  | { readonly kind: "reply"; readonly result?: unknown; readonly failure?: Failure };

interface Pending {
  readonly into: Uint8Array | undefined;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** MPI cannot wake a sleeping thread, so this one polls. It backs off while nothing arrives. */
const LONGEST_PAUSE_MS = 50;
const LONGEST_REST_MS = 400;
/** MPI moves data only inside its calls. Between them, a rank that shares this core gets this long. */
const NAP_MS = 0.02;

export class MpiChannel<Range> {
  readonly #control: MpiTransport;
  readonly #data: MpiTransport;
  readonly #handler: MpiChannelHandler<Range>;
  /** By the channel that the answer will come on. */
  readonly #pending = new Map<string, Pending>();
  readonly #lent = new Map<Lease, () => boolean>();
  readonly #sleeper = new Int32Array(new SharedArrayBuffer(4));
  #calls = 0;
  #lastActivity = performance.now();
  #cancelPoll = (): void => undefined;
  #isClosed = false;

  constructor(control: MpiEndpoint, data: MpiEndpoint, handler: MpiChannelHandler<Range>) {
    this.#control = new MpiTransport(control);
    this.#data = new MpiTransport(data, (channel) => this.#pending.get(channel)?.into as Payload);
    this.#handler = handler;
    this.#pollSoon();
  }

  call(to: number, request: RpcRequest): Promise<unknown> {
    return this.#request(to, { kind: "call", request });
  }

  /** Nothing is sent until it is asked for, and it arrives straight in `into`, whose length it has. */
  async pull(from: number, range: Range, into: Uint8Array): Promise<void> {
    await this.#request(from, { kind: "pull", range }, into);
  }

  /** A call is likely to come soon. */
  expectCall(): void {
    this.#lastActivity = performance.now();
    this.#pollSoon();
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelPoll();
    this.#control.close();
    this.#data.close();
  }

  #request(to: number, message: Control<Range>, into?: Uint8Array): Promise<unknown> {
    const channel = `${this.#calls++}`;
    this.#send(to, channel, message);
    return new Promise((resolve, reject) => this.#pending.set(channel, { into, resolve, reject }));
  }

  #send(to: number, channel: string, message: Control<Range>): void {
    if (this.#isClosed) return;
    this.#control.send(to, channel, new Uint8Array(serialize(message)));
    this.expectCall();
  }

  async #serve(from: number, channel: string, message: Control<Range>): Promise<void> {
    try {
      if (message.kind === "reply") this.#settle(channel, message.result, message.failure);
      else if (message.kind === "call")
        this.#send(from, channel, { kind: "reply", result: await this.#handler.handle(message.request) });
      else {
        const lease = await this.#handler.lend(message.range);
        if (!this.#isClosed) this.#lent.set(lease, this.#data.send(from, channel, lease.bytes as Payload));
        this.expectCall();
      }
    } catch (error) {
      this.#send(from, channel, { kind: "reply", failure: failureOf(error) });
    }
  }

  #settle(channel: string, result?: unknown, failure?: Failure): void {
    const pending = this.#pending.get(channel);
    this.#pending.delete(channel);
    if (failure) pending?.reject(errorOf(failure));
    else pending?.resolve(result);
  }

  #poll(): void {
    for (let message = this.#control.poll(); message; message = this.#control.poll()) {
      this.#lastActivity = performance.now();
      void this.#serve(message.from, message.channel, deserialize(message.payload));
    }
    if (this.#pending.size + this.#lent.size > 0) {
      for (let message = this.#data.poll(); message; message = this.#data.poll()) {
        this.#lastActivity = performance.now();
        this.#settle(message.channel);
      }
    }
    for (const [lease, isSent] of this.#lent) if (isSent() && this.#lent.delete(lease)) lease.release();
    this.#pollSoon();
  }

  #pollSoon(): void {
    this.#cancelPoll();
    if (this.#isClosed) return;
    const quiet = performance.now() - this.#lastActivity;
    if (quiet < 0.5 || this.#control.isBusy || this.#data.isBusy) {
      const next = setImmediate(() => {
        Atomics.wait(this.#sleeper, 0, 0, NAP_MS);
        this.#poll();
      });
      this.#cancelPoll = () => clearImmediate(next);
    } else {
      const rests = this.#pending.size === 0 && this.#handler.mayRest();
      const pause = rests ? Math.min(LONGEST_REST_MS, quiet) : Math.min(LONGEST_PAUSE_MS, quiet / 8);
      const next = setTimeout(() => this.#poll(), pause);
      this.#cancelPoll = () => clearTimeout(next);
    }
  }
}
