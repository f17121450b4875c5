/**
 * Ranks as MPI processes. Each message starts with a short head: three doubles (sender, channel length, payload
 * length), the channel, and the payload too if it fits. A longer payload follows on another tag, from its own buffer.
 */

import { BufferPool, MESSAGE_POOL } from "../buffer-pool.ts";
import type { Message, MpiComm, Payload, Transport } from "../transport.ts";
import { type Handle, MpiLibrary, offHeap } from "./library.ts";
import { EFFORTS, IN_FLIGHT } from "./progress.ts";

/** What the rank's worker needs to use the MPI that the service thread has started. */
export interface MpiEndpoint {
  readonly kind: "mpi";
  readonly library: string;
  readonly communicator: Handle;
  /** The same processes, on a communicator that carries none of our messages. */
  readonly parent: Handle;
  readonly rank: number;
  readonly size: number;
  readonly spinMs: number;
  /** What the pump knows of the rank's long messages. */
  readonly traffic: Int32Array;
  readonly lock: MpiLibrary["lock"];
}

const HEAD_TAG = 1;
const BODY_TAG = 2;
const FIXED_BYTES = 24;
/** Under the size up to which MPIs send without waiting for the receiver. */
const HEAD_BYTES = 3968;
/** MPI counts are 32-bit. */
const CHUNK_BYTES = 2 ** 30;

/** Memory for one head, and for MPI's handle on its way. It is used again and again. */
class Head {
  readonly bytes = Buffer.from(new ArrayBuffer(HEAD_BYTES));
  readonly numbers = new Float64Array(this.bytes.buffer, 0, FIXED_BYTES / 8);
  readonly request = offHeap(8);
}

/** A long payload on its way, which this keeps referenced until MPI is done with it. */
interface Body {
  readonly payload: Payload;
  /** One for each chunk that is still under way. */
  readonly requests: Uint8Array[];
}

interface Arrival {
  readonly message: Message;
  readonly body: Body | undefined;
}

interface Departure {
  head: Head | undefined;
  readonly body: Body | undefined;
}

const fitsInHead = (channelBytes: number, payloadBytes: number): boolean =>
  FIXED_BYTES + channelBytes + payloadBytes <= HEAD_BYTES;

export class MpiTransport implements Transport {
  readonly rank: number;
  readonly size: number;
  readonly #endpoint: MpiEndpoint;
  readonly #mpi: MpiLibrary;
  readonly #placeFor: ((channel: string) => Payload) | undefined;
  readonly #calls: Record<"Isend" | "Irecv" | "Test" | "Cancel", (...values: unknown[]) => void>;
  readonly #flag = new Int32Array(offHeap(4).buffer);
  readonly #status = offHeap(64);
  readonly #sleeper = new Int32Array(new SharedArrayBuffer(4));
  readonly #nextHead = new Head();
  readonly #freeHeads: Head[] = [];
  /** A body that has been sent takes the next of its length to arrive. */
  readonly #buffers = new BufferPool(MESSAGE_POOL);
  readonly #sending = new Set<Departure>();
  /** By sender, in the order sent, so that a short message waits for a long one before it. */
  readonly #arriving = new Map<number, Arrival[]>();

