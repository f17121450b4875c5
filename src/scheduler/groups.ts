/** Who runs a task: the simulation's ranks, a group of the sidecars, or an attached job. Each of these has a task queue. */
import type { Deck } from "../io/index.ts";
import { IN_SITU, type Place, type Route } from "../sidecar/index.ts";
import type { Task } from "./scheduled-task.ts";

/** A task that may run anywhere goes to the sidecars, unless something else is decided for one step. */
export const placeOf = ({ place }: Pick<Task, "place">, hasSidecars: boolean): Place =>
  place === "sidecar" || place === "auto" ? (hasSidecars ? "sidecar" : "insitu") : place;

export const queueOf = ({ group }: Pick<Task, "group">, place: Place): string =>
  place === "sidecar" || place === "attach" ? `${place} ${group}` : IN_SITU;

/** Where each task's queued steps are to run. */
export const defaultRoutes = (tasks: readonly Task[], hasSidecars: boolean): Route[] =>
  tasks.map((task) => {
    const place = placeOf(task, hasSidecars);
    return { task: task.name, place, queue: queueOf(task, place) };
  });

/** A group has the ranks that `analysis.groups.NAME` gives it, and those without a number share the rest evenly. */
export class Groups {
  readonly #deck: Deck;
  readonly #members: readonly string[];
  readonly #fixed = new Map<string, number | undefined>();
  readonly #least: number;

  constructor(deck: Deck, tasks: readonly Pick<Task, "name" | "place" | "group">[]) {
    const members = tasks.filter((task) => placeOf(task, true) === "sidecar");
    for (const { group } of members) {
      const key = `analysis.groups.${group}`;
      const size = deck.has(key) ? deck.integer(key) : undefined;
      if (size !== undefined && size < 1) throw deck.error(key, "a group needs at least 1 rank");
      this.#fixed.set(group, size);
    }
    this.#deck = deck;
    this.#members = members.map(({ name }) => name);
    this.#least = [...this.#fixed.values()].reduce((sum: number, size = 1) => sum + size, 0);
  }

  /** The numbers of sidecars that the groups could use, out of so many ranks. */
  choices(ranks: number): number[] {
    return Array.from({ length: ranks }, (_, sidecars) => sidecars).filter(
      (sidecars) => sidecars === 0 || (this.#least > 0 && this.#fits(sidecars)),
    );
  }

  /** By name, the ranks of each group. Without sidecars there is no group. */
  sizes(sidecars: number): Map<string, number> {
    if (sidecars === 0 || this.#fixed.size === 0) return new Map();
    if (!this.#fits(sidecars)) throw this.#misfit(sidecars);
    const free = this.#free;
    const shared = sidecars - this.#least + free.length;
    const shareOf = (name: string): number => Math.floor((shared + free.length - 1 - free.indexOf(name)) / free.length);
    return new Map([...this.#fixed].map(([name, size]) => [name, size ?? shareOf(name)]));
  }

  /** The queue of each sidecar, in order. */
  queues(sidecars: number): string[] {
    if (this.#fixed.size === 0) return Array(sidecars).fill("sidecar");
    return [...this.sizes(sidecars)].flatMap(([group, size]) =>
      Array<string>(size).fill(queueOf({ group }, "sidecar")),
    );
  }

  get #free(): string[] {
    return [...this.#fixed].flatMap(([name, size]) => (size === undefined ? [name] : []));
  }

  #fits(sidecars: number): boolean {
    return sidecars === this.#least || (sidecars > this.#least && this.#free.length > 0);
  }

  #misfit(sidecars: number): Error {
    const names = [...this.#fixed.keys()];
    const keys = [
      ...names.map((name) => `analysis.groups.${name}`),
      ...this.#members.map((name) => `analysis.${name}.group`),
      "analysis.group",
    ];
    return this.#deck.error(
      keys.find((key) => this.#deck.has(key)) as string,
      `the groups (${names.join(", ")}) take ${this.#least} sidecars, and there are ${sidecars}; ` +
        `give --sidecars ${this.#least}, or change the groups`,
    );
  }
}
