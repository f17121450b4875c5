/** The server's side of docs/protocol.md, and the calls between its receiving ranks and their service threads. */
import type { Address, ContactFiles, Dialect } from "../attach/index.ts";
import { defineService } from "../comm/service.ts";
import { InputError } from "../errors.ts";
import type { Region } from "../sidecar/index.ts";
import type { ClientMessage, Offer } from "./messages.ts";

export const DIALECT: Dialect = {
  label: "boxcar-serve",
  version: 1,
  caller: "client",
  callee: "server",
  mostText: 64 * 1024 * 1024,
};

export const CONTACT_FILES: ContactFiles = { contact: "serve.json", secret: "serve.secret" };

/** The receiver that a client's rank calls. Each serves an equal run of them. */
export const receiverOf = (rank: number, ranks: number, receivers: number): number =>
  Math.floor((rank * receivers) / ranks);

/** An offer, with the memory for each of its fields and then for each of its species. */
export interface HeldOffer extends Offer {
  readonly arrays: readonly Region[];
  /** The descriptor of the shared memory that they are still to be read from, one after another. */
  readonly file?: number;
}

export type Received = Exclude<ClientMessage, { type: "offer" | "array" }> | HeldOffer;

export const mistakeIn = ({ rank, reason }: Extract<Received, { type: "fail" }>, sender: number): InputError =>
  new InputError(`rank ${rank ?? sender} of the simulation has made a mistake: ${reason}`);

/** Limits below which a client need not ask. One that is absent is infinite. */
export interface Quiet {
  readonly step: number;
  readonly time?: number;
  readonly scaleFactor?: number;
}

export type ServerMessage =
  | { readonly type: "welcome"; readonly memory: string | undefined }
  | {
      readonly type: "plan";
      readonly offer: boolean;
      readonly fields: readonly string[];
      readonly particles: readonly string[];
      readonly wait: boolean;
      readonly quiet: Quiet | undefined;
    }
  | {
      readonly type: "preview";
      readonly step: number;
      readonly fields: readonly string[];
      readonly particles: readonly string[];
      readonly quiet: Quiet;
    }
  | {
      readonly type: "verdict";
      readonly checkpoint: boolean;
      readonly stop: boolean;
      readonly parameters: readonly number[];
      readonly quiet: Quiet | undefined;
    }
  | { readonly type: "recall" | "secured" };

export interface ServeService {
  listen(portOffset: number): Promise<Address>;
  /** In the first process, once all receivers listen. Writes the contact file, and starts the program if there is one. */
  announce(listeners: readonly Address[]): void;
  /** The next message of each of these ranks of the client. It is rejected if one of them will never come. */
  next(ranks: readonly number[]): Promise<Received[]>;
  /** To the client's rank 0. */
  send(message: ServerMessage): void;
  /** Ends the connections of this process, with the reason, or with none if the client has finished. */
  dismiss(reason: string | null): void;
}

export const SERVE = defineService<ServeService>("serve");
