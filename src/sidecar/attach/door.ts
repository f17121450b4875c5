/** A port on which a process of the run listens for readers. */
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { hostname } from "node:os";
import { type Address, type Answerer, Channel } from "./channel.ts";
import { challenge, type Terms } from "./handshake.ts";

/** Of connections that have yet to prove themselves, the oldest goes when there are more than this. */
const MOST_STRANGERS = 256;

export const isEveryInterface = (host: string): boolean => host === "0.0.0.0" || host === "::";

export interface Doorkeeper extends Terms {
  /** Gives what answers the calls of a peer that has proved itself. */
  admit(channel: Channel): Answerer;
  /** A connection was closed for this fault. */
  warn(peer: string, reason: string): void;
}

export class Door {
  readonly #keeper: Doorkeeper;
  readonly #server = createServer((socket) => this.#greet(socket));
  readonly #strangers = new Set<Socket>();
  readonly #admitted = new Set<Channel>();

  constructor(keeper: Doorkeeper) {
    this.#keeper = keeper;
  }

  /** Port 0 is any that is free. Gives the address to call. */
  async open({ host, port }: Address): Promise<Address> {
    await once(this.#server.listen({ host, port }), "listening");
    // A connection that cannot be accepted, for want of descriptors, is no reason to end the run.
    this.#server.on("error", (error) => this.#keeper.warn("a peer", error.message));
    const bound = this.#server.address() as AddressInfo;
    return { host: isEveryInterface(host) ? hostname() : bound.address, port: bound.port };
  }

  close(farewell: unknown): void {
    this.#server.close();
    for (const socket of this.#strangers) socket.destroy();
    for (const channel of this.#admitted) channel.close(farewell);
  }

  #greet(socket: Socket): void {
    const keeper = this.#keeper;
    const peer = socket.remoteAddress ?? "a peer";
    const channel = new Channel(socket, 1000 * keeper.idleSeconds);
    const [oldest] = this.#strangers.add(socket);
    if (this.#strangers.size > MOST_STRANGERS && this.#strangers.delete(oldest)) oldest.destroy();
    socket.on("close", () => this.#strangers.delete(socket));
    challenge(channel, socket.localPort ?? 0, keeper, () => {
      this.#strangers.delete(socket);
      this.#admitted.add(channel);
      return keeper.admit(channel);
    });
    void channel.closed.then(({ reason, isFault }) => {
      this.#admitted.delete(channel);
      if (isFault) keeper.warn(peer, reason);
    });
  }
}
