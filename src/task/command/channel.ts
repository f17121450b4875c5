/** Blocking messages to another process: a line of JSON, and then as many blocks of bytes as it has `sizes`. */
import { readSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import type * as Koffi from "koffi";

export interface Message<Head> {
  readonly head: Head;
  readonly blocks: readonly Uint8Array[];
}

export function encodeMessage({ head, blocks }: Message<object>): Uint8Array[] {
  const line = JSON.stringify({ ...head, sizes: blocks.map(({ length }) => length) });
  return [Buffer.from(`${line}\n`), ...blocks];
}

/** The other end has closed, or the deadline has passed. */
export class ChannelError extends Error {}

const IS_LINUX = process.platform === "linux";
const AF_UNIX = 1;
/** On other systems, Node closes such descriptors in every child by itself. */
const SOCK_STREAM_CLOEXEC = IS_LINUX ? 0x80001 : 1;
const MSG_DONTWAIT = IS_LINUX ? 0x40 : 0x80;
const POLLIN = 1;
const POLLOUT = 4;

/** A thread can be ended only while it runs JavaScript. */
const POLL_MS = 100;
const PIECE_BYTES = 1 << 20;
const NEWLINE = 10;

/** Node's own sockets need the event loop, which a rank does not return to. */
function bindSystem() {
  const koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
  const libc = koffi.load(null);
  return {
    errno: koffi.errno,
    socketpair: libc.func("int socketpair(int, int, int, void *)"),
    close: libc.func("int close(int)"),
    poll: libc.func("int poll(void *, unsigned long, int)"),
    send: libc.func("long send(int, const void *, size_t, int)"),
  };
}

let bound: ReturnType<typeof bindSystem> | undefined;

function system(): ReturnType<typeof bindSystem> {
  bound ??= bindSystem();
  return bound;
}

/** Two descriptors, each of which reads what the other writes. */
export function socketPair(): [number, number] {
  const ends = new Int32Array(2);
  if (system().socketpair(AF_UNIX, SOCK_STREAM_CLOEXEC, 0, ends) !== 0)
    throw new Error(`a pair of sockets could not be made (system error ${system().errno()})`);
  return [ends[0], ends[1]];
}

/** In a worker, Node warns if it is asked to close what it has not opened. */
export const closeSocket = (descriptor: number): void => void system().close(descriptor);

/** Deadlines are in milliseconds since 1970. */
export class Channel {
  readonly #descriptor: number;
  #arrived: Buffer = Buffer.alloc(0);

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
  }

  /** Between messages, only the other end's closing makes it readable. */
  get hasClosed(): boolean {
    return this.#isReady(POLLIN, 0);
  }

  send(message: Message<object>, deadline: number): void {
    const { send, errno } = system();
    for (const piece of encodeMessage(message)) {
      for (let done = 0; done < piece.length; ) {
        this.#await(POLLOUT, deadline);
        const part = piece.subarray(done, done + PIECE_BYTES);
        const sent = Number(send(this.#descriptor, part, part.length, MSG_DONTWAIT));
        if (sent >= 0) done += sent;
        else if (![constants.errno.EAGAIN, constants.errno.EINTR].includes(errno())) throw new ChannelError();
      }
    }
  }

  receive<Head>(deadline: number, reviver?: Parameters<typeof JSON.parse>[1]): Message<Head> {
    const { sizes, ...head } = JSON.parse(this.#readLine(deadline), reviver);
    const blocks = (sizes as number[]).map((size) => {
      const block = new Uint8Array(size);
      let done = this.#arrived.copy(block);
      this.#arrived = this.#arrived.subarray(done);
      while (done < size) done += this.#read(block.subarray(done, done + PIECE_BYTES), deadline);
      return block;
    });
    return { head, blocks };
  }

  close(): void {
    closeSocket(this.#descriptor);
  }

  #readLine(deadline: number): string {
    const pieces: Buffer[] = [];
    while (!this.#arrived.includes(NEWLINE)) {
      pieces.push(this.#arrived);
      const piece = Buffer.allocUnsafe(1 << 16);
      this.#arrived = piece.subarray(0, this.#read(piece, deadline));
    }
    const end = this.#arrived.indexOf(NEWLINE);
    pieces.push(this.#arrived.subarray(0, end));
    this.#arrived = this.#arrived.subarray(end + 1);
    return Buffer.concat(pieces).toString();
  }

  #read(target: Uint8Array, deadline: number): number {
    this.#await(POLLIN, deadline);
    let count = 0;
    try {
      count = readSync(this.#descriptor, target);
    } catch {
      // A process that dies with data unread resets the connection.
    }
    if (count === 0) throw new ChannelError();
    return count;
  }

  #await(event: number, deadline: number): void {
    do {
      if (Date.now() >= deadline) throw new ChannelError();
    } while (!this.#isReady(event, POLL_MS));
  }

  #isReady(event: number, milliseconds: number): boolean {
    // A `struct pollfd` on a little-endian host.
    return system().poll(Int32Array.of(this.#descriptor, event), 1, milliseconds) > 0;
  }
}
