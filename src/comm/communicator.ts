import { ExactSum } from "../math/index.ts";
import { usersCallTo } from "../stack-traces.ts";
import { copyOf, decode, encode } from "./encoding.ts";
import { errorOf, type Failure, failureOf, rootCause, withUnevenCalls } from "./failure.ts";
import { Mailbox, type Request, type SendObserver } from "./mailbox.ts";
import { Tally, unevenCalls } from "./one-way-calls.ts";
import { limitTime } from "./time-limit.ts";
import { type MpiComm, type Payload, soloTransport, type Transport } from "./transport.ts";

/** The tag of all collectives. Ranks call them in the same order, and each message says which kind sent it. */
const COLLECTIVE = "c";

type Combine<Value> = (lower: Value, higher: Value) => Value;

const joined = <Value>(lower: Value[], higher: Value[]): Value[] => lower.concat(higher);

/** Of other functions, nothing says whether two ranks have the same one. */
function nameOf(combine: unknown): string | undefined {
  if (combine === Math.max) return "max";
  return combine === Math.min ? "min" : undefined;
}

function mapped<From, To>(request: Request<From>, convert: (value: From) => To): Request<To> {
  return { test: () => request.test(), wait: (meanwhile) => convert(request.wait(meanwhile)) };
}

/** Work that a group of ranks has begun together. */
export interface Attempt {
  /** The same ranks, on a communicator that lasts until `end`. */
  readonly comm: Communicator;
  /** Collective. Each rank gives its own failure, if any, and all learn the cause. */
  end(failure?: Failure): Failure | undefined;
}

/**
 * A group of ranks, on threads or MPI alike. Calls block as MPI's do. Every rank of the group makes each collective
 * call, in the same order, or gets an error. Values are anything that `structuredClone` copies, typed arrays included.
 *
 * Collectives are binomial trees of point-to-point messages. MPI's own cannot be left when a rank fails; these can.
 */
export class Communicator {
  readonly rank: number;
  readonly size: number;
  readonly #mailbox: Mailbox;
  /** Keeps this communicator's messages apart. A child's context extends its parent's. */
  readonly #context: string;
  /** Each member's rank in the whole job. */
  readonly #members: readonly number[];
  #children = 0;
  /** Part of each collective message. A child starts in the phase in which it was made. */
  #phase: number;
  /** Shared by all communicators of a scope. */
  #tally = new Tally();

  /** One rank alone, for using the library in a plain script. */
  static solo(): Communicator {
    return Communicator.over(soloTransport);
  }

  /** @internal */
  static over(transport: Transport): Communicator {
    const everyone = Array.from({ length: transport.size }, (_, rank) => rank);
    return new Communicator(new Mailbox(transport), "0", everyone, transport.rank, 0);
  }

  private constructor(mailbox: Mailbox, context: string, members: readonly number[], rank: number, phase: number) {
    this.#phase = phase;
    this.#mailbox = mailbox;
    this.#context = context;
    this.#members = members;
    this.rank = rank;
    this.size = members.length;
  }

  /** Sends a copy of `value` and returns at once. There is no need to wait for the request. Negative tags are ours. */
  isend(to: number, tag: number, value: unknown): Request<void> {
    return this.#send(to, tag, encode(value));
  }

  /** Receives are matched to the sends of one rank and tag in the order of both. */
  irecv<Value>(from: number, tag: number): Request<Value> {
    return mapped(this.#receive(from, tag), decode<Value>);
  }

  recv<Value>(from: number, tag: number): Value {
    return this.irecv<Value>(from, tag).wait();
  }

  /** Like `isend` without the copy: the array is given up, and must not be used again. */
  isendArray(to: number, tag: number, array: Float64Array<ArrayBuffer>): Request<void> {
    const isWhole = array.byteLength === array.buffer.byteLength;
    return this.#send(to, tag, isWhole ? new Uint8Array(array.buffer) : copyOf(array));
  }

  irecvArray(from: number, tag: number): Request<Float64Array<ArrayBuffer>> {
    return mapped(
      this.#receive(from, tag),
      (bytes) => new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8),
    );
  }

