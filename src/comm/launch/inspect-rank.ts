/** `--inspect-rank`. Node's own `--inspect-brk` stops the main thread, and a user's code runs in a rank's worker. */
import inspector from "node:inspector";
import { InputError } from "../../errors.ts";
import type { Communicator } from "../communicator.ts";

/** On the rank that was asked for, waits for a debugger and pauses in it. Gives the way to let the debugger go. */
export function inspectRank({ rank, size }: Communicator, asked: number): (() => void) | undefined {
  if (asked >= size) throw new InputError(`--inspect-rank ${asked}: the ranks are 0 to ${size - 1}`);
  if (asked !== rank) return undefined;
  inspector.open(process.debugPort, "127.0.0.1");
  if (inspector.url() === undefined)
    throw new InputError(`--inspect-rank: port ${process.debugPort} is taken; set NODE_OPTIONS=--inspect-port=PORT`);
  inspector.waitForDebugger();
  // biome-ignore lint/suspicious/noDebugger: here the user sets breakpoints, before any of their code has run
  debugger;
  return inspector.close;
}
