/** The seam between communicators and whatever carries their bytes. */

/** Bytes that start at an 8-byte boundary of a buffer that nobody else uses. */
export type Payload = Uint8Array<ArrayBuffer>;

export interface Message {
  readonly from: number;
  readonly channel: string;
  readonly payload: Payload;
}

/** An `MPI_Comm`, for native code that a rank calls. */
export interface MpiComm {
  /** A pointer in Open MPI, and an integer in MPICH and its derivatives. */
  readonly handle: bigint | number;
  /** The MPI library that it belongs to, as a name or path to load. */
  readonly library: string;
}

/** Carries messages between the ranks of one job. Those from one rank to another arrive in the order sent. */
export interface Transport {
  readonly rank: number;
  readonly size: number;
  /** Takes the payload for good and returns at once. The result says whether the bytes have left this rank. */
  send(to: number, channel: string, payload: Payload): () => boolean;
  /** Moves data along, and gives the next message that has arrived whole, if any. */
  poll(): Message | undefined;
  /** Pauses a rank that has found nothing to do for `waitedMs`. It returns within a few milliseconds. */
  idle(waitedMs: number): void;
  /** Collective over these ranks. Only MPI has it. */
  mpiCommOf?(ranks: readonly number[]): MpiComm;
  close(): void;
}

/** A rank with a core to itself spins this long before it sleeps, since most waits are shorter than a wake-up. */
export const SPIN_MS = 2;

/** One rank alone. Its messages to itself never reach the transport, so any wait would be for ever. */
export const soloTransport: Transport = {
  rank: 0,
  size: 1,
  send: () => () => true,
  poll: () => undefined,
  idle: () => {
    throw new Error("the only rank is waiting for a message that it never sent");
  },
  close: () => undefined,
};
