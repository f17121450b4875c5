/** Shares the 16 vector registers among the values of straight-line code, putting aside the one that is wanted last. */
import { type Address, type Assembler, at, type Place, RSP } from "./assembler.ts";

const REGISTERS = 16;
const VECTOR_BYTES = 32;

/** One expression on one vector of cells. */
export class Vector {
  /** Where memory has it: in a tile's array, among the uniforms, or on the stack. */
  home: Address | undefined;
  /** The instructions that read it and are yet to be written, in order. */
  readonly uses: number[] = [];
  /** The last instruction before which its home must be left alone: the end of a loop, if that reads it again. */
  keptUntil = 0;

  constructor(home?: Address) {
    this.home = home;
  }
}

export class Registers {
  /** The stack that has been needed. */
  frameBytes = 0;
  readonly #x: Assembler;
  readonly #held: (Vector | undefined)[] = Array(REGISTERS).fill(undefined);
  readonly #stack: (Vector | undefined)[] = [];
  /** Registers that the instruction in hand reads. */
  readonly #pinned = new Set<number>();
  #now = 0;

  constructor(assembler: Assembler) {
    this.#x = assembler;
  }

  /** Starts an instruction. */
  moveTo(instruction: number): void {
    this.#now = instruction;
    this.#pinned.clear();
  }

  holds(vector: Vector): boolean {
    return this.#held.includes(vector);
  }

  /** For an operand that may be in memory. */
  placeOf(vector: Vector): Place {
    return this.holds(vector) ? this.registerOf(vector) : (vector.home as Address);
  }

  registerOf(vector: Vector): number {
    let register = this.#held.indexOf(vector);
    if (register < 0) {
      register = this.#vacate(this.#now);
      this.#x.vector("load", register, 0, vector.home as Address);
      this.#held[register] = vector;
    }
    this.#pinned.add(register);
    return register;
  }

  /** For the result, once the operands have their places. It may take the register of one that is read no more. */
  define(vector: Vector): number {
    const register = this.#vacate(this.#now + 1);
    this.#held[register] = vector;
    return register;
  }

  /** Gives a vector a home on the stack, if it has none. */
  homeOf(vector: Vector): Address {
    if (vector.home) return vector.home;
    const free = this.#stack.findIndex((tenant) => !tenant || tenant.keptUntil < this.#now);
    const slot = free < 0 ? this.#stack.length : free;
    this.#stack[slot] = vector;
    this.frameBytes = VECTOR_BYTES * this.#stack.length;
    vector.home = at(RSP, VECTOR_BYTES * slot);
    return vector.home;
  }

  /** Its home has been given a new value. */
  forget(vector: Vector): void {
    if (this.holds(vector)) this.#held[this.#held.indexOf(vector)] = undefined;
  }

  /** Leaves all in memory, as where two paths meet. */
  flush(): void {
    this.#held.forEach((vector, register) => {
      if (this.#nextUse(vector, this.#now) < Infinity) this.#save(register);
    });
    this.#held.fill(undefined);
  }

  #nextUse(vector: Vector | undefined, from: number): number {
    return vector?.uses.find((use) => use >= from) ?? Infinity;
  }

  /** A register that is not read from instruction `from` on, or else the one that is read last. A store counts against one. */
  #vacate(from: number): number {
    const merits = this.#held.map((vector, register) => {
      const wait = this.#nextUse(vector, from) - this.#now;
      return wait < Infinity && this.#pinned.has(register) ? -1 : wait * (vector?.home ? 2 : 1);
    });
    const best = Math.max(...merits);
    const register = merits.indexOf(best);
    if (best < Infinity) this.#save(register);
    return register;
  }

  #save(register: number): void {
    const vector = this.#held[register] as Vector;
    if (!vector.home) this.#x.vector("store", register, 0, this.homeOf(vector));
  }
}