  /** @internal An array for `isendArray`, whose contents are arbitrary. */
  blankArray(length: number): Float64Array<ArrayBuffer> {
    return new Float64Array(this.#mailbox.buffers.take(8 * length) ?? new ArrayBuffer(8 * length));
  }

  /** @internal Gives up an array from `irecvArray`, for `blankArray` to hand out again. */
  recycle(array: Float64Array<ArrayBuffer>): void {
    this.#mailbox.buffers.give(array.buffer);
  }

  /** Collective. */
  barrier(): void {
    this.#allReduce("barrier", 0, Math.max);
  }

  /** Collective. Every rank gets the root's value; what the others pass is ignored. */
  broadcast<Value>(value: Value | undefined, root = 0): Value {
    this.#noteOneWay(this.broadcast);
    return this.#broadcast(`broadcast from rank ${this.#checked(root)}`, value, root);
  }

  /**
   * Collective. Combines the values in rank order; only rank 0 gets the result. `combine` must be exactly associative,
   * or the result will depend on the number of ranks: add with `sum` or `ExactSum`, not with `+`.
   */
  reduce<Value>(value: Value, combine: (lower: Value, higher: Value) => Value): Value | undefined {
    this.#noteOneWay(this.reduce);
    return this.#reduce(`reduce with ${nameOf(combine) ?? "a function"}`, value, combine);
  }

  /** Collective: `reduce`, with the result on every rank. */
  allReduce<Value>(value: Value, combine: (lower: Value, higher: Value) => Value): Value {
    return this.#allReduce(nameOf(combine) ?? "allReduce", value, combine);
  }

  /** Collective. Rank 0 gets every rank's value, in rank order. */
  gather<Value>(value: Value): Value[] | undefined {
    this.#noteOneWay(this.gather);
    return this.#reduce("gather", [value], joined);
  }

  /** Collective. */
  allGather<Value>(value: Value): Value[] {
    return this.#allReduce("allGather", [value], joined);
  }

  /** Collective. */
  min(value: number): number {
    return this.allReduce(value, Math.min);
  }

  /** Collective. */
  max(value: number): number {
    return this.allReduce(value, Math.max);
  }

  /**
   * Collective. The exact total, rounded once. For a result that does not depend on how cells are shared among ranks,
   * add them into an `ExactSum` and pass that.
   */
  sum(part: number | ExactSum): number {
    return this.sumEach([part])[0];
  }

  /** Collective: several sums in one round of messages. */
  sumEach(parts: readonly (number | ExactSum)[]): number[] {
    const packed = parts.map((part) => (part instanceof ExactSum ? part : new ExactSum().add(part)).pack());
    const merge = (a: number[], b: number[]): number[] => new ExactSum().merge(a).merge(b).pack();
    const kind = parts.length === 1 ? "sum" : `sumEach of ${parts.length}`;
    const totals = this.#reduce(kind, packed, (lower, higher) => lower.map((sum, n) => merge(sum, higher[n])));
    return this.#broadcast(
      kind,
      totals?.map((total) => new ExactSum().merge(total).value),
      0,
    );
  }

  /**
   * Collective. Gives each rank the arrays addressed to it, by sender, in rank order. The arrays are given up, as in
   * `isendArray`. Passing the `senders` to expect saves the log2(size) rounds that finding them takes.
   */
  exchange(
    outgoing: ReadonlyMap<number, Float64Array<ArrayBuffer>>,
    senders: readonly number[] = this.#findSenders([...outgoing.keys()]),
  ): Map<number, Float64Array<ArrayBuffer>> {
    const sends = [...outgoing].map(([to, array]) => this.isendArray(to, -1, array));
    const incoming = new Map(senders.map((from) => [from, this.irecvArray(from, -1).wait()]));
    for (const send of sends) send.wait();
    return incoming;
  }

  /** @internal Collective. `exchange` for any values. This rank's own is not copied. */
  exchangeValues<Value>(outgoing: ReadonlyMap<number, Value>): Value[] {
    const senders = this.#findSenders([...outgoing.keys()]);
    const sends = [...outgoing].flatMap(([to, value]) => (to === this.rank ? [] : this.isend(to, -1, value)));
    const incoming = senders.map((from) =>
      from === this.rank ? (outgoing.get(from) as Value) : this.recv<Value>(from, -1),
    );
    for (const send of sends) send.wait();
    return incoming;
  }

