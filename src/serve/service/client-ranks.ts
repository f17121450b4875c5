/** The ranks of a client that call this process, and what each has sent that no receiver has taken yet. */
import { type Channel, ProtocolError } from "../../attach/index.ts";
import { InputError } from "../../errors.ts";
import { SharedPool } from "../../sidecar/service.ts";
import { type Join, LONGEST_QUIET } from "../messages.ts";
import { mistakeIn, type Received, type ServerMessage } from "../protocol.ts";
import { ClientReader } from "./client-reader.ts";
import { SharedMemory } from "./shared-memory.ts";

/** After one rank has gone or failed, how long the others have to deliver what they had sent. */
const SETTLING_MS = 5000;

/** A client waits for an answer after a few messages, or after a quiet stretch of steps. */
const MOST_WAITING = LONGEST_QUIET + 16;

interface ClientRank {
  readonly rank: number;
  readonly channel: Channel;
  readonly memory: SharedMemory | undefined;
  readonly inbox: Received[];
  /** Why no more will come. */
  end: Error | undefined;
}

export class ClientRanks {
  readonly #mostBytes: number;
  readonly #onMessage: (message: Received) => void;
  readonly #pool = new SharedPool();
  readonly #ranks = new Map<number, ClientRank>();
  #first: Join | undefined;
  /** Why no more will come from any rank. */
  #end: Error | undefined;
  #isDismissed = false;
  #wake: () => void = () => undefined;

  constructor(mostBytes: number, onMessage: (message: Received) => void) {
    this.#mostBytes = mostBytes;
    this.#onMessage = onMessage;
  }

  get hasJoined(): boolean {
    return this.#first !== undefined;
  }

  /** For a peer that has proved itself. Until it has joined, nothing that it does affects the run. */
  admit(channel: Channel): void {
    let own: ClientRank | undefined;
    const deliver = (message: Received): void => {
      if (own) this.#hold(own, message);
      else if (message.type === "join") own = this.#join(channel, message);
      else throw new ProtocolError("it did not begin by joining");
      this.#wake();
    };
    channel.streamTo(new ClientReader({ pool: this.#pool, mostBytes: this.#mostBytes, deliver }));
  }

  async next(ranks: readonly number[]): Promise<Received[]> {
    for (;;) {
      const awaited = ranks.filter((rank) => !this.#ranks.get(rank)?.inbox.length);
      if (awaited.length === 0) return ranks.map((rank) => this.#ranks.get(rank)?.inbox.shift() as Received);
      // No later step can be whole, and the ranks that are awaited may themselves be waiting for the one that failed.
      for (const { rank, inbox } of this.#ranks.values())
        if (inbox[0]?.type === "fail") throw mistakeIn(inbox[0], rank);
      const end = this.#end ?? awaited.map((rank) => this.#ranks.get(rank)?.end).find((reason) => reason);
      if (end) throw end;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  send(message: ServerMessage): void {
    this.#ranks.get(0)?.channel.send(message);
  }

  /** Nothing more will come, from ranks that have joined or from others. */
  giveUp(reason: Error): void {
    this.#end ??= reason;
    this.#wake();
  }

  dismiss(reason: string | null): void {
    this.#isDismissed = true;
    for (const { channel } of this.#ranks.values()) channel.close(reason);
  }

  /** Once no receiver can read any more. */
  freeMemory(): void {
    for (const { memory } of this.#ranks.values()) memory?.close();
  }

  #join(channel: Channel, join: Join): ClientRank {
    const { rank, ranks, session } = join;
    const first = this.#first ?? join;
    if (this.#isDismissed || session !== first.session)
      throw new ProtocolError("the server has a simulation already; an MPI code must connect with its communicator");
    if (rank >= ranks || ranks !== first.ranks || this.#ranks.has(rank))
      throw new ProtocolError(
        `it joins as rank ${rank} of ${ranks}, and another has joined as ${first.rank} of ${first.ranks}`,
      );
    const own: ClientRank = { rank, channel, memory: SharedMemory.create(), inbox: [join], end: undefined };
    this.#first = first;
    this.#ranks.set(rank, own);
    channel.send({ type: "welcome", memory: own.memory?.token } satisfies ServerMessage);
    void channel.closed.then(({ reason, isFault }) => {
      const who = ranks > 1 ? `rank ${rank} of the simulation` : "the simulation";
      const isGone = !isFault || reason.startsWith("the connection closed");
      const end = isGone
        ? new Error(`${who} has gone without finishing`)
        : new InputError(`${who} is refused: ${reason}`);
      own.end = end;
      own.memory?.unlink();
      if (own.inbox.at(-1)?.type !== "finish") setTimeout(() => this.giveUp(end), SETTLING_MS).unref();
      this.#wake();
    });
    return own;
  }

  #hold({ rank, inbox, memory }: ClientRank, message: Received): void {
    memory?.unlink();
    if (inbox.length >= MOST_WAITING) throw new ProtocolError("it goes on sending, and waits for no answer");
    const isShared = message.type === "offer" && message.shared;
    if (isShared && !memory) throw new ProtocolError("it offers its arrays in shared memory, and was given none");
    inbox.push(isShared ? { ...message, file: memory?.descriptor } : message);
    if (message.type === "fail") setTimeout(() => this.#fail(mistakeIn(message, rank)), SETTLING_MS).unref();
    this.#onMessage(message);
  }

  /** For a failure that no receiver has come to, since it lies behind other messages or this one waits for another. */
  #fail(mistake: Error): void {
    if (this.#isDismissed) return;
    this.giveUp(mistake);
    this.dismiss(mistake.message);
  }
}
