/** The two functions of machine code that belong to no kernel. */
import {
  type Address,
  Assembler,
  at,
  type Label,
  R8,
  R9,
  R10,
  R11,
  R12,
  R13,
  R14,
  R15,
  RAX,
  RBX,
  RCX,
  RDI,
  RDX,
  RSI,
  RSP,
} from "./assembler.ts";

export const VECTOR_LEVELS = { none: 0, avx2: 1, avx512: 2 } as const;

/** Gives the highest of `VECTOR_LEVELS` that the processor has, and whose registers the system saves. */
export function vectorLevelCode(): Uint8Array {
  const x = new Assembler();
  const end: Label = {};
  const cpuid = (leaf: number): void => {
    x.set(RAX, leaf);
    x.set(RCX, 0);
    x.bytes(0x0f, 0xa2);
  };
  const expect = (register: number, bits: number): void => {
    x.move(R10, register);
    x.withConstant("and", R10, bits);
    x.withConstant("cmp", R10, bits);
    x.jump(end, "unequal");
  };
  const savedState = R9;
  x.enter();
  x.set(R8, VECTOR_LEVELS.none);
  cpuid(1);
  expect(RCX, (1 << 27) | (1 << 28)); // XGETBV and AVX
  x.set(RCX, 0);
  x.bytes(0x0f, 0x01, 0xd0);
  x.move(savedState, RAX);
  expect(savedState, 0b110); // both halves of the 256-bit registers
  cpuid(7);
  expect(RBX, 1 << 5);
  x.set(R8, VECTOR_LEVELS.avx2);
  expect(savedState, 0b1110_0000); // the mask registers, and all 32 of 512 bits
  expect(RBX, (1 << 16) | (1 << 17)); // AVX-512 F and DQ
  x.set(R8, VECTOR_LEVELS.avx512);
  x.mark(end);
  x.move(RAX, R8);
  x.leave(false);
  return x.code();
}

/** The doubles that describe one copy. FROM and TO are addresses, and strides count doubles. */
export const COPY_RECORD = {
  FROM: 0,
  J_FROM: 1,
  K_FROM: 2,
  TO: 3,
  J_TO: 4,
  K_TO: 5,
  NX: 6,
  NY: 7,
  FIRST_TICK: 8,
  END_TICK: 9,
  LENGTH: 10,
} as const;

/** (records, count, firstTick, endTick): of each record, copies the planes whose ticks are in that range. */
export function copyBlocksCode(): Uint8Array {
  const x = new Assembler();
  const { FROM, J_FROM, K_FROM, TO, J_TO, K_TO, NX, NY, FIRST_TICK, END_TICK, LENGTH } = COPY_RECORD;
  const record = RDI;
  const from = R8;
  const to = R9;
  const jFrom = R10;
  const jTo = R11;
  const nx = R12;
  const rows = R13;
  const plane = R14;
  const planes = R15;
  const count = RSI;
  const firstTick = at(RSP);
  const endTick = at(RSP, 8);
  const i = RCX;
  const last = RDX;
  const read = (register: number, field: number): void => x.vector("toInteger", register, 0, at(record, 8 * field));
  const cell = (base: number, index: number): Address => ({ base, index, scale: 8, offset: 0 });
  const nextRecord: Label = {};
  const nextPlane: Label = {};

  /** In pieces of `width` doubles, the last of which may go over some again. */
  const copyRows = (width: number, copy: (from: Address, to: Address) => void): void => {
    x.addressOf(last, at(nx, -width));
    const row = x.mark();
    x.set(i, 0);
    const test = x.jump({});
    const piece = x.mark();
    copy(cell(from, i), cell(to, i));
    x.withConstant("add", i, width);
    x.mark(test);
    x.integer("cmp", i, last);
    x.jump(piece, "less");
    copy(cell(from, last), cell(to, last));
    x.addressOf(from, cell(from, jFrom));
    x.addressOf(to, cell(to, jTo));
    x.withConstant("sub", rows, 1);
    x.jump(row, "greater");
  };

  x.enter(16);
  x.move(firstTick, RDX);
  x.move(endTick, RCX);
  const eachRecord = x.mark();
  read(RBX, FIRST_TICK);
  read(planes, END_TICK);
  x.move(plane, firstTick);
  x.integer("cmp", plane, RBX);
  x.moveIf("less", plane, RBX);
  x.integer("cmp", planes, endTick);
  x.moveIf("greater", planes, endTick);
  x.integer("sub", plane, RBX);
  x.integer("sub", planes, RBX);
  read(jFrom, J_FROM);
  read(jTo, J_TO);
  read(nx, NX);

  const eachPlane = x.mark();
  x.integer("cmp", plane, planes);
  x.jump(nextRecord, "greaterOrEqual");
  for (const [register, start, stride] of [
    [from, FROM, K_FROM],
    [to, TO, K_TO],
  ]) {
    read(register, start);
    read(RAX, stride);
    x.multiply(RAX, plane);
    x.addressOf(register, cell(register, RAX));
  }
  read(rows, NY);
  x.withConstant("cmp", nx, 4);
  const narrow = x.jump({}, "less");
  copyRows(4, (source, target) => {
    x.vector("load", 0, 0, source);
    x.vector("store", 0, 0, target);
  });
  x.jump(nextPlane);
  x.mark(narrow);
  copyRows(1, (source, target) => {
    x.move(RAX, source);
    x.move(target, RAX);
  });
  x.mark(nextPlane);
  x.withConstant("add", plane, 1);
  x.jump(eachPlane);

  x.mark(nextRecord);
  x.withConstant("add", record, 8 * LENGTH);
  x.withConstant("sub", count, 1);
  x.jump(eachRecord, "greater");
  x.leave();
  return x.code();
}