  /** With `placeFor`, all payloads are the caller's memory: it gives that in which a channel's message is to arrive. */
  constructor(endpoint: MpiEndpoint, placeFor?: (channel: string) => Payload) {
    this.#placeFor = placeFor;
    this.rank = endpoint.rank;
    this.size = endpoint.size;
    this.#endpoint = endpoint;
    this.#mpi = new MpiLibrary(endpoint.library);
    this.#mpi.lock = endpoint.lock;
    const pointToPoint = ["pointer", "int", "handle", "int", "int", "handle", "pointer"] as const;
    this.#calls = {
      Isend: this.#mpi.bind("Isend", ...pointToPoint),
      Irecv: this.#mpi.bind("Irecv", ...pointToPoint),
      Test: this.#mpi.bind("Test", "pointer", "pointer", "pointer"),
      Cancel: this.#mpi.bind("Cancel", "pointer"),
    };
    this.#listen();
  }

  /** Whether a message is on its way in or out. */
  get isBusy(): boolean {
    return this.#sending.size + this.#arriving.size > 0;
  }

  send(to: number, channel: string, payload: Payload): () => boolean {
    const head = this.#freeHeads.pop() ?? new Head();
    const inline = fitsInHead(channel.length, payload.length);
    const start = FIXED_BYTES + channel.length;
    head.numbers[0] = this.rank;
    head.numbers[1] = channel.length;
    head.numbers[2] = payload.length;
    head.bytes.write(channel, FIXED_BYTES, "latin1");
    if (inline) head.bytes.set(payload, start);
    this.#post("Isend", head.bytes, start + (inline ? payload.length : 0), to, HEAD_TAG, head.request);
    const departure = { head, body: inline ? undefined : this.#startBody("Isend", to, payload) };
    this.#sending.add(departure);
    return () => !this.#sending.has(departure);
  }

  poll(): Message | undefined {
    for (const departure of this.#sending) if (this.#hasLeft(departure)) this.#sending.delete(departure);
    while (this.#isDone(this.#nextHead.request)) {
      const arrival = this.#acceptHead();
      this.#listen();
      const queue = this.#arriving.get(arrival.message.from);
      if (queue) queue.push(arrival);
      else if (arrival.body) this.#arriving.set(arrival.message.from, [arrival]);
      else return arrival.message;
    }
    for (const [from, queue] of this.#arriving) {
      const { message, body } = queue[0];
      if (body && !this.#isWhole(body)) continue;
      queue.shift();
      if (queue.length === 0) this.#arriving.delete(from);
      return message;
    }
    return undefined;
  }

  idle(waitedMs: number): void {
    // Nothing wakes a sleeping MPI rank, so it sleeps for a small part of the time that it has waited so far.
    if (waitedMs < this.#endpoint.spinMs) return;
    Atomics.wait(this.#sleeper, 0, 0, this.#arriving.size > 0 ? 0.02 : Math.min(0.02 + waitedMs / 32, 2));
  }

  mpiCommOf(ranks: readonly number[]): MpiComm {
    const { library, parent, lock } = this.#endpoint;
    // Other code would not take turns with the service thread.
    if (lock)
      throw new Error("an MPI_Comm of your own needs an MPI that gives MPI_THREAD_MULTIPLE, and this one does not");
    return { handle: this.#mpi.subset(parent, ranks), library };
  }

  close(): void {
    // A peer that failed may never take what was sent to it, so the wait is bounded.
    const deadline = performance.now() + 2000;
    while (this.isBusy && performance.now() < deadline) this.poll();
    this.#calls.Cancel(this.#nextHead.request);
    while (!this.#isDone(this.#nextHead.request)) this.idle(Infinity);
  }

  #listen(): void {
    this.#post("Irecv", this.#nextHead.bytes, HEAD_BYTES, this.#mpi.anySource, HEAD_TAG, this.#nextHead.request);
  }

  #acceptHead(): Arrival {
    const { bytes, numbers } = this.#nextHead;
    const { 0: from, 1: channelBytes, 2: payloadBytes } = numbers;
    const start = FIXED_BYTES + channelBytes;
    const channel = bytes.toString("latin1", FIXED_BYTES, start);
    const payload =
      this.#placeFor?.(channel) ?? new Uint8Array(this.#buffers.take(payloadBytes) ?? new ArrayBuffer(payloadBytes));
    const inline = fitsInHead(channelBytes, payloadBytes);
    if (inline) bytes.copy(payload, 0, start, start + payloadBytes);
    return { message: { from, channel, payload }, body: inline ? undefined : this.#startBody("Irecv", from, payload) };
  }

  #startBody(call: "Isend" | "Irecv", peer: number, payload: Payload): Body {
    const requests: Uint8Array[] = [];
    for (let at = 0; at < payload.length; at += CHUNK_BYTES) {
      const chunk = payload.subarray(at, at + CHUNK_BYTES);
      const request = offHeap(8);
      this.#post(call, chunk, chunk.length, peer, BODY_TAG, request);
      requests.push(request);
    }
    const { traffic } = this.#endpoint;
    if (Atomics.add(traffic, IN_FLIGHT, 1) === 0) Atomics.notify(traffic, IN_FLIGHT);
    return { payload, requests };
  }

  #post(
    call: "Isend" | "Irecv",
    data: Uint8Array,
    bytes: number,
    peer: number,
    tag: number,
    request: Uint8Array,
  ): void {
    this.#calls[call](data, bytes, this.#mpi.byte, peer, tag, this.#endpoint.communicator, request);
  }

  #isDone(request: Uint8Array): boolean {
    this.#calls.Test(request, this.#flag, this.#status);
    return this.#flag[0] !== 0;
  }

  /** Not to be asked again once it is. */
  #isWhole({ requests }: Body): boolean {
    Atomics.add(this.#endpoint.traffic, EFFORTS, 1);
    while (requests.length > 0 && this.#isDone(requests[0])) requests.shift();
    if (requests.length === 0) Atomics.sub(this.#endpoint.traffic, IN_FLIGHT, 1);
    return requests.length === 0;
  }

  /** Takes back its memory, as far as MPI is done with it. */
  #hasLeft(departure: Departure): boolean {
    const { head, body } = departure;
    if (head && !this.#isDone(head.request)) return false;
    if (head) this.#freeHeads.push(head);
    departure.head = undefined;
    if (body && !this.#isWhole(body)) return false;
    if (body && !this.#placeFor) this.#buffers.give(body.payload.buffer);
    return true;
  }
}
