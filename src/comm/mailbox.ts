/**
 * One rank's matching of messages to receives, and its only place of waiting.
 *
 * It is also why no rank hangs when another fails. Work runs in nested scopes. A rank that has waited a while asks the
 * peer to say when it leaves any scope that the waiter is in. Messages keep their order, so if that notice comes
 * before the awaited message, the message will never come, and the wait throws.
 * Ranks that wait for each other are found by `deadlock.ts`.
 */

import { BufferPool, MESSAGE_POOL } from "./buffer-pool.ts";
import { CycleSearch, PROBE_AFTER_MS, type Probe } from "./deadlock.ts";
import { decode, encode } from "./encoding.ts";
import type { Message, Payload, Transport } from "./transport.ts";
import { AbandonedError, DeadlockError, MismatchError, type WaitError } from "./wait-errors.ts";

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

interface Arrival {
  readonly payload: Payload;
  /** The collective call that sent it, or nothing. It travels after the channel, and takes no part in the matching. */
  readonly label: string;
}

interface Receive {
  arrival?: Arrival;
}

interface Scope {
  readonly id: string;
  readonly asked: Set<number>;
  readonly left: Set<number>;
  /** Once its ranks are known to be out of step, no later message in it can be trusted. */
  broken?: WaitError;
}

const WATCH = "watch ";
const LEFT = "left ";
const PROBE = "probe";
const BEFORE_LABEL = "|";
const PATIENCE_MS = 20;

/** A label is a kind of call, then "@" and the number of the phase that it is made in. */
function describeMismatch(rank: number, label: string, sender: number, itsLabel: string): string {
  const [kind] = label.split("@");
  const [itsKind] = itsLabel.split("@");
  return kind === itsKind
    ? `ranks ${rank} and ${sender} have made different numbers of collective calls`
    : `rank ${rank} calls ${kind} where rank ${sender} calls ${itsKind}`;
}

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
  readonly buffers = new BufferPool(MESSAGE_POOL);
  readonly #unclaimed = new Map<string, Arrival[]>();
  readonly #posted = new Map<string, Receive[]>();
  readonly #scopes: Scope[] = [];
  /** By scope, the ranks to tell when this one leaves it. */
  readonly #watchers = new Map<string, number[]>();
  #lastLeft = "";
  /** Those that have come since the present wait began. */
  readonly #probes: Probe[] = [];
  #waits = 0;
  /** In milliseconds since 1970. After it, every send and every wait throws. */
  deadline = Infinity;
  onSend: SendObserver | undefined;

  constructor(transport: Transport) {
    this.transport = transport;
  }

  send(to: number, channel: string, payload: Payload, label = ""): Request<void> {
    this.#checkDeadline();
    this.#checkScopes();
    this.onSend?.(to, channel, payload.length);
    const labelled = label ? channel + BEFORE_LABEL + label : channel;
    let sent = (): boolean => true;
    if (to === this.transport.rank) this.#deliver({ from: to, channel: labelled, payload });
    else sent = this.transport.send(to, labelled, payload);
    return { test: () => this.#test(sent), wait: (meanwhile) => this.#waitUntil(sent, meanwhile) };
  }

  /** Its wait throws if the message was sent with another label. */
  receive(from: number, channel: string, label = ""): Request<Payload> {
    this.#checkScopes();
    const key = `${channel}<${from}`;
    const receive: Receive = { arrival: takeFirst(this.#unclaimed, key) };
    if (!receive.arrival) append(this.#posted, key, receive);
    const arrived = (): boolean => receive.arrival !== undefined;
    return {
      test: () => this.#test(arrived),
      wait: (meanwhile) => {
        this.#waitUntil(arrived, meanwhile, from);
        const arrival = receive.arrival as Arrival;
        if (arrival.label === label) return arrival.payload;
        return this.#break(new MismatchError(describeMismatch(this.transport.rank, label, from, arrival.label)));
      },
    };
  }

  enter(id: string): void {
    this.#scopes.push({ id, asked: new Set(), left: new Set() });
  }

  /** Leaves the innermost scope. This rank will send nothing more in it. Gives what broke it, if anything did. */
  leave(): WaitError | undefined {
    const { id, broken } = this.#scopes.pop() as Scope;
    this.#lastLeft = id;
    for (const watcher of this.#watchers.get(id) ?? []) this.#notify(watcher, LEFT + id);
    this.#watchers.delete(id);
    return broken;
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

  #checkScopes(): void {
    for (const { broken } of this.#scopes) if (broken) throw broken;
  }

  #break(error: WaitError): never {
    const scope = this.#scopes.at(-1);
    if (scope) scope.broken ??= error;
    throw error;
  }

  #test(done: () => boolean): boolean {
    this.#checkDeadline();
    for (let message = this.transport.poll(); message; message = this.transport.poll()) this.#deliver(message);
    return done();
  }

  #waitUntil(done: () => boolean, meanwhile?: () => void, sender?: number): void {
    if (done()) return;
    const start = performance.now();
    let search: CycleSearch | undefined;
    this.#probes.length = 0;
    while (!this.#test(done)) {
      const waited = performance.now() - start;
      if (sender !== undefined && (waited > PATIENCE_MS || this.#probes.length > 0)) {
        // This comes first, so that a wait which the end of a scope will release is not taken for part of a cycle.
        this.#watch(sender);
        search ??= this.#newSearch(sender, meanwhile);
        if (search) this.#advance(search, waited);
      }
      meanwhile?.();
      this.transport.idle(waited);
    }
  }

  /** A wait with a `meanwhile` might be ended by that. One outside all scopes is for a job's ranks to end. */
  #newSearch(sender: number, meanwhile: (() => void) | undefined): CycleSearch | undefined {
    if (meanwhile || this.#scopes.length === 0) return undefined;
    const wait = { rank: this.transport.rank, number: this.#waits++ };
    return new CycleSearch(wait, sender, (to, probe) => this.transport.send(to, PROBE, encode(probe)));
  }

  #advance(search: CycleSearch, waited: number): void {
    if (waited > PROBE_AFTER_MS) search.probe();
    for (const probe of this.#probes.splice(0)) {
      if (search.handle(probe)) this.#break(new DeadlockError("ranks wait for each other, and none can go on"));
    }
  }

  #watch(sender: number): void {
    const { rank } = this.transport;
    for (const { id, asked, left } of this.#scopes) {
      if (sender === rank || left.has(sender)) {
        throw new AbandonedError(`rank ${rank} waits for a message that rank ${sender} never sent`);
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
    } else if (channel === PROBE) this.#probes.push(decode(payload));
    else {
      const end = channel.indexOf(BEFORE_LABEL);
      const key = `${end < 0 ? channel : channel.slice(0, end)}<${from}`;
      const arrival = { payload, label: end < 0 ? "" : channel.slice(end + 1) };
      const receive = takeFirst(this.#posted, key);
      if (receive) receive.arrival = arrival;
      else append(this.#unclaimed, key, arrival);
    }
  }
}
