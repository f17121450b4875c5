/** Writes a kernel as one x86-64 function, `advance(heap, tick, nx, ny)`, which does what the WebAssembly's does. */

import type { MemoryPlan } from "../../compiler/memory-plan.ts";
import { BYTES, type StageProgram } from "../../compiler/program.ts";
import { WIDEST_VECTOR } from "../../runtime/kernel.ts";
import { Assembler, at, type Label, R8, R9, R10, R11, R12, R13, R14, RAX, RBX, RCX, RDX, RSI } from "./assembler.ts";
import { HEAP, StageWriter } from "./avx2-stage.ts";

const [TICK, NX, NY] = [RSI, RDX, RCX];
/** Addresses: of this tick's plane, of the row in hand, of the plane's last row, and of the cells of each row in hand. */
const [PLANE, ROW, LAST_ROW, CELLS] = [R10, R11, R12, [R8, R9, RBX]];
/** Bytes along the row: to the vector in hand, and to the last. */
const [ALONG, LAST] = [R13, R14];

export function avx2Code(programs: readonly StageProgram[], plan: MemoryPlan): Uint8Array {
  const x = new Assembler();
  const start = x.jump({});
  const body = x.mark();
  x.set(PLANE, BYTES * plan.manifest.kStride);
  x.multiply(PLANE, TICK);
  x.integer("add", PLANE, HEAP);
  const frames = programs.map((program) => writeStage(x, program, plan));
  x.leave();
  // The entry comes last, when the size of the frame is known.
  x.mark(start);
  x.enter(Math.max(...frames));
  x.jump(body);
  return x.code();
}

/** Gives the bytes of stack that it needs. */
function writeStage(x: Assembler, { interleave, extra, firstTick, steps }: StageProgram, plan: MemoryPlan): number {
  const rowBytes = BYTES * plan.manifest.jStride;
  const lesser = (target: number, bound: number): void => {
    x.integer("cmp", target, bound);
    x.moveIf("greater", target, bound);
  };
  const skip: Label = {};
  x.withConstant("cmp", TICK, firstTick);
  x.jump(skip, "less");

  x.set(RAX, 0);
  x.addressOf(LAST, { base: RAX, index: NX, scale: BYTES, offset: BYTES * (extra[0] - WIDEST_VECTOR) });
  x.integer("cmp", LAST, RAX);
  x.moveIf("less", LAST, RAX);
  x.set(LAST_ROW, rowBytes);
  x.multiply(LAST_ROW, NY);
  x.addressOf(LAST_ROW, { base: PLANE, index: LAST_ROW, offset: rowBytes * (extra[1] - 1) });
  x.move(ROW, PLANE);

  const eachRow = x.mark();
  x.set(ALONG, 0);
  const eachVector = x.mark();
  lesser(ALONG, LAST);
  const cells = CELLS.slice(0, interleave);
  cells.forEach((cell, row) => {
    x.addressOf(cell, at(ROW, row * rowBytes));
    if (row > 0) lesser(cell, LAST_ROW);
    x.integer("add", cell, ALONG);
  });
  const frame = new StageWriter(x, plan, cells).write(steps);
  x.integer("cmp", ALONG, LAST);
  x.addressOf(ALONG, at(ALONG, BYTES * WIDEST_VECTOR));
  x.jump(eachVector, "less");
  x.withConstant("add", ROW, interleave * rowBytes);
  x.integer("cmp", ROW, LAST_ROW);
  x.jump(eachRow, "lessOrEqual");
  x.mark(skip);
  return frame;
}
