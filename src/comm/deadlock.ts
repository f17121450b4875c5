/**
 * Finds ranks that wait for each other in a cycle, by edge chasing (Chandy, Misra and Haas, 1983).
 *
 * A rank that has waited long sends a probe to the rank that it waits for. If that one is waiting too, it passes the
 * probe on in the same way, and otherwise drops it. A probe that comes back has found a cycle, but a message that is
 * still on its way might break it. So the probe goes round once more, backwards, which is the way that the awaited
 * messages would go. It cannot overtake them, so if it finds every rank still in the same wait, none will ever come.
 *
 * One probe for each wait is enough, since the last rank to join a cycle finds all the others there. No time limit
 * takes part in the verdict, so a rank that is merely slow is never accused.
 */

/** Shorter waits are common, and cost no message. */
export const PROBE_AFTER_MS = 500;

/** One wait of one rank. A rank numbers its waits. */
interface Wait {
  readonly rank: number;
  readonly number: number;
}

export interface Probe {
  readonly direction: "outward" | "back";
  /** From the rank that began it. Each waits for the next, and the last of a cycle for the first. */
  readonly path: readonly Wait[];
}

/** A rank's part in the search, for as long as one wait lasts. */
export class CycleSearch {
  readonly #wait: Wait;
  readonly #awaited: number;
  readonly #send: (to: number, probe: Probe) => void;
  #hasProbed = false;

  constructor(wait: Wait, awaited: number, send: (to: number, probe: Probe) => void) {
    this.#wait = wait;
    this.#awaited = awaited;
    this.#send = send;
  }

  /** Sends this wait's own probe, the first time. */
  probe(): void {
    if (!this.#hasProbed) this.#send(this.#awaited, { direction: "outward", path: [this.#wait] });
    this.#hasProbed = true;
  }

  /** Passes a probe on, or drops it. True if it was this rank's own, and has proved a cycle. */
  handle({ direction, path }: Probe): boolean {
    const position = path.findIndex(({ rank }) => rank === this.#wait.rank);
    if (position < 0) {
      this.#send(this.#awaited, { direction, path: [...path, this.#wait] });
      return false;
    }
    if (path[position].number !== this.#wait.number) return false;
    if (direction === "back" && position === 0) return true;
    // A probe that has only run into a cycle is dropped. The cycle's own ranks will find it.
    if (direction === "back" || position === 0)
      this.#send((path.at(position - 1) as Wait).rank, { direction: "back", path });
    return false;
  }
}
