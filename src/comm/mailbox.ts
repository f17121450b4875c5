/**
 * One rank's matching of messages to receives, and its only place of waiting.
 *
 * It is also why no rank hangs when another fails. Work runs in nested scopes. A rank that has waited a while asks the
 * peer to say when it leaves any scope that the waiter is in. Messages keep their order, so if that notice comes
 * before the awaited message, the message will never come, and the wait throws.
 */
import { Spares } from "./spares.ts";
import type { Message, Payload, Transport } from "./transport.ts";

/** Thrown on a rank whose peer has failed or finished without sending what it was waiting for. */
export class AbandonedError extends Error {
  override name = "AbandonedError";
}

/** Thrown on a rank that communicates after its work's time limit. */
export class TimeLimitError extends Error {}

/** An operation under way. */
export interface Request<Result> {
  /** Whether `wait` would return at once. */
  test(): boolean;
  /** `meanwhile` is called every few milliseconds for as long as it has to wait. */
  wait(meanwhile?: () => void): Result;
}

/** `to` is a rank of the whole job, and the channel ends in a colon and the tag. */
export type SendObserver = (to: number, channel: string, bytes: number) => void;

interface Receive {
  payload?: Payload;
}

interface Scope {
  readonly id: string;
  readonly asked: Set<number>;
  readonly left: Set<number>;
}

const WATCH = "watch ";
const LEFT = "left ";
const PATIENCE_MS = 20;

function takeFirst<Item>(queues: Map<string, Item[]>, key: string): Item | undefined {
  const queue = queues.get(key);
  if (queue?.length === 1) queues.delete(key);
  return queue?.shift();
}

function append<Key, Item>(queues: Map<Key, Item[]>, key: Key, item: Item): void {
  const queue = queues.get(key);
  if (queue) queue.push(item);
  else queues.set(key, [item]);
}

export class Mailbox {
  readonly transport: Transport;
  readonly spares = new Spares();
  readonly #unclaimed = new Map<string, Payload[]>();
  readonly #posted = new Map<string, Receive[]>();
  readonly #scopes: Scope[] = [];
  /** By scope, the ranks to tell when this one leaves it. */
  readonly #watchers = new Map<string, number[]>();
  #lastLeft = "";
  /** In milliseconds since 1970. After it, every send and every wait throws. */
  deadline = Infinity;
  onSend: SendObserver | undefined;

  constructor(transport: Transport) {
    this.transport = transport;
  }

  send(to: number, channel: string, payload: Payload): Request<void> {
    this.#checkDeadline();
    this.onSend?.(to, channel, payload.length);
    let sent = (): boolean => true;
    if (to === this.transport.rank) this.#deliver({ from: to, channel, payload });
    else sent = this.transport.send(to, channel, payload);
    return { test: () => this.#test(sent), wait: (meanwhile) => this.#waitUntil(sent, meanwhile) };
  }

  receive(from: number, channel: string): Request<Payload> {
    const key = `${channel}<${from}`;
    const receive: Receive = { payload: takeFirst(this.#unclaimed, key) };
    if (!receive.payload) append(this.#posted, key, receive);
    const arrived = (): boolean => receive.payload !== undefined;
    return {
      test: () => this.#test(arrived),
      wait: (meanwhile) => {
        this.#waitUntil(arrived, meanwhile, from);
        return receive.payload as Payload;
      },
    };
  }

  enter(id: string): void {
    this.#scopes.push({ id, asked: new Set(), left: new Set() });
  }

  /** Leaves the innermost scope. This rank will send nothing more in it. */
  leave(): void {
    const { id } = this.#scopes.pop() as Scope;
    this.#lastLeft = id;
    for (const watcher of this.#watchers.get(id) ?? []) this.#notify(watcher, LEFT + id);
    this.#watchers.delete(id);
  }

  /** Runs `work`, and then leaves any scopes that it was in when it was interrupted. */
  unwinding<Result>(work: () => Result): Result {
    const depth = this.#scopes.length;
    try {
      return work();
    } finally {
      while (this.#scopes.length > depth) this.leave();
    }
  }

  /** For a rank that is waiting elsewhere. It throws once a peer has left a scope that this rank is in. */
  expect(peer: number): void {
    this.#test(() => false);
    this.#watch(peer);
  }

  /** Frees whatever was sent or awaited, and never matched, in a scope that all its ranks have left. */
  discard(id: string): void {
    for (const queues of [this.#unclaimed, this.#posted]) {
      for (const key of queues.keys()) if (key.startsWith(`${id}:`) || key.startsWith(`${id}.`)) queues.delete(key);
    }
  }

  #notify(to: number, notice: string): void {
    this.transport.send(to, notice, new Uint8Array(new ArrayBuffer(0)));
  }

  #checkDeadline(): void {
    if (this.deadline < Infinity && Date.now() > this.deadline) throw new TimeLimitError();
  }

  #test(done: () => boolean): boolean {
    this.#checkDeadline();
    for (let message = this.transport.poll(); message; message = this.transport.poll()) this.#deliver(message);
    return done();
  }

  #waitUntil(done: () => boolean, meanwhile?: () => void, sender?: number): void {
    if (done()) return;
    const start = performance.now();
    while (!this.#test(done)) {
      const waited = performance.now() - start;
      if (sender !== undefined && waited > PATIENCE_MS) this.#watch(sender);
      meanwhile?.();
      this.transport.idle(waited);
    }
  }

  #watch(sender: number): void {
    const { rank } = this.transport;
    for (const { id, asked, left } of this.#scopes) {
      if (sender === rank || left.has(sender)) {
        throw new AbandonedError(
          `rank ${rank} waits for a message that rank ${sender} never sent; every rank must make each collective call`,
        );
      }
      if (!asked.has(sender)) this.#notify(sender, WATCH + id);
      asked.add(sender);
    }
  }

  #deliver({ from, channel, payload }: Message): void {
    if (channel.startsWith(WATCH)) {
      const id = channel.slice(WATCH.length);
      if (id === this.#lastLeft) this.#notify(from, LEFT + id);
      else append(this.#watchers, id, from);
    } else if (channel.startsWith(LEFT)) {
      this.#scopes.find(({ id }) => LEFT + id === channel)?.left.add(from);
    } else {
      const key = `${channel}<${from}`;
      const receive = takeFirst(this.#posted, key);
      if (receive) receive.payload = payload;
      else append(this.#unclaimed, key, payload);
    }
  }
}
