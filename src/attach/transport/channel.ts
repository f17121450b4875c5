import { connect, type Socket } from "node:net";
import type { Lease } from "../../comm/index.ts";
import { messageOf } from "../../errors.ts";
import { FrameParser, type FrameSink, frameOf, type Message, ProtocolError } from "./frames.ts";

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** The connection has gone, for the reason given. */
export class LinkError extends Error {
  override name = "LinkError";
}

/** The other end has answered a call with an error. */
export class Refusal extends Error {}

export interface Closure {
  readonly reason: string;
  /** What the other end said as it closed in good order. */
  readonly closing?: unknown;
  /** Whether it broke the protocol or fell silent, rather than just went away. */
  readonly isFault?: boolean;
}

/** A result, or bytes to send without a copy. */
export type Answer = { readonly result?: unknown } | Lease;

/** A `ProtocolError` closes the connection. Any other is the caller's `Refusal`. */
export type CallHandler = (name: string, args: unknown) => Answer | Promise<Answer>;

/** Takes all of a peer's frames, in place of calls and replies. An error closes the connection, and the peer is told it. */
export type Stream = Pick<FrameSink, "placeFor" | "take">;

/** The limits on a peer that has yet to prove itself: on the text of a frame, and on the time that it may take. */
const UNPROVEN_BYTES = 1024;
const HANDSHAKE_MS = 10_000;
/** The most calls under way on one connection. */
const MOST_CALLS = 64;
/** Each end sends this many empty frames within the limit on silence. */
const BEATS = 8;
/** How long a closing frame is given to arrive. */
const LINGER_MS = 2000;
const KEEP_ALIVE_MS = 60_000;

interface Pending {
  readonly into: Uint8Array | undefined;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

export class Channel {
  readonly closed: Promise<Closure>;
  mostText = UNPROVEN_BYTES;
  handler: CallHandler | undefined;
  readonly #socket: Socket;
  readonly #parser = new FrameParser(this);
  readonly #pending = new Map<unknown, Pending>();
  /** Calls that wait for their turn. */
  readonly #held: (() => void)[] = [];
  #announce: (closure: Closure) => void = () => undefined;
  #closure: Closure | undefined;
  #stream: Stream | undefined;
  #timer: NodeJS.Timeout;
  #calls = 0;
  #answering = 0;
  #silentBeats = 0;

  /** Over a socket that was accepted, or a new one to an address. The latter reads data straight into its place. */
  constructor(to: Socket | Address, handshakeMs = HANDSHAKE_MS) {
    this.closed = new Promise((resolve) => {
      this.#announce = resolve;
    });
    const parser = this.#parser;
    const onread = { buffer: () => parser.space, callback: (bytes: number) => this.#read(() => parser.advance(bytes)) };
    this.#socket =
      "port" in to
        ? connect({ host: to.host, port: to.port, onread })
        : to.on("data", (chunk) => this.#read(() => parser.push(chunk)));
    this.#socket.setNoDelay(true);
    this.#socket.on("error", (error: NodeJS.ErrnoException) => this.#drop({ reason: error.code ?? error.message }));
    this.#socket.on("close", () => {
      const isFault = !parser.isBetweenFrames;
      this.#drop({ reason: `the connection closed${isFault ? " in the middle of a frame" : ""}`, isFault });
    });
    const limit = Math.min(handshakeMs, HANDSHAKE_MS);
    this.#timer = setTimeout(() => this.#fault(`it did not prove itself within ${limit / 1000} s`), limit);
  }

  get isOpen(): boolean {
    return this.#closure === undefined;
  }

