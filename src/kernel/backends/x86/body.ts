/** Writes one stage's work on a vector of cells. */
import type { Expression } from "../../compiler/expression.ts";
import {
  BYTES,
  holderOf,
  type Location,
  type LoopStep,
  type Program,
  type ScatterStep,
  type Step,
} from "../../compiler/program.ts";
import { type Address, type Assembler, at, type Label, RAX } from "./assembler.ts";
import { MEMORY } from "./constants.ts";
import type { InstructionSet, Instructions } from "./instructions.ts";
import { type Home, Spills, Vector } from "./registers.ts";

/** What the loops around the body provide. */
export interface Surroundings {
  readonly interleave: number;
  /** Whether this is a row's last vector, of which only some lanes lie within the caller's arrays. */
  readonly isTail: boolean;
  readonly tailSlot: Address;
  /** An integer with a bit for each lane past the row's end, and all higher bits. It is set only for loops and scatters. */
  readonly deadLanes: Address;
  /** Writes the code that puts a buffer's address in a register, and gives that. */
  reachBuffer(buffer: number): number;
  locate(location: Location, row: number): Home;
}

/** Instructions are listed first, so that each vector's uses are known, and then written. */
export class BodyWriter {
  readonly #x: Assembler;
  readonly #program: Program;
  readonly #around: Surroundings;
  readonly #lanes: number;
  readonly #rows: readonly number[];
  readonly #spills: Spills;
  readonly #instructions: Instructions;
  /** For each interleaved row. */
  readonly #vectors = new Map<Expression, readonly Vector[]>();
  /** By some rows and then by a buffer, or by the address of a table's two columns: the pairs of the even lanes, and of the odd ones. */
  readonly #pairs = new Map<Vector, Map<string, readonly Vector[]>>();
  readonly #all: Vector[] = [];
  readonly #listed: (() => void)[] = [];

  constructor(x: Assembler, set: InstructionSet, program: Program, around: Surroundings) {
    this.#x = x;
    this.#program = program;
    this.#around = around;
    this.#lanes = set.lanes;
    this.#rows = [...Array(around.interleave).keys()];
    this.#spills = new Spills(BYTES * set.lanes);
    this.#instructions = new set(x, this.#spills, around.tailSlot);
  }

