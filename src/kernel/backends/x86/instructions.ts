/** The instructions for each operator, as far as AVX2 and AVX-512 have them in common. */
import { MANTISSA_BITS, type Operator, type ValueType } from "../../compiler/operators.ts";
import { type Address, type Assembler, at, RAX, type VectorOperation, type WideOperation } from "./assembler.ts";
import { constant } from "./constants.ts";
import type { Home, Operand, Registers, Spills, Vector } from "./registers.ts";

export type CommonOperation = VectorOperation & WideOperation;

/** Comparisons are quiet, and false for a NaN, except "unequal". The second is for the operands exchanged. */
const PREDICATES = { less: [0x11, 0x1e], lessOrEqual: [0x12, 0x1d], equal: [0, 0], notEqual: [4, 4] } as const;
const ROUND_DOWN = 9;
/** These stand in a shift's register field. */
const SHIFT_LEFT = 6;
const SHIFT_RIGHT = 2;

type Form = (result: Vector, a: Vector, b: Vector, c: Vector) => void;

/** One of the two instruction sets. */
export interface InstructionSet {
  readonly lanes: number;
  readonly uniformCopies: number;
  /** Before a stage's rows: RAX has the number of cells in a row's last vector, if that is not a whole one. */
  prepareTail(x: Assembler, slot: Address): void;
  /** For one stretch of straight-line code. `tailSlot` is a word of stack for `prepareTail`'s use. */
  new (x: Assembler, spills: Spills, tailSlot: Address): Instructions;
}

export abstract class Instructions {
  protected readonly x: Assembler;
  protected readonly spills: Spills;
  protected readonly tailSlot: Address;
  abstract readonly registers: Readonly<Record<ValueType, Registers>>;

