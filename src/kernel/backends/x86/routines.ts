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
  I_FROM: 1,
  J_FROM: 2,
  K_FROM: 3,
  TO: 4,
  I_TO: 5,
  J_TO: 6,
  K_TO: 7,
  NX: 8,
  NY: 9,
  NZ: 10,
  LENGTH: 11,
} as const;

/** (records, count): makes each copy. */
export function copyBlocksCode(): Uint8Array {
  const x = new Assembler();
  const { FROM, I_FROM, J_FROM, K_FROM, TO, I_TO, J_TO, K_TO, NX, NY, NZ, LENGTH } = COPY_RECORD;
  const record = RDI;
  const from = R8;
  const to = R9;
  const iFrom = R14;
  const iTo = R15;
  const jFrom = R10;
  const jTo = R11;
  const nx = R12;
  const rows = R13;
  const plane = RBX;
  const i = RCX;
  const count = at(RSP);
  const planes = at(RSP, 8);
  const read = (register: number, field: number): void => x.vector("toInteger", register, 0, at(record, 8 * field));
  const cell = (base: number, index: number): Address => ({ base, index, scale: 8, offset: 0 });
  const nextPlane: Label = {};
  const oneByOne: Label = {};

  const eachRow = (copy: () => void): void => {
    const row = x.mark();
    copy();
    x.addressOf(from, cell(from, jFrom));
    x.addressOf(to, cell(to, jTo));
    x.withConstant("sub", rows, 1);
    x.jump(row, "greater");
  };
  /** Four doubles at a time. The last four may go over some again. */
  const copyVectors = (): void => {
    const last = RDX;
    const copy = (index: number): void => {
      x.vector("load", 0, 0, cell(from, index));
      x.vector("store", 0, 0, cell(to, index));
    };
    x.addressOf(last, at(nx, -4));
    x.set(i, 0);
    const test = x.jump({});
    const piece = x.mark();
    copy(i);
    x.withConstant("add", i, 4);
    x.mark(test);
    x.integer("cmp", i, last);
    x.jump(piece, "less");
    copy(last);
  };
  const copyDoubles = (): void => {
    const source = RDX;
    const target = RSI;
    x.move(source, from);
    x.move(target, to);
    x.move(i, nx);
    const piece = x.mark();
    x.move(RAX, at(source));
    x.move(at(target), RAX);
    x.addressOf(source, cell(source, iFrom));
    x.addressOf(target, cell(target, iTo));
    x.withConstant("sub", i, 1);
    x.jump(piece, "greater");
  };

  x.enter(16);
  x.move(count, RSI);
  const eachRecord = x.mark();
  read(RAX, NZ);
  x.move(planes, RAX);
  x.set(plane, 0);
  read(iFrom, I_FROM);
  read(iTo, I_TO);
  read(jFrom, J_FROM);
  read(jTo, J_TO);
  read(nx, NX);

  const eachPlane = x.mark();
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
  x.jump(oneByOne, "less");
  for (const stride of [iFrom, iTo]) {
    x.withConstant("cmp", stride, 1);
    x.jump(oneByOne, "unequal");
  }
  eachRow(copyVectors);
  x.jump(nextPlane);
  x.mark(oneByOne);
  eachRow(copyDoubles);
  x.mark(nextPlane);
  x.withConstant("add", plane, 1);
  x.integer("cmp", plane, planes);
  x.jump(eachPlane, "less");

  x.withConstant("add", record, 8 * LENGTH);
  x.withConstant("sub", count, 1);
  x.jump(eachRecord, "greater");
  x.leave();
  return x.code();
}
