/** Writes a kernel as a WebAssembly module on `f64x2` vectors. */
import type { Expression } from "../../compiler/expression.ts";
import { MANTISSA_BITS, type Operator, SHIFTED_BIAS, TWO_52 } from "../../compiler/operators.ts";
import {
  BYTES,
  holderOf,
  type Location,
  type LoopStep,
  type Program,
  type StageProgram,
  type Step,
} from "../../compiler/program.ts";
import { EMPTY, I32, moduleOf, type SimdInstruction, V128, WasmFunction } from "./binary.ts";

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
  program.stages.forEach(({ extra, firstTick }, index) => {
    advance.get(TICK).integer(firstTick).plain("i32.ge_s").plain("if", EMPTY);
    const planeBytes = BYTES * program.manifest.memory.kStride;
    advance.get(TICK).integer(planeBytes).plain("i32.mul");
    advance.get(NX).integer(extra[0]).plain("i32.add");
    advance.get(NY).integer(extra[1]).plain("i32.add");
    advance.plain("call", index).plain("end");
  });
  return moduleOf([...program.stages.map((stage) => new StageWriter(program, stage).write()), advance]);
}

function addressOf(location: Location): number {
  if ("array" in location) throw new Error("WebAssembly cannot reach the caller's arrays");
  return location.address;
}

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

  constructor(program: Program, stage: StageProgram) {
    this.#program = program;
    this.#stage = stage;
    this.#code = new WasmFunction(stage.name);
    this.#cells = Array.from({ length: stage.interleave }, () => this.#code.local(I32));
    this.#deadLanes = this.#code.local(I32);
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
    this.#writeSteps(this.#stage.steps);
    repeatWhileBelow(i, LANES, NX);
    repeatWhileBelow(j, this.#cells.length, NY);
    return code;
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
      const { expression } = step;
      this.#cells.forEach((cell, row) => {
        if (step.kind === "compute") this.#compute(expression, row);
        else if (step.kind === "load") {
          code.get(cell).simd("v128.load", DOUBLE_ALIGNMENT, addressOf(step.location));
          code.set(this.#localOf(expression, row));
        } else {
          code.get(cell);
          this.#push(expression, row).simd("v128.store", DOUBLE_ALIGNMENT, addressOf(step.location));
        }
      });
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
      for (let lane = 0; lane < LANES; lane++) {
        this.#push(operands[0], row).simd("f64x2.extract_lane", lane).plain("i32.trunc_f64_s");
        code.set(result + lane);
      }
    } else if (node.kind === "column") {
      const address = BYTES * (this.#program.manifest.memory.tables[node.table].start + node.index);
      const rows = this.#localOf(operands[0], row);
      code.get(rows + 1);
      code.get(rows).simd("v128.load64_zero", DOUBLE_ALIGNMENT, address);
      code.simd("v128.load64_lane", DOUBLE_ALIGNMENT, address, 1).set(result);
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