  readonly #forms: Readonly<Record<Operator, Form>> = {
    add: (result, a, b) => this.commutative("add", result, a, b),
    subtract: (result, a, b) => this.binary("sub", result, a, b),
    multiply: (result, a, b) => this.commutative("mul", result, a, b),
    divide: (result, a, b) => this.binary("div", result, a, b),
    // For a NaN or two zeros, x86 gives its second operand.
    min: (result, a, b) => this.binary("min", result, b, a),
    max: (result, a, b) => this.binary("max", result, b, a),
    negate: (result, a) => this.withConstant("xor", result, a, constant("signBit")),
    abs: (result, a) => this.withConstant("and", result, a, constant("allButSignBit")),
    sqrt: (result, a) => this.#unary("sqrt", result, a),
    floor: (result, a) => this.#unary("round", result, a, ROUND_DOWN),
    powerOfTwo: (result, a) => {
      this.withConstant("add", result, a, constant("shiftedBias"));
      const register = this.registerOf(result);
      this.emit("shift", SHIFT_LEFT, register, register, MANTISSA_BITS);
    },
    exponentOf: (result, a) => {
      const source = this.registerOf(a);
      const register = this.define(result);
      this.emit("shift", SHIFT_RIGHT, register, source, MANTISSA_BITS);
      this.emit("or", register, register, constant("two52"));
      this.emit("sub", register, register, constant("shiftedBias"));
    },
    less: (result, a, b) => this.#compare("less", result, a, b),
    lessOrEqual: (result, a, b) => this.#compare("lessOrEqual", result, a, b),
    equal: (result, a, b) => this.#compare("equal", result, a, b),
    notEqual: (result, a, b) => this.#compare("notEqual", result, a, b),
    and: (result, a, b) => this.logical("and", result, a, b),
    or: (result, a, b) => this.logical("or", result, a, b),
    not: (result, a) => this.not(result, a),
    select: (result, test, yes, no) => this.select(result, test, yes, no),
  };

  constructor(x: Assembler, spills: Spills, tailSlot: Address) {
    this.x = x;
    this.spills = spills;
    this.tailSlot = tailSlot;
  }

  /** Where a uniform lies, so many bytes into the kernel's memory. */
  abstract uniformAt(offset: number, type: ValueType): Home;
  /** Sets RAX to an integer with a bit for each lane, in its lowest places. */
  abstract laneBits(condition: Vector): void;
  /** For a row's last vector. These touch no memory past the row's end. */
  abstract loadTail(result: Vector, source: Home): void;
  abstract storeTail(value: Vector, target: Home): void;

  /** An instruction on whole vectors. */
  protected abstract emit(
    operation: CommonOperation,
    register: number,
    first: number,
    second: Operand,
    immediate?: number,
  ): void;
  protected abstract logical(operation: "and" | "or", result: Vector, a: Vector, b: Vector): void;
  protected abstract not(result: Vector, a: Vector): void;
  protected abstract select(result: Vector, test: Vector, yes: Vector, no: Vector): void;
  /** Puts two doubles into a register's part of 128 bits. Part 0 comes first. */
  protected abstract loadPart(register: number, part: number, source: Address): void;

  operate(name: Operator, result: Vector, [a, b, c]: readonly Vector[]): void {
    this.#forms[name](result, a, b, c);
  }

  /** Reads a value now, so that its memory may change. */
  load(result: Vector, source: Home): void {
    this.registers[result.type].file.load(this.define(result), source);
  }

  store(value: Vector, target: Home): void {
    this.registers[value.type].file.store(this.registerOf(value), target);
  }

  flush(): void {
    this.registers.real.flush();
    this.registers.condition.flush();
  }

  /** Leaves each lane's value on the stack, as a 32-bit integer. */
  toIntegers(result: Vector, value: Vector): void {
    this.#unary("toIntegers", result, value);
    this.store(result, this.spills.homeOf(result));
    this.registers.real.forget(result);
  }

  /**
   * Two columns of a table come at once: one vector has the pairs of the even lanes, and another those of the odd ones.
   * A gather instruction is slower.
   */
  loadPairs(result: Vector, rows: Vector, lanes: readonly number[], { base, offset }: Address): void {
    const register = this.define(result);
    const integers = rows.home as Home;
    lanes.forEach((lane, part) => {
      this.x.loadInt32(RAX, at(integers.base, integers.offset + 4 * lane));
      this.loadPart(register, part, { base, index: RAX, offset });
    });
  }

  /** Adds a lane's pair, which is on the stack as `loadPairs` would have it, to the two doubles at its row, or replaces them. */
  putPair(pairs: Vector, rows: Vector, lane: number, start: Address, replaces: boolean): void {
    const register = this.registers.real.clearFirst();
    const { x } = this;
    const values = pairs.home as Home;
    const integers = rows.home as Home;
    const target = { ...start, index: RAX };
    x.loadInt32(RAX, at(integers.base, integers.offset + 4 * lane));
    x.vector("loadHalf", register, 0, at(values.base, values.offset + 16 * (lane >> 1)));
    if (!replaces) x.vector("addHalf", register, register, target);
    x.vector("storeHalf", register, 0, target);
  }

  /** Only the second operand may be in memory. */
  binary(operation: CommonOperation, result: Vector, a: Vector, b: Vector, immediate?: number): void {
    const first = this.registerOf(a);
    const second = this.placeOf(b);
    this.emit(operation, this.define(result), first, second, immediate);
  }

  protected commutative(operation: CommonOperation, result: Vector, a: Vector, b: Vector): void {
    if (this.#isInRegister(a)) this.binary(operation, result, a, b);
    else this.binary(operation, result, b, a);
  }

  protected withConstant(operation: CommonOperation, result: Vector, a: Vector, second: Address): void {
    const first = this.registerOf(a);
    this.emit(operation, this.define(result), first, second);
  }

  protected registerOf(vector: Vector): number {
    return this.registers[vector.type].registerOf(vector);
  }

  protected placeOf(vector: Vector): Operand {
    return this.registers[vector.type].placeOf(vector);
  }

  protected define(vector: Vector): number {
    return this.registers[vector.type].define(vector);
  }

  /** Call this last of all, just before the instruction: the next pointer goes into the same register. */
  protected reach(operand: Operand): Operand {
    if (typeof operand !== "number" && operand.pointer) this.x.move(operand.base, operand.pointer);
    return operand;
  }

  #isInRegister(vector: Vector): boolean {
    return this.registers[vector.type].holds(vector);
  }

  #unary(operation: CommonOperation, result: Vector, a: Vector, immediate?: number): void {
    const source = this.placeOf(a);
    this.emit(operation, this.define(result), 0, source, immediate);
  }

  #compare(name: keyof typeof PREDICATES, result: Vector, a: Vector, b: Vector): void {
    const [predicate, exchanged] = PREDICATES[name];
    if (this.#isInRegister(a)) this.binary("compare", result, a, b, predicate);
    else this.binary("compare", result, b, a, exchanged);
  }
}
