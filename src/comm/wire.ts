/** How the service threads of an MPI job talk while their ranks compute: calls on one communicator, data on another. */
import { deserialize, serialize } from "node:v8";
import { errorOf, type Failure, failureOf } from "./failure.ts";
import { MpiTransport } from "./mpi.ts";
import type { MpiEndpoint } from "./mpi-session.ts";
import type { Payload } from "./transport.ts";

/** Bytes that stay as they are until they are given back. */
export interface Loan {
  readonly bytes: Uint8Array;
  release(): void;
}

/** What a process does for the others. */
export interface WireHandler<Question, Piece> {
  answer(question: Question): unknown;
  lend(piece: Piece): Promise<Loan>;
  /** Whether the others have no reason to call just now, so that it may be slow to hear them. */
  mayRest(): boolean;
}

/** A process's way to the others. */
export interface Wire<Question, Piece> {
  ask(to: number, question: Question): Promise<unknown>;
  /** Nothing is sent until it is asked for, and it arrives straight in `into`, whose length it has. */
  pull(from: number, piece: Piece, into: Uint8Array): Promise<void>;
  /** A call is likely to come soon. */
  listenOut(): void;
  close(): void;
}

type Control<Question, Piece> =
  | { readonly kind: "ask"; readonly question: Question }
  | { readonly kind: "pull"; readonly piece: Piece }
  | { readonly kind: "reply"; readonly result?: unknown; readonly failure?: Failure };

interface Pending {
  readonly into: Uint8Array | undefined;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** Nothing wakes a thread for an MPI message, so it looks, the less often the longer there has been none. */
const LONGEST_PAUSE_MS = 50;
const LONGEST_REST_MS = 400;
/** MPI moves data only inside its calls. Between them, a rank that shares this core gets this long. */
const NAP_MS = 0.02;

export class MpiWire<Question, Piece> implements Wire<Question, Piece> {
  readonly #control: MpiTransport;
  readonly #data: MpiTransport;
  readonly #handler: WireHandler<Question, Piece>;
  /** By the channel that the answer will come on. */
  readonly #pending = new Map<string, Pending>();
  readonly #lent = new Map<Loan, () => boolean>();
  readonly #sleeper = new Int32Array(new SharedArrayBuffer(4));
  #calls = 0;
  #lastNews = performance.now();
  #cancelLook = (): void => undefined;
  #isClosed = false;

  constructor(control: MpiEndpoint, data: MpiEndpoint, handler: WireHandler<Question, Piece>) {
    this.#control = new MpiTransport(control);
    this.#data = new MpiTransport(data, (channel) => this.#pending.get(channel)?.into as Payload);
    this.#handler = handler;
    this.#lookSoon();
  }

  ask(to: number, question: Question): Promise<unknown> {
    return this.#call(to, { kind: "ask", question });
  }

  async pull(from: number, piece: Piece, into: Uint8Array): Promise<void> {
    await this.#call(from, { kind: "pull", piece }, into);
  }

  listenOut(): void {
    this.#lastNews = performance.now();
    this.#lookSoon();
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelLook();
    this.#control.close();
    this.#data.close();
  }

  #call(to: number, message: Control<Question, Piece>, into?: Uint8Array): Promise<unknown> {
    const channel = `${this.#calls++}`;
    this.#send(to, channel, message);
    return new Promise((resolve, reject) => this.#pending.set(channel, { into, resolve, reject }));
  }

  #send(to: number, channel: string, message: Control<Question, Piece>): void {
    if (this.#isClosed) return;
    this.#control.send(to, channel, new Uint8Array(serialize(message)));
    this.listenOut();
  }

  async #serve(from: number, channel: string, message: Control<Question, Piece>): Promise<void> {
    try {
      if (message.kind === "reply") this.#settle(channel, message.result, message.failure);
      else if (message.kind === "ask")
        this.#send(from, channel, { kind: "reply", result: await this.#handler.answer(message.question) });
      else {
        const loan = await this.#handler.lend(message.piece);
        if (!this.#isClosed) this.#lent.set(loan, this.#data.send(from, channel, loan.bytes as Payload));
        this.listenOut();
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

  #look(): void {
    for (let message = this.#control.poll(); message; message = this.#control.poll()) {
      this.#lastNews = performance.now();
      void this.#serve(message.from, message.channel, deserialize(message.payload));
    }
    if (this.#pending.size + this.#lent.size > 0) {
      for (let message = this.#data.poll(); message; message = this.#data.poll()) {
        this.#lastNews = performance.now();
        this.#settle(message.channel);
      }
    }
    for (const [loan, isSent] of this.#lent) if (isSent() && this.#lent.delete(loan)) loan.release();
    this.#lookSoon();
  }

  #lookSoon(): void {
    this.#cancelLook();
    if (this.#isClosed) return;
    const quiet = performance.now() - this.#lastNews;
    if (quiet < 0.5 || this.#control.isBusy || this.#data.isBusy) {
      const next = setImmediate(() => {
        Atomics.wait(this.#sleeper, 0, 0, NAP_MS);
        this.#look();
      });
      this.#cancelLook = () => clearImmediate(next);
    } else {
      const rests = this.#pending.size === 0 && this.#handler.mayRest();
      const pause = rests ? Math.min(LONGEST_REST_MS, quiet) : Math.min(LONGEST_PAUSE_MS, quiet / 8);
      const next = setTimeout(() => this.#look(), pause);
      this.#cancelLook = () => clearTimeout(next);
    }
  }
}
