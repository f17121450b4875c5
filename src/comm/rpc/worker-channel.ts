/** Carries requests from a rank, which blocks, to its service thread, which does not. */
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { errorOf, type Failure, failureOf } from "../failure.ts";
import { type Blocking, type OneWay, type RpcRequest, type Send, type Service, stubOf } from "./rpc.ts";

/** The rank's end of the way back. Its port must be transferred. */
export interface ReplyPort {
  readonly port: MessagePort;
  /** One shared number: how many replies have been sent. The rank sleeps on it. */
  readonly sent: Int32Array;
}

export interface CallMessage {
  readonly kind: "call";
  /** Undefined if no reply is wanted. */
  readonly id?: number;
  readonly request: RpcRequest;
}

interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly failure?: Failure;
}

const IDLE_MS = 20;

/** The service thread's end. */
export class WorkerChannel {
  readonly #ports = new MessageChannel();
  readonly replies: ReplyPort = { port: this.#ports.port2, sent: new Int32Array(new SharedArrayBuffer(4)) };

  constructor() {
    this.#ports.port1.unref();
  }

  async answer({ id, request }: CallMessage, handle: Send): Promise<void> {
    let outcome: Omit<Reply, "id">;
    try {
      outcome = { result: await handle(request) };
    } catch (error) {
      outcome = { failure: failureOf(error) };
    }
    if (id === undefined) return;
    this.#ports.port1.postMessage({ id, ...outcome });
    Atomics.add(this.replies.sent, 0, 1);
    Atomics.notify(this.replies.sent, 0);
  }
}

/** The rank's end. Calls and notifications arrive in the order in which they are made. */
export class ServiceClient {
  readonly #post: (message: CallMessage) => void;
  readonly #replies: ReplyPort;
  #calls = 0;

  constructor(post: (message: CallMessage) => void, replies: ReplyPort) {
    this.#post = post;
    this.#replies = replies;
  }

  /** Methods that wait for their result. `onIdle` is called every few milliseconds until then, and may throw. */
  call<Api>(service: Service<Api>, onIdle?: () => void): Blocking<Api> {
    return stubOf(service, (request) => {
      const id = ++this.#calls;
      this.#post({ kind: "call", id, request });
      return this.#awaitReply(id, onIdle);
    });
  }

  /** Methods that do not wait. Nobody hears of their errors, unless the service keeps those for a later call. */
  notify<Api>(service: Service<Api>): OneWay<Api> {
    return stubOf(service, (request) => this.#post({ kind: "call", request }));
  }

  /** Replies to calls that `onIdle` has cut short are passed over. */
  #awaitReply(id: number, onIdle: (() => void) | undefined): unknown {
    const { port, sent } = this.#replies;
    for (;;) {
      const seen = Atomics.load(sent, 0);
      const reply: Reply | undefined = receiveMessageOnPort(port)?.message;
      if (reply?.id === id) {
        if (reply.failure) throw errorOf(reply.failure);
        return reply.result;
      }
      if (!reply && Atomics.wait(sent, 0, seen, IDLE_MS) === "timed-out") onIdle?.();
    }
  }
}
