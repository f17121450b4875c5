/** Shares registers among the values of straight-line code, putting aside the one that is wanted last. */
import type { ValueType } from "../../compiler/operators.ts";
import { type Address, at, RSP } from "./assembler.ts";

/** An address whose base register must first be loaded from `pointer`, if there is one. */
export interface Home extends Address {
  readonly pointer?: Address;
}

export type Operand = number | Home;

/** One expression on one vector of cells. */
export class Vector {
  readonly type: ValueType;
  /** Where memory has it: in an array, among the uniforms, or on the stack. */
  home: Home | undefined;
  /** The instructions that read it, in order. */
  readonly uses: number[] = [];
  /** The last instruction before which its home must be left alone: the end of a loop, if that reads it again. */
  keptUntil = 0;

  constructor(type: ValueType, home?: Home) {
    this.type = type;
    this.home = home;
  }
}

/** The stack on which vectors are put aside, and the place in the code. */
export class Spills {
  /** The number of the instruction in hand. */
  now = 0;
  readonly #vectorBytes: number;
  readonly #tenants: Vector[] = [];

  constructor(vectorBytes: number) {
    this.#vectorBytes = vectorBytes;
  }

  get bytes(): number {
    return this.#vectorBytes * this.#tenants.length;
  }

  /** Gives a vector a home on the stack, if it has none. */
  homeOf(vector: Vector): Home {
    if (vector.home) return vector.home;
    const free = this.#tenants.findIndex((tenant) => tenant.keptUntil < this.now);
    const slot = free < 0 ? this.#tenants.length : free;
    this.#tenants[slot] = vector;
    vector.home = at(RSP, this.#vectorBytes * slot);
    return vector.home;
  }
}

/** Registers of one kind. */
export interface RegisterFile {
  /** They are numbered on from `first`. */
  readonly first: number;
  readonly count: number;
  load(register: number, source: Home): void;
  store(register: number, target: Home): void;
}

export class Registers {
  readonly file: RegisterFile;
  readonly #spills: Spills;
  readonly #held: (Vector | undefined)[];
  /** For each register, the last instruction that took it as an operand. */
  readonly #pinnedAt: number[];

  constructor(file: RegisterFile, spills: Spills) {
    this.file = file;
    this.#spills = spills;
    this.#held = Array(file.count).fill(undefined);
    this.#pinnedAt = Array(file.count).fill(-1);
  }

  holds(vector: Vector): boolean {
    return this.#held.includes(vector);
  }

  /** For an operand that may be in memory. */
  placeOf(vector: Vector): Operand {
    return this.holds(vector) ? this.registerOf(vector) : (vector.home as Home);
  }

  registerOf(vector: Vector): number {
    let index = this.#held.indexOf(vector);
    if (index < 0) {
      index = this.#vacate(false);
      this.file.load(this.file.first + index, vector.home as Home);
      this.#held[index] = vector;
    }
    this.#pinnedAt[index] = this.#spills.now;
    return this.file.first + index;
  }

  /** For the result, once the operands have their places. It may take the register of one that is read no more. */
  define(vector: Vector): number {
    const index = this.#vacate(true);
    this.#held[index] = vector;
    return this.file.first + index;
  }

  /** Its home has been given a new value. */
  forget(vector: Vector): void {
    if (this.holds(vector)) this.#held[this.#held.indexOf(vector)] = undefined;
  }

  /** Empties the first register, which every encoding can name, for use within one listed instruction. */
  clearFirst(): number {
    if (nextUse(this.#held[0], this.#spills.now) < Infinity) this.#save(0);
    this.#held[0] = undefined;
    return this.file.first;
  }

  /** Leaves all in memory, as where two paths meet. */
  flush(): void {
    this.#held.forEach((vector, index) => {
      if (nextUse(vector, this.#spills.now) < Infinity) this.#save(index);
    });
    this.#held.fill(undefined);
  }

  /** A register that is read no more, or else the one that is read last. A store counts against one. */
  #vacate(isForResult: boolean): number {
    const { now } = this.#spills;
    let best = -1;
    let bestMerit = -1;
    for (let index = 0; index < this.#held.length; index++) {
      const vector = this.#held[index];
      const isPinned = this.#pinnedAt[index] === now;
      const wait = nextUse(vector, isForResult ? now + 1 : now) - now;
      if (wait === Infinity && (isForResult || !isPinned)) return index;
      const merit = wait * (vector?.home ? 2 : 1);
      if (isPinned || merit <= bestMerit) continue;
      best = index;
      bestMerit = merit;
    }
    this.#save(best);
    return best;
  }

  #save(index: number): void {
    const vector = this.#held[index] as Vector;
    if (!vector.home) this.file.store(this.file.first + index, this.#spills.homeOf(vector));
  }
}

const nextUse = (vector: Vector | undefined, from: number): number =>
  vector?.uses.find((use) => use >= from) ?? Infinity;
