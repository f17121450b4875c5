import type { Communicator } from "../../src/comm/index.ts";

interface Message {
  numbers: Float64Array<ArrayBuffer>;
  length: number;
}

/** The same number. V8 would keep a whole one from a message as a double, and recompile all code that meets it. */
const asSmallInteger = (value: number): number => (Object.is(value | 0, value) ? value | 0 : value);

/** Records of numbers, saved up so that each rank is sent one message. */
export class RecordExchange {
  readonly #messages = new Map<number, Message>();

  get isEmpty(): boolean {
    return this.#messages.size === 0;
  }

  add(rank: number, ...record: number[]): void {
    const message = this.#withRoom(rank, record.length);
    for (let n = 0; n < record.length; n++) message.numbers[message.length++] = record[n];
  }

  /** Collective. Delivers every rank's records, and calls `read` once for each record that was sent to this rank. */
  exchange(comm: Communicator, read: (next: () => number, sender: number) => void): void {
    const outgoing = new Map(
      [...this.#messages].map(([rank, { numbers, length }]) => [rank, numbers.slice(0, length)]),
    );
    this.#messages.clear();
    for (const [sender, message] of comm.exchange(outgoing)) {
      let at = 0;
      const next = (): number => asSmallInteger(message[at++]);
      while (at < message.length) read(next, sender);
    }
  }

  #withRoom(rank: number, more: number): Message {
    let message = this.#messages.get(rank);
    if (!message) {
      message = { numbers: new Float64Array(0), length: 0 };
      this.#messages.set(rank, message);
    }
    if (message.length + more > message.numbers.length) {
      const larger = new Float64Array(2 * (message.length + more));
      larger.set(message.numbers);
      message.numbers = larger;
    }
    return message;
  }
}
