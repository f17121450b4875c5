/** The simulation, as the receiving ranks see it. Its rank 0 speaks for all, and every rank sends its own data. */
import { writeSecret } from "../../attach/index.ts";
import type { Communicator, ServiceClient } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { formatSeconds } from "../../quantities.ts";
import type { Run } from "../../run/index.ts";
import { CONTACT_FILES, mistakeIn, type Received, receiverOf, SERVE, type ServerMessage } from "../protocol.ts";

type Kind = Received["type"];

/** A message, with the client's rank that sent it. */
export type From<Type extends Kind> = Extract<Received, { type: Type }> & { readonly rank: number };

export class Client {
  /** Called on rank 0 every few milliseconds while it waits. It may throw. */
  onIdle: () => void = () => undefined;
  readonly #comm: Communicator;
  readonly #service: ServiceClient;
  /** Those of the client's ranks that call this one. */
  #own: readonly number[] = [];

  constructor({ job, group }: Run) {
    this.#comm = group.comm;
    this.#service = job.service;
  }

  /** Collective. Listens, says where in the run's folder, and waits until every rank of a simulation has joined. */
  meet({ job }: Run, waitSeconds: number): void {
    const comm = this.#comm;
    const host = this.#service.call(SERVE);
    job.makeFolder(comm);
    comm.fromRoot(() => writeSecret(job.outDir, CONTACT_FILES));
    const listeners = comm.allGather(host.listen(comm.rank));
    comm.fromRoot(() => host.announce(listeners));

    const deadline = performance.now() + 1000 * waitSeconds;
    const checkSignal = (): void => {
      if (job.isSignalled()) throw new Error("the server was stopped before the simulation's first step");
    };
    this.onIdle = () => {
      checkSignal();
      if (performance.now() > deadline)
        throw new InputError(
          `no simulation has called in ${formatSeconds(waitSeconds)}; start it with BOXCAR_SERVER=${job.outDir}, or give a longer --wait`,
        );
    };
    const { ranks, session } = this.fromFirst("join");
    this.onIdle = checkSignal;
    this.#own = [...Array(ranks).keys()].filter((rank) => receiverOf(rank, ranks, comm.size) === comm.rank);
    const stranger = this.fromOthers("join").find((join) => join.session !== session);
    if (stranger) throw new InputError("two simulations have called at once; give each a server of its own");
  }

  /** Collective. The next message of the client's rank 0, which must be of one of these types. */
  fromFirst<Type extends Kind>(...types: Type[]): From<Type> {
    const comm = this.#comm;
    return comm.broadcast(comm.rank === 0 ? this.#next([0], types)[0] : undefined);
  }

  /** The next message of each of this rank's clients. */
  fromEach<Type extends Kind>(type: Type): From<Type>[] {
    return this.#next(this.#own, [type]);
  }

  /** The same, after `fromFirst` has given that of rank 0. */
  fromOthers<Type extends Kind>(type: Type): From<Type>[] {
    const others = this.#own.filter((rank) => rank > 0);
    return this.#next(others, [type]);
  }

  /** Only rank 0's messages count. */
  send(message: ServerMessage): void {
    if (this.#comm.rank === 0) this.#service.notify(SERVE).send(message);
  }

  /** Without a reason, the client has finished in good order. */
  dismiss(reason: string | null): void {
    this.#service.notify(SERVE).dismiss(reason);
  }

  #next<Type extends Kind>(ranks: readonly number[], types: readonly Type[]): From<Type>[] {
    const onIdle = (): void => (this.#comm.rank === 0 ? this.onIdle() : this.#comm.expect(0));
    const messages = ranks.length > 0 ? this.#service.call(SERVE, onIdle).next(ranks) : [];
    return messages.map((message, n) => {
      const who = `rank ${ranks[n]} of the simulation`;
      if (message.type === "fail") throw mistakeIn(message, ranks[n]);
      if (!types.includes(message.type as Type))
        throw new InputError(`${who} sent "${message.type}", where "${types.join('" or "')}" was due`);
      return { ...message, rank: ranks[n] } as From<Type>;
    });
  }
}
