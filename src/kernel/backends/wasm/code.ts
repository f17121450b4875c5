/** Writes a kernel as a WebAssembly module on `f64x2` vectors. */
import { ACCUMULATOR_WIDTH } from "../../compiler/accumulators.ts";
import type { Expression } from "../../compiler/expression.ts";
import { bufferCount } from "../../compiler/manifest.ts";
import { MANTISSA_BITS, type Operator, SHIFTED_BIAS, TWO_52 } from "../../compiler/operators.ts";
import {
  BYTES,
  holderOf,
  type Location,
  type LoopStep,
  type Program,
  type ScatterStep,
  type StageProgram,
  type Step,
} from "../../compiler/program.ts";
import { EMPTY, I32, moduleOf, type SimdInstruction, V128, WasmFunction } from "./binary.ts";
import { copyRowsCode } from "./rows.ts";

export const LANES = 2;
const ALL_LANES = 0b11;
/** As a power of two. */
const DOUBLE_ALIGNMENT = 3;

/** The parameters. A stage's first is the offset of its plane in bytes. */
const TICK = 0;
const PLANE = 0;
const NX = 1;
const NY = 2;

/** What follows an operator's operands on the stack. */
const INSTRUCTIONS: Readonly<Record<Operator, SimdInstruction | ((code: WasmFunction) => void)>> = {
  add: "f64x2.add",
  subtract: "f64x2.sub",
  multiply: "f64x2.mul",
  divide: "f64x2.div",
  min: "f64x2.pmin",
  max: "f64x2.pmax",
  negate: "f64x2.neg",
  abs: "f64x2.abs",
  sqrt: "f64x2.sqrt",
  floor: "f64x2.floor",
  powerOfTwo: (code) => code.splat(SHIFTED_BIAS).simd("f64x2.add").integer(MANTISSA_BITS).simd("i64x2.shl"),
  exponentOf: (code) => {
    code.integer(MANTISSA_BITS).simd("i64x2.shr_u").splat(TWO_52).simd("v128.or");
    code.splat(SHIFTED_BIAS).simd("f64x2.sub");
  },
  less: "f64x2.lt",
  lessOrEqual: "f64x2.le",
  equal: "f64x2.eq",
  notEqual: "f64x2.ne",
  and: "v128.and",
  or: "v128.or",
  not: "v128.not",
  select: "v128.bitselect",
};

/** Exports `advance(tick, nx, ny)`, which runs each stage on one plane: V8 swaps in optimised code only between calls. */
export function wasmCode(program: Program): Uint8Array {
  const advance = new WasmFunction("advance");
  const functions: WasmFunction[] = [];
  for (const each of [...program.smaller, program]) {
    const { tile, memory } = each.manifest;
    advance.get(NX).integer(tile[0]).plain("i32.le_s");
    advance.get(NY).integer(tile[1]).plain("i32.le_s");
    advance.plain("i32.and").plain("if", EMPTY);
    for (const stage of each.stages) {
      advance.get(TICK).integer(stage.firstTick).plain("i32.ge_s").plain("if", EMPTY);
      const planeBytes = BYTES * memory.kStride;
      advance.get(TICK).integer(planeBytes).plain("i32.mul");
      advance.get(NX).integer(stage.extra[0]).plain("i32.add");
      advance.get(NY).integer(stage.extra[1]).plain("i32.add");
      advance.plain("call", functions.length).plain("end");
      functions.push(new StageWriter(each, stage).write());
    }
    advance.plain("return").plain("end");
  }
  return moduleOf(functions, [advance, copyRowsCode()]);
}

/** The bytes that a shuffle takes, for one lane of its first vector and the same lane of its second. */
const bothAt = (lane: number): number[] =>
  [lane, LANES + lane].flatMap((each) => Array.from({ length: BYTES }, (_, byte) => BYTES * each + byte));

class StageWriter {
  readonly #program: Program;
  readonly #stage: StageProgram;
  readonly #code: WasmFunction;
  /** For each interleaved row, the local with the offset of its cells in bytes. */
  readonly #cells: readonly number[];
  /** A bit for each lane that lies past the end of the row. Whatever it holds must not keep a loop going. */
  readonly #deadLanes: number;
  /** For each interleaved row. A table's row takes an integer for each lane, in locals that follow one another. */
  readonly #locals = new Map<Expression, number[]>();
  readonly #pairs = new Map<string, readonly number[]>();
  /** The local with the offset of these cells' entries in an accumulator, in bytes. */
  readonly #entries: number;
  /** Locals with the addresses of the buffers. */
  readonly #buffers: readonly number[];
  /** Whether the code in hand is for a vector whose second lane is dead. */
  #isTail = false;