  /** Gives the bytes of stack that the code needs. */
  write(steps: readonly Step[]): number {
    this.#list(steps);
    this.#listed.forEach((write, index) => {
      this.#spills.now = index;
      write();
    });
    return this.#spills.bytes;
  }

  #add(reads: readonly Vector[], write: () => void): void {
    for (const vector of reads) {
      vector.uses.push(this.#listed.length);
      vector.keptUntil = this.#listed.length;
    }
    this.#listed.push(write);
  }

  #newVector(type: Expression["type"], home?: Home): Vector {
    const vector = new Vector(type, home);
    this.#all.push(vector);
    return vector;
  }

  #vector(expression: Expression, row: number): Vector {
    const holder = holderOf(expression);
    let vectors = this.#vectors.get(holder);
    if (!vectors) {
      const { type } = holder;
      const pooled = this.#program.pool.get(holder);
      const shared = pooled === undefined ? undefined : this.#instructions.uniformAt(BYTES * pooled, type);
      vectors = shared
        ? Array<Vector>(this.#rows.length).fill(this.#newVector(type, shared))
        : this.#rows.map(() => this.#newVector(type));
      this.#vectors.set(holder, vectors);
    }
    return vectors[row];
  }

  #list(steps: readonly Step[]): void {
    const stored = new Set(steps.flatMap((step) => (step.kind === "store" ? [step.expression] : [])));
    for (const step of steps) {
      if (step.kind === "loop") {
        this.#loop(step);
        continue;
      }
      for (const row of this.#rows) {
        if (step.kind === "compute") this.#compute(step.expression, row);
        else if (step.kind === "scatter") this.#scatter(step, row);
        else if (step.kind === "store") this.#store(this.#vector(step.expression, row), step.location, row);
        else this.#load(this.#vector(step.expression, row), step.location, row, stored.has(step.expression));
      }
    }
  }

  /** Most values are read only when an instruction needs them. One that is stored is not: an output may overwrite it. */
  #load(vector: Vector, location: Location, row: number, isStored: boolean): void {
    const source = this.#around.locate(location, row);
    if ("array" in location && this.#around.isTail) this.#add([], () => this.#instructions.loadTail(vector, source));
    else if ("array" in location && isStored) this.#add([], () => this.#instructions.load(vector, source));
    else vector.home = source;
  }

  #store(vector: Vector, location: Location, row: number): void {
    const target = this.#around.locate(location, row);
    this.#add([vector], () => {
      if (!("address" in location) && this.#around.isTail) this.#instructions.storeTail(vector, target);
      else this.#instructions.store(vector, target);
      if ("address" in location) vector.home ??= target;
    });
  }

  #compute(expression: Expression, row: number): void {
    const { node } = expression;
    const result = this.#vector(expression, row);
    const operands = expression.operands.map((operand) => this.#vector(operand, row));
    if (node.kind === "operator") this.#add(operands, () => this.#instructions.operate(node.name, result, operands));
    else if (node.kind === "row") this.#add(operands, () => this.#instructions.toIntegers(result, operands[0]));
    else if (node.kind === "column" || node.kind === "element") {
      const isSecond = node.index % 2 === 1;
      const [even, odd] =
        node.kind === "column"
          ? this.#pairsInTable(operands[0], node.table, node.index - (isSecond ? 1 : 0))
          : this.#pairsAt(operands[0], `buffer ${node.buffer}`, () => at(this.#around.reachBuffer(node.buffer)));
      const operation = isSecond ? "interleaveHigh" : "interleaveLow";
      this.#add([even, odd], () => this.#instructions.binary(operation, result, even, odd));
    } else throw new Error(`x86 cannot compute a ${node.kind}`);
  }

  #pairsInTable(rows: Vector, table: number, column: number): readonly Vector[] {
    const offset = BYTES * (this.#program.manifest.memory.tables[table].start + column);
    return this.#pairsAt(rows, `table ${offset}`, () => at(MEMORY, offset));
  }

  /** `reach` gives the address from which the rows count. It may write code. */
  #pairsAt(rows: Vector, key: string, reach: () => Address): readonly Vector[] {
    const load = (parity: number): Vector => {
      const pairs = this.#newVector("real");
      const lanes = [...Array(this.#lanes).keys()].filter((lane) => lane % 2 === parity);
      this.#add([rows], () => this.#instructions.loadPairs(pairs, rows, lanes, reach()));
      return pairs;
    };
    const known = this.#pairs.get(rows) ?? new Map<string, readonly Vector[]>();
    const both = known.get(key) ?? [load(0), load(1)];
    this.#pairs.set(rows, known.set(key, both));
    return both;
  }

  /** Lanes may share a row, so they take turns. */
  #scatter({ buffer, ahead, replaces, operands }: ScatterStep, row: number): void {
    const x = this.#x;
    const instructions = this.#instructions;
    const [rows, first, second] = operands.map((operand) => this.#vector(operand, row));
    const pairs = (["interleaveLow", "interleaveHigh"] as const).map((operation) => {
      const vector = this.#newVector("real");
      this.#add([first, second], () => {
        instructions.binary(operation, vector, first, second);
        instructions.store(vector, this.#spills.homeOf(vector));
        instructions.registers.real.forget(vector);
      });
      return vector;
    });
    this.#add([rows, ...pairs], () => {
      const start = at(this.#around.reachBuffer(buffer), 2 * BYTES * ahead);
      const end: Label = {};
      for (let lane = 0; lane < this.#lanes; lane++) {
        if (this.#around.isTail && lane > 0) {
          x.move(RAX, this.#around.deadLanes);
          x.withConstant("and", RAX, 1 << lane);
          x.jump(end, "unequal");
        }
        instructions.putPair(pairs[lane % 2], rows, lane, start, replaces);
      }
      x.mark(end);
    });
  }

  /** The variables and the count of rounds live on the stack, and no register carries a value round the loop or out. */
  #loop({ loop, test, body, next }: LoopStep): void {
    const x = this.#x;
    const instructions = this.#instructions;
    const inEachRow = (expressions: readonly Expression[]): Vector[] =>
      expressions.flatMap((expression) => this.#rows.map((row) => this.#vector(expression, row)));
    const variables = inEachRow(loop.variables);
    const assign = (values: readonly Expression[]): void =>
      inEachRow(values).forEach((value, n) => {
        this.#add([value], () => {
          instructions.store(value, this.#spills.homeOf(variables[n]));
          instructions.registers.real.forget(variables[n]);
        });
      });
    const rounds = new Vector("real");
    const top: Label = {};
    const exit: Label = {};

    assign(loop.start);
    const first = this.#listed.length;
    this.#add([], () => {
      instructions.flush();
      x.set(this.#spills.homeOf(rounds), loop.limit);
      x.mark(top);
    });
    const older = [...this.#all];
    this.#list(test);
    const allDone = inEachRow([loop.done]).reduce((a, b) => {
      const both = this.#newVector("condition");
      this.#add([a, b], () => instructions.operate("and", both, [a, b]));
      return both;
    });
    this.#add([allDone], () => {
      instructions.laneBits(allDone);
      x.integer("or", RAX, this.#around.deadLanes);
      x.withConstant("cmp", RAX, -1);
      x.jump(exit, "equal");
    });
    this.#list(body);
    assign(next);
    const reread = older.filter((vector) => vector.keptUntil >= first);
    this.#add([rounds, ...variables, ...reread], () => {
      x.withConstant("sub", rounds.home as Address, 1);
      x.jump(top, "greater");
      x.mark(exit);
      instructions.flush();
    });
  }
}