  /** Collective. Ranks of one colour form a new communicator, ordered by key and then by rank. */
  split(colour: number, key = 0): Communicator {
    const group = this.#allReduce("split", [[colour, key]], joined)
      .map(([itsColour, itsKey], rank) => ({ itsColour, itsKey, rank }))
      .filter(({ itsColour }) => itsColour === colour)
      .sort((a, b) => a.itsKey - b.itsKey)
      .map(({ rank }) => rank);
    const members = group.map((rank) => this.#members[rank]);
    return this.#child(`${this.#nextContext()}/${colour}`, members, group.indexOf(this.rank));
  }

  /** Collective, though it sends nothing. The same ranks, with messages that never meet this communicator's. */
  duplicate(): Communicator {
    return this.#child(this.#nextContext(), this.#members, this.rank);
  }

  /**
   * Collective. Runs `work` on a communicator of its own. If it throws on any rank, ranks that wait for that one are
   * released, and the same error is thrown on all. This communicator is then still fit for use.
   */
  together<Result>(work: (comm: Communicator) => Result): Result {
    const attempt = this.begin();
    let result: Result | undefined;
    let failure: Failure | undefined;
    try {
      result = work(attempt.comm);
    } catch (error) {
      failure = failureOf(error, this.#mailbox.transport.rank);
    }
    failure = attempt.end(failure);
    if (failure) throw errorOf(failure);
    return result as Result;
  }

  /** Collective. Runs `work` on rank 0 alone, as for reading a small file, and gives all its result or its error. */
  fromRoot<Result>(work: () => Result): Result {
    return this.together((comm) => comm.#broadcast("fromRoot", comm.rank === 0 ? work() : undefined, 0));
  }

  /** @internal Collective. The same ranks in the same order, on a new `MPI_Comm`. Undefined if they are threads. */
  toMpi(): MpiComm | undefined {
    // MPI's own collectives cannot be left, so a rank that has failed must be found before them.
    this.barrier();
    return this.#mailbox.transport.mpiCommOf?.(this.#members);
  }

  /** @internal The two halves of `together`, for work that is asynchronous. */
  begin(): Attempt {
    const comm = this.duplicate();
    const verdict = this.duplicate();
    comm.#tally = new Tally();
    this.#mailbox.enter(comm.#context);
    return {
      comm,
      end: (failure) => {
        // Ranks that are out of step have failed, even if the work caught the error.
        const broken = this.#mailbox.leave();
        const own = failure ?? (broken && failureOf(broken, this.#mailbox.transport.rank));
        const cause = verdict.#agreeOn(own, comm.#tally);
        this.#mailbox.discard(comm.#context);
        return cause;
      },
    };
  }

  /**
   * @internal Collective, though it sends nothing. Called where a user's code has returned to ours: a collective call
   * that some rank made too many of is then an error, and is not paired with our next one of the same kind.
   */
  nextPhase(): void {
    this.#phase++;
  }

  /** @internal For a rank that is waiting for something other than a message. It throws if a peer has failed or ended. */
  expect(peer: number): void {
    this.#mailbox.expect(this.#members[this.#checked(peer)]);
  }

  /** @internal From now on it is told of each message that this rank sends, on any communicator. */
  observeSends(observer: SendObserver): void {
    this.#mailbox.onSend = observer;
  }

  /** @internal Runs `work` on this rank, and stops it with an error if it takes longer than so many seconds. */
  within<Result>(seconds: number, work: () => Result): Result {
    return seconds === Infinity ? work() : limitTime(this.#mailbox, seconds, work);
  }

  /** Collective. Why a scope has failed, if it has. A collective's message that no rank has received is a failure too. */
  #agreeOn(own: Failure | undefined, { balance, calls }: Tally): Failure | undefined {
    const [cause, unreceived] = this.allReduce<[Failure | undefined, number]>([own, balance], (lower, higher) => [
      rootCause(lower[0], higher[0]),
      lower[1] + higher[1],
    ]);
    if (cause ? !cause.disagreement : unreceived === 0) return cause;
    return withUnevenCalls(cause, unevenCalls(this.allGather([this.#mailbox.transport.rank, calls])));
  }

  #noteOneWay(method: CallableFunction): void {
    const call = this.size > 1 ? usersCallTo(method) : undefined;
    if (call) this.#tally.noteCall(this.#context, this.size, call);
  }

  #child(context: string, members: readonly number[], rank: number): Communicator {
    const child = new Communicator(this.#mailbox, context, members, rank, this.#phase);
    child.#tally = this.#tally;
    return child;
  }

  #broadcast<Value>(kind: string, value: Value | undefined, root: number): Value {
    if (this.size === 1) return value as Value;
    const place = (this.rank - root + this.size) % this.size;
    const rankAt = (other: number): number => (other + root) % this.size;
    let span = 1;
    while (span < this.size && (place & span) === 0) span *= 2;
    const payload = place === 0 ? encode(value) : this.#receive(rankAt(place - span), COLLECTIVE, kind).wait();
    const sends: Request<void>[] = [];
    for (span >>= 1; span > 0; span >>= 1) {
      if (place + span < this.size) sends.push(this.#send(rankAt(place + span), COLLECTIVE, copyOf(payload), kind));
    }
    for (const send of sends) send.wait();
    return place === 0 ? (value as Value) : decode<Value>(payload);
  }

  #reduce<Value>(kind: string, value: Value, combine: Combine<Value>): Value | undefined {
    let result = value;
    for (let span = 1; span < this.size; span *= 2) {
      if (this.rank & span) {
        this.#send(this.rank - span, COLLECTIVE, encode(result), kind);
        return undefined;
      }
      if (this.rank + span < this.size) {
        result = combine(result, decode<Value>(this.#receive(this.rank + span, COLLECTIVE, kind).wait()));
      }
    }
    return result;
  }

  #allReduce<Value>(kind: string, value: Value, combine: Combine<Value>): Value {
    return this.#broadcast(kind, this.#reduce(kind, value, combine), 0);
  }

  /** Bruck's routing: a notice travels the binary digits of the distance to its destination, one digit a round. */
  #findSenders(destinations: readonly number[]): number[] {
    let notices = destinations.map((to) => ({ from: this.rank, to: this.#checked(to) }));
    for (let span = 1; span < this.size; span *= 2) {
      const moves = ({ to }: { to: number }): boolean => (((to - this.rank + this.size) % this.size) & span) !== 0;
      this.#send((this.rank + span) % this.size, COLLECTIVE, encode(notices.filter(moves)));
      const arrived = decode<typeof notices>(
        this.#receive((this.rank - span + this.size) % this.size, COLLECTIVE).wait(),
      );
      notices = notices.filter((notice) => !moves(notice)).concat(arrived);
    }
    return notices.map(({ from }) => from).sort((a, b) => a - b);
  }

  #nextContext(): string {
    return `${this.#context}.${this.#children++}`;
  }

  #checked(rank: number): number {
    if (this.#members[rank] === undefined) throw new RangeError(`there is no rank ${rank} among ${this.size}`);
    return rank;
  }

  /** Collectives and our own tags, which are negative, must agree on the call. Users' tags are theirs to match. */
  #labelOf(tag: number | typeof COLLECTIVE, kind: string): string {
    return tag === COLLECTIVE || tag < 0 ? `${kind}@${this.#phase}` : "";
  }

  #send(to: number, tag: number | typeof COLLECTIVE, payload: Payload, kind = "exchange"): Request<void> {
    const peer = this.#members[this.#checked(to)];
    const label = this.#labelOf(tag, kind);
    const request = this.#mailbox.send(peer, `${this.#context}:${tag}`, payload, label);
    if (label) this.#tally.balance++;
    return request;
  }

  #receive(from: number, tag: number | typeof COLLECTIVE, kind = "exchange"): Request<Payload> {
    const peer = this.#members[this.#checked(from)];
    const label = this.#labelOf(tag, kind);
    const request = this.#mailbox.receive(peer, `${this.#context}:${tag}`, label);
    if (label) this.#tally.balance--;
    return request;
  }
}