  constructor(program: Program, stage: StageProgram) {
    this.#program = program;
    this.#stage = stage;
    this.#code = new WasmFunction(stage.name);
    this.#cells = Array.from({ length: stage.interleave }, () => this.#code.local(I32));
    this.#deadLanes = this.#code.local(I32);
    this.#entries = this.#code.local(I32);
    this.#buffers = Array.from({ length: bufferCount(program.manifest.grids) }, () => this.#code.local(I32));
  }

  /** The last rows may be the same one. */
  write(): WasmFunction {
    const code = this.#code;
    const i = code.local(I32);
    const j = code.local(I32);
    const row = code.local(I32);
    const repeatWhileBelow = (counter: number, step: number, end: number): void => {
      code.get(counter).integer(step).plain("i32.add").plain("local.tee", counter);
      code.get(end).plain("i32.lt_s").plain("br_if", 0).plain("end");
    };
    const rowStarts = this.#cells.map(() => code.local(I32));
    this.#buffers.forEach((address, n) => {
      code.integer(0).simd("v128.load64_zero", DOUBLE_ALIGNMENT, BYTES * (this.#program.manifest.memory.buffers + n));
      code.simd("f64x2.extract_lane", 0).plain("i32.trunc_f64_s").set(address);
    });
    code.plain("loop", EMPTY);
    rowStarts.forEach((start, n) => {
      code.get(j).integer(n).plain("i32.add").plain("local.tee", row);
      code.get(j).get(row).get(NY).plain("i32.lt_s").plain("select");
      code.integer(BYTES * this.#program.manifest.memory.jStride).plain("i32.mul");
      code.get(PLANE).plain("i32.add").set(start);
    });
    code.integer(0).set(i).plain("loop", EMPTY);
    this.#cells.forEach((cell, n) => {
      code.get(i).integer(DOUBLE_ALIGNMENT).plain("i32.shl").get(rowStarts[n]).plain("i32.add").set(cell);
    });
    code.get(i).integer(1).plain("i32.add").get(NX).plain("i32.eq").integer(1).plain("i32.shl").set(this.#deadLanes);
    this.#writeVector(i);
    repeatWhileBelow(i, LANES, NX);
    repeatWhileBelow(j, this.#cells.length, NY);
    return code;
  }

  /** A stage that scatters also accumulates, to check its bounds. Either needs a second body, which leaves out a lane. */
  #writeVector(i: number): void {
    const code = this.#code;
    const { steps, interleave } = this.#stage;
    if (!steps.some((step) => "location" in step && "accumulator" in step.location)) {
      this.#writeSteps(steps);
      return;
    }
    code
      .get(i)
      .integer(ACCUMULATOR_WIDTH / interleave - 1)
      .plain("i32.and");
    code.integer(DOUBLE_ALIGNMENT).plain("i32.shl").set(this.#entries);
    code.get(this.#deadLanes).plain("if", EMPTY);
    this.#isTail = true;
    this.#writeSteps(steps);
    code.plain("else");
    this.#isTail = false;
    this.#writeSteps(steps);
    code.plain("end");
  }

  /** Pushes the part of an address that changes from one vector to the next, and gives the rest. */
  #reach(location: Location, row: number): number {
    if ("array" in location) throw new Error("WebAssembly cannot reach the caller's arrays");
    this.#code.get("address" in location ? this.#cells[row] : this.#entries);
    if ("address" in location) return location.address;
    return location.accumulator + (row * BYTES * ACCUMULATOR_WIDTH) / this.#stage.interleave;
  }

  /** Pushes the address of one lane's row in a buffer. */
  #reachRow(buffer: number, rows: Expression, row: number, lane: number): WasmFunction {
    const code = this.#code;
    return code
      .get(this.#localOf(rows, row) + lane)
      .get(this.#buffers[buffer])
      .plain("i32.add");
  }

  #localOf(expression: Expression, row: number): number {
    const holder = holderOf(expression);
    const make = (): number => {
      if (holder.node.kind !== "row") return this.#code.local(V128);
      return Array.from({ length: LANES }, () => this.#code.local(I32))[0];
    };
    const locals = this.#locals.get(holder) ?? this.#cells.map(make);
    this.#locals.set(holder, locals);
    return locals[row];
  }

  #push(expression: Expression, row: number): WasmFunction {
    const pooled = this.#program.pool.get(expression);
    if (pooled === undefined) return this.#code.get(this.#localOf(expression, row));
    return this.#code.integer(0).simd("v128.load", DOUBLE_ALIGNMENT, BYTES * pooled);
  }

  #writeSteps(steps: readonly Step[]): void {
    const code = this.#code;
    for (const step of steps) {
      if (step.kind === "loop") {
        this.#loop(step);
        continue;
      }
      for (const row of this.#cells.keys()) {
        if (step.kind === "compute") this.#compute(step.expression, row);
        else if (step.kind === "scatter") this.#scatter(step, row);
        else {
          const offset = this.#reach(step.location, row);
          if (step.kind === "load")
            code.simd("v128.load", DOUBLE_ALIGNMENT, offset).set(this.#localOf(step.expression, row));
          else if (this.#isTail)
            this.#push(step.expression, row).simd("v128.store64_lane", DOUBLE_ALIGNMENT, offset, 0);
          else this.#push(step.expression, row).simd("v128.store", DOUBLE_ALIGNMENT, offset);
        }
      }
    }
  }

  /** Locals with each lane's two doubles, which are loaded for the first element that needs them. */
  #pairsAt(buffer: number, rows: Expression, row: number): readonly number[] {
    const key = `${buffer} ${this.#localOf(rows, row)} ${this.#isTail}`;
    const load = (_: unknown, lane: number): number => {
      const pair = this.#code.local(V128);
      this.#reachRow(buffer, rows, row, lane).simd("v128.load", DOUBLE_ALIGNMENT, 0).set(pair);
      return pair;
    };
    const pairs = this.#pairs.get(key) ?? Array.from({ length: LANES }, load);
    this.#pairs.set(key, pairs);
    return pairs;
  }

  #scatter({ buffer, ahead, replaces, operands: [rows, first, second] }: ScatterStep, row: number): void {
    const offset = 2 * BYTES * ahead;
    for (let lane = 0; lane < (this.#isTail ? 1 : LANES); lane++) {
      this.#reachRow(buffer, rows, row, lane);
      if (!replaces) this.#reachRow(buffer, rows, row, lane).simd("v128.load", DOUBLE_ALIGNMENT, offset);
      this.#push(first, row);
      this.#push(second, row).simd("i8x16.shuffle", ...bothAt(lane));
      if (!replaces) this.#code.simd("f64x2.add");
      this.#code.simd("v128.store", DOUBLE_ALIGNMENT, offset);
    }
  }

  #compute(expression: Expression, row: number): void {
    const code = this.#code;
    const { node, operands } = expression;
    const result = this.#localOf(expression, row);
    if (node.kind === "operator") {
      const inStackOrder = node.name === "select" ? [operands[1], operands[2], operands[0]] : operands;
      for (const operand of inStackOrder) this.#push(operand, row);
      const instruction = INSTRUCTIONS[node.name];
      if (typeof instruction === "string") code.simd(instruction);
      else instruction(code);
      code.set(result);
    } else if (node.kind === "row") {
      const integers = code.local(V128);
      this.#push(operands[0], row).simd("i32x4.trunc_sat_f64x2_s_zero").set(integers);
      for (let lane = 0; lane < LANES; lane++)
        code
          .get(integers)
          .simd("i32x4.extract_lane", lane)
          .set(result + lane);
    } else if (node.kind === "column") {
      const address = BYTES * (this.#program.manifest.memory.tables[node.table].start + node.index);
      const rows = this.#localOf(operands[0], row);
      code.get(rows + 1);
      code.get(rows).simd("v128.load64_zero", DOUBLE_ALIGNMENT, address);
      code.simd("v128.load64_lane", DOUBLE_ALIGNMENT, address, 1).set(result);
    } else if (node.kind === "element") {
      for (const pair of this.#pairsAt(node.buffer, operands[0], row)) code.get(pair);
      code.simd("i8x16.shuffle", ...bothAt(node.index)).set(result);
    } else throw new Error(`WebAssembly cannot compute a ${node.kind}`);
  }

  #loop({ loop, test, body, next }: LoopStep): void {
    const code = this.#code;
    const assign = (values: readonly Expression[]): void => {
      values.forEach((value, n) => {
        for (const row of this.#cells.keys()) this.#push(value, row).set(this.#localOf(loop.variables[n], row));
      });
    };
    const rounds = code.local(I32);
    assign(loop.start);
    code.integer(loop.limit).set(rounds).plain("block", EMPTY).plain("loop", EMPTY);
    this.#writeSteps(test);
    for (const row of this.#cells.keys()) {
      this.#push(loop.done, row);
      if (row > 0) code.simd("v128.and");
    }
    code
      .simd("i64x2.bitmask")
      .get(this.#deadLanes)
      .plain("i32.or")
      .integer(ALL_LANES)
      .plain("i32.eq")
      .plain("br_if", 1);
    this.#writeSteps(body);
    assign(next);
    code.get(rounds).integer(-1).plain("i32.add").plain("local.tee", rounds).plain("br_if", 0);
    code.plain("end").plain("end");
  }
}
