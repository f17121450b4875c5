/** Writes one stage's work on a vector of four cells as AVX2 instructions. */

import type { Expression } from "../../compiler/expression.ts";
import type { MemoryPlan } from "../../compiler/memory-plan.ts";
import { BYTES, holderOf, type Step } from "../../compiler/program.ts";
import { type Address, type Assembler, at, type Label, RAX, RDI, type VectorOperation } from "./assembler.ts";
import { Registers, Vector } from "./registers.ts";

/** Holds the address of the kernel's memory. */
export const HEAP = RDI;

interface Form {
  readonly operation: VectorOperation;
  readonly immediate?: number;
  /** Whether x86 takes the operands the other way round. For a NaN, its `min` and `max` give their second. */
  readonly isReversed?: boolean;
  /** The form that gives the same with the operands exchanged. */
  readonly mirror?: string;
}

/** Comparisons are quiet, and false for a NaN, except "unequal". */
const BINARY: Readonly<Record<string, Form>> = {
  add: { operation: "add", mirror: "add" },
  sub: { operation: "sub" },
  mul: { operation: "mul", mirror: "mul" },
  div: { operation: "div" },
  pmin: { operation: "min", isReversed: true },
  pmax: { operation: "max", isReversed: true },
  and: { operation: "and", mirror: "and" },
  andnot: { operation: "notAnd", isReversed: true },
  or: { operation: "or", mirror: "or" },
  xor: { operation: "xor", mirror: "xor" },
  lt: { operation: "compare", immediate: 0x11, mirror: "gt" },
  le: { operation: "compare", immediate: 0x12, mirror: "ge" },
  gt: { operation: "compare", immediate: 0x1e, mirror: "lt" },
  ge: { operation: "compare", immediate: 0x1d, mirror: "le" },
  eq: { operation: "compare", immediate: 0x00, mirror: "eq" },
  ne: { operation: "compare", immediate: 0x04, mirror: "ne" },
};

const ROUND_DOWN = 9;
/** These stand in a shift's register field. */
const SHIFTS: Readonly<Record<string, number>> = { shl: 6, shr_u: 2 };
const ALL_LANES = 0b1111;

/** Instructions are listed first, so that each vector's uses are known, and then written. */
export class StageWriter {
  readonly #x: Assembler;
  readonly #registers: Registers;
  readonly #plan: MemoryPlan;
  /** For each interleaved row, the register that holds the address of its cells. */
  readonly #cells: readonly number[];
  readonly #vectors = new Map<string, Vector>();
  readonly #instructions: (() => void)[] = [];

  constructor(assembler: Assembler, plan: MemoryPlan, cells: readonly number[]) {
    this.#x = assembler;
    this.#registers = new Registers(assembler);
    this.#plan = plan;
    this.#cells = cells;
  }