  /** The peer has proved itself. Beats are counted, not timed, so that an end that was itself held up blames nobody. */
  trust(mostText: number, idleSeconds: number): void {
    if (!this.isOpen) return;
    this.mostText = mostText;
    clearTimeout(this.#timer);
    const beat = (): void => {
      if (!this.#stream && ++this.#silentBeats >= BEATS) this.#fault(`it was silent for ${idleSeconds} s`);
      else if (this.#socket.writableLength === 0) this.#socket.write(frameOf({}));
    };
    this.#timer = setInterval(beat, (1000 * idleSeconds) / BEATS);
  }

  /** The peer may be silent for any time from now on, as it computes. The system's probes find one whose node has died. */
  streamTo(stream: Stream): void {
    this.#stream = stream;
    this.#socket.setKeepAlive(true, KEEP_ALIVE_MS);
  }

  /** A frame that is neither a call nor a reply. */
  send(message: object): void {
    if (this.isOpen) this.#socket.write(frameOf(message));
  }

  /** With `into`, the answer is data of just that length. Calls arrive in the order in which they are made. */
  call(name: string, args?: unknown, into?: Uint8Array): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const send = (): void => {
        if (this.#closure) reject(new LinkError(this.#closure.reason));
        else {
          this.#pending.set(++this.#calls, { into, resolve, reject });
          this.#socket.write(frameOf({ call: this.#calls, name, args }));
        }
      };
      if (this.#pending.size < MOST_CALLS) send();
      else this.#held.push(send);
    });
  }

  /** Sends `closing`, which says why. The socket reads on until the peer has closed too, since unread bytes would reset it. */
  close(closing: unknown = null, closure: Closure = { reason: "the connection was closed" }): void {
    if (!this.isOpen) return;
    this.#socket.end(frameOf({ closing }));
    this.#settle(closure);
    // Data that is still arriving has a place that is no longer ours to write in.
    if (!this.handler && !this.#parser.isBetweenFrames) this.#socket.destroy();
    setTimeout(() => this.#socket.destroy(), LINGER_MS).unref();
  }

  /** For the parser. */
  placeFor(message: Message, bytes: number): Uint8Array | undefined {
    return this.#stream ? this.#stream.placeFor(message, bytes) : this.#pending.get(message.reply)?.into;
  }

  /** For the parser. */
  take(message: Message, hasData: boolean): void {
    const { call, name, args, reply, result, error } = message;
    const pending = this.#pending.get(reply);
    if (!this.isOpen) return;
    if ("closing" in message) this.#drop({ reason: "the other end closed the connection", closing: message.closing });
    else if (this.#stream) this.#stream.take(message, hasData);
    else if (this.handler && typeof call === "number" && typeof name === "string") {
      if (++this.#answering > MOST_CALLS) throw new ProtocolError(`it made more than ${MOST_CALLS} calls at once`);
      void this.#answer(this.handler, call, name, args);
    } else if (pending && (error !== undefined || hasData === (pending.into !== undefined))) {
      this.#pending.delete(reply);
      if (error === undefined) pending.resolve(result);
      else pending.reject(new Refusal(typeof error === "string" ? error : "it was refused"));
      this.#held.shift()?.();
    } else if (Object.keys(message).length > 0) throw new ProtocolError("it sent a frame that was not expected");
  }

  async #answer(handler: CallHandler, reply: number, name: string, args: unknown): Promise<void> {
    let answer: object = {};
    let lease: Lease | undefined;
    try {
      const given = await handler(name, args);
      if ("bytes" in given) lease = given;
      else answer = { result: given.result };
    } catch (error) {
      answer = { error: messageOf(error) };
      if (error instanceof ProtocolError && this.isOpen) {
        this.#socket.write(frameOf({ reply, ...answer }));
        this.close(null, { reason: error.message, isFault: true });
      }
    }
    // Node calls back even if the socket is destroyed first, and only then has the kernel let go of the bytes.
    const sent = (): void => {
      this.#answering--;
      lease?.release();
    };
    if (!this.isOpen) sent();
    else if (!lease) this.#socket.write(frameOf({ reply, ...answer }), sent);
    else {
      this.#socket.cork();
      this.#socket.write(frameOf({ reply }, lease.bytes.length));
      this.#socket.write(lease.bytes, sent);
      this.#socket.uncork();
    }
  }

  #read(parse: () => void): boolean {
    this.#silentBeats = 0;
    try {
      if (this.isOpen) parse();
    } catch (error) {
      this.#fault(messageOf(error));
    }
    return true;
  }

  #fault(reason: string): void {
    if (this.#stream) this.close(reason, { reason, isFault: true });
    else this.#drop({ reason, isFault: true });
  }

  #drop(closure: Closure): void {
    this.#socket.destroy();
    this.#settle(closure);
  }

  #settle(closure: Closure): void {
    if (!this.isOpen) return;
    this.#closure = closure;
    clearTimeout(this.#timer);
    this.#announce(closure);
    for (const { reject } of this.#pending.values()) reject(new LinkError(closure.reason));
    this.#pending.clear();
    for (const send of this.#held.splice(0)) send();
  }
}
