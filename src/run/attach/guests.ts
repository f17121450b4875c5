/** When the tasks that attached jobs have brought are due. One whose job stays away too long is dropped. */
import { redshiftOf, Snapshot, type SnapshotHeader, type SnapshotSource } from "../../amr/index.ts";
import { Communicator } from "../../comm/index.ts";
import { messageOf } from "../../errors.ts";
import { isInCadence, type Moment, type Order, partsOf } from "../../scheduler/index.ts";
import type { Dispatcher } from "../../scheduler/service.ts";
import { guestOrder, type ListedGuest, writeGuests } from "./guest-list.ts";
import type { Guest } from "./protocol.ts";

export interface GuestSetting {
  readonly outDir: string;
  readonly header: SnapshotHeader;
  /** Those of the run that this one takes up. */
  readonly guests: readonly ListedGuest[];
  readonly waitSeconds: number;
}

export class Guests {
  readonly #setting: GuestSetting;
  readonly #dispatcher: Dispatcher;
  readonly #say: (text: string) => void;
  /** It has names and no data. */
  readonly #outline: Snapshot;
  /** Each after those that it uses. */
  readonly #guests = new Map<string, ListedGuest>();
  readonly #lapses = new Map<string, NodeJS.Timeout>();
  /** The last step that was offered, and the tasks that got it. */
  #before: (Moment & { readonly tasks: readonly string[] }) | undefined;

  constructor(setting: GuestSetting, dispatcher: Dispatcher, say: (text: string) => void) {
    this.#setting = setting;
    this.#dispatcher = dispatcher;
    this.#say = say;
    this.#outline = new Snapshot(Communicator.solo(), setting.header, [], {} as SnapshotSource);
    for (const guest of setting.guests) this.#add(guest);
    this.release([...this.#guests.keys()]);
  }

  /** Why some tasks cannot be taken on, if they cannot. */
  objectionTo(guests: readonly Guest[]): string | undefined {
    for (const [n, { name, needs, uses, redshifts, keepsState, policy }] of guests.entries()) {
      const earlier = guests.slice(0, n).map((guest) => guest.name);
      const foreign = uses.find((used) => !earlier.includes(used));
      if (foreign)
        return `${name} uses ${foreign}, which this job does not bring; bring it too, under a name of its own`;
      if (redshifts && this.#outline.redshift === undefined) return `${name}: this simulation has no redshift`;
      if (keepsState && (policy === "drop" || policy === "latest"))
        return `${name} keeps state, so it cannot skip steps`;
      try {
        partsOf(this.#outline, needs);
      } catch (error) {
        return `${name}: ${messageOf(error)}`;
      }
    }
    return undefined;
  }

  /** They are due from the next step. One that is known already takes its new schedule, and keeps what it is owed. */
  hold(guests: readonly Guest[]): void {
    const next = this.#before ? this.#before.step + 1 : 0;
    for (const guest of guests) this.#add({ ...guest, since: this.#guests.get(guest.name)?.since ?? next });
    if (guests.length > 0) this.#save();
  }

  /** Their job has gone. */
  release(names: readonly string[]): void {
    const { waitSeconds } = this.#setting;
    const lapse = (name: string): void => {
      const reason = `the job that brought it was away for ${waitSeconds} s`;
      try {
        this.#guests.delete(name);
        this.#say(`warning: the task ${name} is dropped: ${reason}`);
        this.#dispatcher.attached.withdraw(name, reason);
        this.#save();
      } catch (error) {
        this.#dispatcher.fail(error);
      }
    };
    for (const name of names.filter((other) => this.#guests.has(other)))
      this.#lapses.set(name, setTimeout(lapse, 1000 * waitSeconds, name));
  }

  /** A step may be offered again once it is known to be the last. No step is cut for a redshift: the next one is taken. */
  dueAt(now: Moment, isLast: boolean): Order[] {
    const before = this.#before;
    const isAgain = before?.step === now.step;
    const from = before && redshiftOf(before);
    const to = redshiftOf(now);
    const isPassed = (redshift: number): boolean => redshift < (from ?? -1) && redshift >= (to ?? Infinity);
    const given = isAgain ? before.tasks : [];
    const open = [...this.#guests.values()].filter(({ name, since }) => since <= now.step && !given.includes(name));
    const names = new Set<string>();
    for (const guest of open.toReversed()) {
      const { name, uses, last, redshifts = [] } = guest;
      const isDue =
        !isAgain &&
        (redshifts.some(isPassed) || isInCadence({ ...guest, redshifts: undefined }, redshifts, now, before));
      if (isDue || (isLast && last) || names.has(name)) for (const due of [name, ...uses]) names.add(due);
    }
    const due = open.filter(({ name }) => names.has(name));
    this.#before = { ...now, tasks: [...given, ...due.map(({ name }) => name)] };
    return due.map((guest) => ({
      ...guestOrder(guest),
      needs: guest.needs,
      parts: partsOf(this.#outline, guest.needs),
    }));
  }

  close(): void {
    for (const timer of this.#lapses.values()) clearTimeout(timer);
  }

  #add(guest: ListedGuest): void {
    clearTimeout(this.#lapses.get(guest.name));
    this.#guests.delete(guest.name);
    this.#guests.set(guest.name, guest);
    this.#dispatcher.attached.enlist(guest);
  }

  #save(): void {
    writeGuests(this.#setting.outDir, [...this.#guests.values()]);
  }
}
