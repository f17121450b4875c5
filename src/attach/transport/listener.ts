/** A port on which a process of the run listens for readers. */

import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { hostname } from "node:os";
import { type Address, type CallHandler, Channel } from "./channel.ts";
import { challenge, type Terms } from "./handshake.ts";

/** Of connections that have yet to prove themselves, the oldest goes when there are more than this. */
const MOST_UNPROVEN = 256;

export const isEveryInterface = (host: string): boolean => host === "0.0.0.0" || host === "::";

export interface ListenerOptions extends Terms {
  /** Gives what answers the calls of a peer that has proved itself. */
  admit(channel: Channel): CallHandler;
  /** A connection was closed for this fault. */
  warn(peer: string, reason: string): void;
}

/** Other users must not be able to fill the log. */
const MOST_WARNINGS = 20;

export function limitedWarnings(say: (text: string) => void): ListenerOptions["warn"] {
  let warnings = 0;
  return (peer, reason) => {
    const last = ++warnings === MOST_WARNINGS ? "; no more of these will be shown" : "";
    if (warnings <= MOST_WARNINGS) say(`warning: closed the connection from ${peer}: ${reason}${last}`);
  };
}

export class Listener {
  readonly #options: ListenerOptions;
  readonly #server = createServer((socket) => this.#accept(socket));
  readonly #unproven = new Set<Socket>();
  readonly #admitted = new Set<Channel>();

  constructor(options: ListenerOptions) {
    this.#options = options;
  }

  /** Port 0 is any that is free. Gives the address to call. */
  async open({ host, port }: Address): Promise<Address> {
    await once(this.#server.listen({ host, port }), "listening");
    // A connection that cannot be accepted, for want of descriptors, is no reason to end the run.
    this.#server.on("error", (error) => this.#options.warn("a peer", error.message));
    const bound = this.#server.address() as AddressInfo;
    return { host: isEveryInterface(host) ? hostname() : bound.address, port: bound.port };
  }

  close(closing: unknown): void {
    this.#server.close();
    for (const socket of this.#unproven) socket.destroy();
    for (const channel of this.#admitted) channel.close(closing);
  }

  #accept(socket: Socket): void {
    const options = this.#options;
    const peer = socket.remoteAddress ?? "a peer";
    const channel = new Channel(socket, 1000 * options.idleSeconds);
    const [oldest] = this.#unproven.add(socket);
    if (this.#unproven.size > MOST_UNPROVEN && this.#unproven.delete(oldest)) oldest.destroy();
    socket.on("close", () => this.#unproven.delete(socket));
    challenge(channel, socket.localPort ?? 0, options, () => {
      this.#unproven.delete(socket);
      this.#admitted.add(channel);
      return options.admit(channel);
    });
    void channel.closed.then(({ reason, isFault }) => {
      this.#admitted.delete(channel);
      if (isFault) options.warn(peer, reason);
    });
  }
}
