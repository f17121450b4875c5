import type { Array3, ReadonlyArray3 } from "./array3.ts";
import type { Box } from "./box.ts";

/** A component, by position or by name. */
export type Component = number | string;

/** The data of one box: an array per component, over the box and its ghost cells. Code borrows views of it. */
export class Fab {
  /** The box's place in its `BoxArray`. */
  readonly index: number;
  /** The valid cells, without ghosts. */
  readonly box: Box;
  readonly #names: readonly string[];
  readonly #arrays: readonly Array3[];
  readonly #writable: boolean;

  /** @internal A `MultiFab` makes its own. */
  constructor(index: number, box: Box, names: readonly string[], arrays: readonly Array3[], writable: boolean) {
    this.index = index;
    this.box = box;
    this.#names = names;
    this.#arrays = arrays;
    this.#writable = writable;
  }

  read(component: Component = 0): ReadonlyArray3 {
    return this.#arrays[positionOf(component, this.#names)];
  }

  write(component: Component = 0): Array3 {
    if (!this.#writable) throw new Error("this data is read-only; copy it into a MultiFab of your own to change it");
    return this.#arrays[positionOf(component, this.#names)];
  }

  /** Every component by name. */
  readAll(): Record<string, ReadonlyArray3> {
    return Object.fromEntries(this.#names.map((name, position) => [name, this.read(position)]));
  }

  writeAll(): Record<string, Array3> {
    return Object.fromEntries(this.#names.map((name, position) => [name, this.write(position)]));
  }
}

export function positionOf(component: Component, names: readonly string[]): number {
  const position = typeof component === "number" ? component : names.indexOf(component);
  if (names[position] === undefined)
    throw new RangeError(`there is no component ${component} among ${names.join(", ")}`);
  return position;
}
