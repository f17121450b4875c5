/** Writes a kernel as one x86-64 function, `sweep(memory, arguments)`, which takes a whole tile through all stages. */
import { bufferCount } from "../../compiler/manifest.ts";
import { BYTES, type Program } from "../../compiler/program.ts";
import { Assembler, at, type Label, RAX, RSI } from "./assembler.ts";
import { ARGUMENTS, Frame } from "./frame.ts";
import type { InstructionSet } from "./instructions.ts";
import { StageWriter, type Sweep } from "./stage.ts";

/** A quarter of the stack on which koffi runs a call. */
const MOST_STACK_BYTES = 2 ** 18;

export function x86Code(set: InstructionSet, program: Program): Uint8Array {
  const { name, inputs, outputs, grids } = program.manifest;
  const x = new Assembler();
  const frame = new Frame(inputs.length + outputs.length, bufferCount(grids));
  const tick = frame.word();
  const entry = x.jump({});

  const body = x.mark();
  frame.arguments.forEach((word, n) => {
    x.vector("toInteger", RAX, 0, at(RSI, BYTES * n));
    x.move(word, RAX);
  });
  const spills = [...program.smaller, program].flatMap((each) => {
    const larger: Label = {};
    if (each !== program) {
      x.withConstant("cmp", frame.arguments[ARGUMENTS.NX], each.manifest.tile[0]);
      x.jump(larger, "greater");
      x.withConstant("cmp", frame.arguments[ARGUMENTS.NY], each.manifest.tile[1]);
      x.jump(larger, "greater");
    }
    const bytes = writeSweep({ x, set, program: each, frame, tick });
    x.mark(larger);
    return bytes;
  });

  // The entry comes last, when the size of the frame is known.
  const stackBytes = frame.bytes + Math.max(0, ...spills);
  if (stackBytes > MOST_STACK_BYTES) throw new Error(`kernel ${name} has too many values at once; split it in two`);
  x.mark(entry);
  x.enter(stackBytes);
  x.jump(body);
  return x.code();
}

/** Ends by returning. Gives the bytes of stack that each stage's vectors need. */
function writeSweep(sweep: Sweep): number[] {
  const { x, program, frame, tick } = sweep;
  x.set(tick, 0);
  const eachTick = x.mark();
  const spills = program.stages.map((stage) => new StageWriter(sweep, stage).write());
  x.withConstant("add", tick, 1);
  x.move(RAX, frame.arguments[ARGUMENTS.NZ]);
  x.withConstant("add", RAX, program.manifest.delay);
  x.integer("cmp", RAX, tick);
  x.jump(eachTick, "greater");
  x.leave();
  return spills;
}
