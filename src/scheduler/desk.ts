/** How a rank reaches its process's service thread, and through it the dispatcher. */
import type { Region, Wanted } from "../sidecar/service.ts";
import type { ListenSetting } from "./attach-keys.ts";
import type { Dispatcher, DispatcherSetting } from "./dispatcher.ts";
import type { Order } from "./lanes.ts";
import type { Moment } from "./triggers.ts";

/** What each process does for its own ranks. */
export interface LocalCalls {
  /** Starts listening to the other processes. Each must, before a parcel is sent. Gives this one's number. */
  link(): number;
  /** On rank 0. Refuses a folder in which another run is live, and keeps others out of it. */
  claim(outDir: string): Promise<void>;
  /** On rank 0. The name under which this job holds the lock. */
  jobId(): string;
  /** On rank 0, once the run's folder is ready. Starts the dispatcher, and gives its status. */
  open(setting: DispatcherSetting): Promise<Float64Array>;
  /** On rank 0, once the queue is open. Lets jobs attach. */
  listen(setting: ListenSetting): Promise<void>;
  /** On rank 0 of a run that listens. The tasks that attached jobs have brought, and that are due. */
  guestsAt(moment: Moment, isLast: boolean): Order[];
  reserve(parcel: string, writer: number, lengths: readonly number[]): Region[];
  fetch(pieces: readonly Wanted[]): Promise<Region[]>;
  prefetch(pieces: readonly Wanted[]): void;
  drop(): void;
  /** On rank 0. Has every process forget a parcel that was never queued. */
  discard(parcel: string): Promise<unknown>;
  /** On rank 0, once the queue is open. Starts looking out for steering requests, and gives the flags that tell of them. */
  beacon(): Promise<Int32Array>;
  /** Adds to the run's trace, once its folder is ready. */
  trace(events: string): Promise<unknown>;
}

type Calls = LocalCalls & Omit<Dispatcher, "status" | "hasParcels" | "attached" | "ending" | "fail" | "close">;

export interface Desk {
  /** Calls that wait for their answer. `meanwhile` is called every few milliseconds until then, and may throw. */
  ask(meanwhile?: () => void): {
    [Name in keyof Calls]: (...args: Parameters<Calls[Name]>) => Awaited<ReturnType<Calls[Name]>>;
  };
  /** Calls that do not. They keep their order with the others, and an error in one fails the run. */
  readonly tell: { [Name in keyof Calls]: (...args: Parameters<Calls[Name]>) => void };
}

/** A desk over a rank's two ways of calling. */
export function deskOver(
  ask: (name: string, args: unknown[], meanwhile?: () => void) => unknown,
  tell: (name: string, args: unknown[]) => void,
): Desk {
  const methods = <Methods extends object>(call: (name: string, args: unknown[]) => unknown): Methods =>
    new Proxy({} as Methods, {
      get:
        (_, name: string) =>
        (...args: unknown[]) =>
          call(name, args),
    });
  return { ask: (meanwhile) => methods((name, args) => ask(name, args, meanwhile)), tell: methods(tell) };
}