  /** Gives the bytes of stack that the code needs. */
  write(steps: readonly Step[]): number {
    this.#list(steps);
    this.#instructions.forEach((write, index) => {
      this.#registers.moveTo(index);
      write();
    });
    return this.#registers.frameBytes;
  }

  #add(reads: readonly Vector[], write: () => void): void {
    for (const vector of reads) {
      vector.uses.push(this.#instructions.length);
      vector.keptUntil = this.#instructions.length;
    }
    this.#instructions.push(write);
  }

  #named(key: string, make: () => Vector): Vector {
    if (!this.#vectors.has(key)) this.#vectors.set(key, make());
    return this.#vectors.get(key) as Vector;
  }

  #vector(expression: Expression, row: number, home?: Address): Vector {
    const pooled = this.#plan.pool.get(expression);
    if (pooled !== undefined) return this.#named(`${expression.id}`, () => new Vector(at(HEAP, BYTES * pooled)));
    return this.#named(`${holderOf(expression).id} ${row}`, () => new Vector(home));
  }

  #list(steps: readonly Step[]): void {
    for (const step of steps) {
      if (step.kind === "loop") this.#loop(step);
      else {
        this.#cells.forEach((cell, row) => {
          if (step.kind === "compute") this.#compute(step.expression, step.address, row);
          else this.#store(this.#vector(step.expression, row), at(cell, step.address));
        });
      }
    }
  }

  #store(vector: Vector, address: Address): void {
    this.#add([vector], () => {
      this.#x.vector("store", this.#registers.registerOf(vector), 0, address);
      vector.home ??= address;
    });
  }

  #compute(expression: Expression, address: number, row: number): void {
    const { node } = expression;
    const result = this.#vector(expression, row, node.kind === "load" ? at(this.#cells[row], address) : undefined);
    const operands = expression.operands.map((operand) => this.#vector(operand, row));
    if (node.kind === "operator") this.#add(operands, () => this.#operate(node.name, result, operands));
    if (node.kind === "row") {
      this.#add(operands, () => {
        const source = this.#registers.placeOf(operands[0]);
        const register = this.#registers.define(result);
        this.#x.vector("toIntegers", register, 0, source);
        this.#x.vector("storeHalf", register, 0, this.#registers.homeOf(result));
        this.#registers.forget(result);
      });
    }
    if (node.kind !== "column") return;
    // Two columns come at once, as the pairs of lanes 0 and 2 and of lanes 1 and 3. A gather instruction is slower.
    const pair = address - BYTES * (node.index % 2);
    const key = `${expression.operands[0].id} ${row} ${pair}`;
    const halves = [0, 1].map((lane) => this.#named(`${key} ${lane}`, () => this.#loadPairs(operands[0], lane, pair)));
    this.#add(halves, () =>
      this.#binary({ operation: node.index % 2 ? "interleaveHigh" : "interleaveLow" }, result, halves),
    );
  }

  #loadPairs(rows: Vector, lane: number, offset: number): Vector {
    const pairs = new Vector();
    this.#add([rows], () => {
      const [register, { base, offset: integers }] = [this.#registers.define(pairs), rows.home as Address];
      this.#x.loadInt32(RAX, at(base, integers + 4 * lane));
      this.#x.vector("loadHalf", register, 0, { base: HEAP, index: RAX, offset });
      this.#x.loadInt32(RAX, at(base, integers + 4 * (lane + 2)));
      this.#x.vector("loadUpperHalf", register, register, { base: HEAP, index: RAX, offset }, 1);
    });
    return pairs;
  }

  #operate(name: string, result: Vector, operands: readonly Vector[]): void {
    const registers = this.#registers;
    if (name in BINARY) {
      const { mirror, isReversed } = BINARY[name];
      // Only the second operand may be in memory.
      const isMirrored = mirror !== undefined && !registers.holds(operands[0]);
      this.#binary(
        BINARY[isMirrored ? mirror : name],
        result,
        isMirrored || isReversed ? operands.toReversed() : operands,
      );
    } else if (name === "select") {
      const [no, mask] = [registers.registerOf(operands[1]), registers.registerOf(operands[2])];
      const yes = registers.placeOf(operands[0]);
      this.#x.vector("blend", registers.define(result), no, yes, mask << 4);
    } else if (name in SHIFTS) {
      const source = registers.registerOf(operands[0]);
      this.#x.vector("shift", SHIFTS[name], registers.define(result), source, 52);
    } else {
      const source = registers.placeOf(operands[0]);
      if (name === "floor") this.#x.vector("round", registers.define(result), 0, source, ROUND_DOWN);
      else this.#x.vector("sqrt", registers.define(result), 0, source);
    }
  }

  #binary({ operation, immediate }: Form, result: Vector, [a, b]: readonly Vector[]): void {
    const [first, second] = [this.#registers.registerOf(a), this.#registers.placeOf(b)];
    this.#x.vector(operation, this.#registers.define(result), first, second, immediate);
  }

  /** The variables and the count of rounds live on the stack, and no register carries a value round the loop or out. */
  #loop({ loop, test, body, next }: Step & { kind: "loop" }): void {
    const [x, registers] = [this.#x, this.#registers];
    const inEachRow = (expressions: readonly Expression[]): Vector[] =>
      expressions.flatMap((expression) => this.#cells.map((_, row) => this.#vector(expression, row)));
    const variables = inEachRow(loop.variables);
    const assign = (values: readonly Expression[]): void =>
      inEachRow(values).forEach((value, n) => {
        this.#add([value], () => {
          x.vector("store", registers.registerOf(value), 0, registers.homeOf(variables[n]));
          registers.forget(variables[n]);
        });
      });
    const rounds = new Vector();
    const [top, exit]: Label[] = [{}, {}];

    assign(loop.start);
    const first = this.#instructions.length;
    this.#add([], () => {
      registers.flush();
      x.set(registers.homeOf(rounds), loop.limit);
      x.mark(top);
    });
    const older = [...this.#vectors.values()];
    this.#list(test);
    const allDone = inEachRow([loop.done]).reduce((a, b) => {
      const both = new Vector();
      this.#add([a, b], () => this.#operate("and", both, [a, b]));
      return both;
    });
    this.#add([allDone], () => {
      x.vector("signs", RAX, 0, registers.registerOf(allDone));
      x.withConstant("cmp", RAX, ALL_LANES);
      x.jump(exit, "equal");
    });
    this.#list(body);
    assign(next);
    const reread = older.filter((vector) => vector.keptUntil >= first);
    this.#add([rounds, ...variables, ...reread], () => {
      x.withConstant("sub", rounds.home as Address, 1);
      x.jump(top, "greater");
      x.mark(exit);
      registers.flush();
    });
  }
}
