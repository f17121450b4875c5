/** Encodes the few x86-64, AVX2 and AVX-512 instructions that we use. Operands are in Intel's order, the target first. */

/** General registers. The System V convention passes arguments in RDI, RSI, RDX and RCX. */
export const [RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R8, R9, R10, R11, R12, R13, R14, R15] = Array(16).keys();

const CALLEE_SAVED = [RBX, RBP, R12, R13, R14, R15];

/** The memory at base + index * scale + offset. */
export interface Address {
  readonly base: number;
  readonly offset: number;
  readonly index?: number;
  readonly scale?: 1 | 8;
  /** For AVX-512: one double lies there, and stands for a vector of it. */
  readonly isBroadcast?: boolean;
}

/** A register, general or vector as the instruction has it, or memory. */
export type Place = number | Address;

export const at = (base: number, offset = 0): Address => ({ base, offset });

/** Opcode, and the digit that selects the operation in the form with a constant. */
const INTEGER = { add: [0x03, 0], or: [0x0b, 1], and: [0x23, 4], sub: [0x2b, 5], cmp: [0x3b, 7] } as const;

/** Signed comparisons, by their condition codes. */
const CONDITIONS = { equal: 4, unequal: 5, less: 12, greaterOrEqual: 13, lessOrEqual: 14, greater: 15 } as const;
type Condition = keyof typeof CONDITIONS;

/** Opcode, opcode map, and implied prefix (1 is 0x66, 3 is 0xF2). The length bit is set, unless a size is named. */
const VECTOR = {
  load: [0x10, 1, 1],
  store: [0x11, 1, 1],
  loadHalf: [0x10, 1, 1, "128 bits"],
  storeHalf: [0x11, 1, 1, "128 bits"],
  addHalf: [0x58, 1, 1, "128 bits"],
  loadUpperHalf: [0x18, 3, 1],
  interleaveLow: [0x14, 1, 1],
  interleaveHigh: [0x15, 1, 1],
  signs: [0x50, 1, 1],
  sqrt: [0x51, 1, 1],
  and: [0x54, 1, 1],
  or: [0x56, 1, 1],
  xor: [0x57, 1, 1],
  add: [0x58, 1, 1],
  mul: [0x59, 1, 1],
  sub: [0x5c, 1, 1],
  min: [0x5d, 1, 1],
  div: [0x5e, 1, 1],
  max: [0x5f, 1, 1],
  shift: [0x73, 1, 1],
  compare: [0xc2, 1, 1],
  toIntegers: [0xe6, 1, 1],
  round: [0x09, 3, 1],
  blend: [0x4b, 3, 1],
  toInteger: [0x2c, 1, 3, "one double"],
  loadMasked: [0x2d, 2, 1],
  storeMasked: [0x2f, 2, 1],
  loadMask: [0x90, 1, 0, "mask"],
  storeMask: [0x91, 1, 0, "mask"],
  maskToInteger: [0x93, 1, 0, "mask"],
  notMask: [0x44, 1, 0, "mask"],
  andMasks: [0x41, 1, 0],
  orMasks: [0x45, 1, 0],
} as const;
export type VectorOperation = keyof typeof VECTOR;

/** Opcode, opcode map, and the bytes that it takes from memory. All act on doubles in 512 bits. */
const WIDE = {
  load: [0x10, 1, 64],
  store: [0x11, 1, 64],
  broadcast: [0x19, 2, 8],
  loadQuarter: [0x1a, 2, 16],
  insertQuarter: [0x18, 3, 16],
  interleaveLow: [0x14, 1, 64],
  interleaveHigh: [0x15, 1, 64],
  sqrt: [0x51, 1, 64],
  and: [0x54, 1, 64],
  or: [0x56, 1, 64],
  xor: [0x57, 1, 64],
  add: [0x58, 1, 64],
  mul: [0x59, 1, 64],
  sub: [0x5c, 1, 64],
  min: [0x5d, 1, 64],
  div: [0x5e, 1, 64],
  max: [0x5f, 1, 64],
  shift: [0x73, 1, 64],
  compare: [0xc2, 1, 64],
  toIntegers: [0xe6, 1, 64],
  round: [0x09, 3, 64],
  blend: [0x65, 2, 64],
} as const;
export type WideOperation = keyof typeof WIDE;

export interface WideOptions {
  readonly immediate?: number;
  /** The mask register, from 1 to 7, that says which lanes are written. */
  readonly mask?: number;
  /** Whether the other lanes of a register become 0. */
  readonly isZeroing?: boolean;
}

/** A place in the code, which may be jumped to before it is known. */
export interface Label {
  position?: number;
}

const little = (value: number): number[] => [0, 8, 16, 24].map((bits) => (value >> bits) & 0xff);

export class Assembler {
  readonly #bytes: number[] = [];
  readonly #jumps: { end: number; label: Label }[] = [];

  code(): Uint8Array {
    const code = Uint8Array.from(this.#bytes);
    for (const { end, label } of this.#jumps) code.set(little((label.position as number) - end), end - 4);
    return code;
  }

  bytes(...bytes: number[]): void {
    this.#bytes.push(...bytes);
  }

  mark(label: Label = {}): Label {
    label.position = this.#bytes.length;
    return label;
  }

  jump(label: Label, condition?: Condition): Label {
    this.bytes(...(condition ? [0x0f, 0x80 | CONDITIONS[condition]] : [0xe9]), 0, 0, 0, 0);
    this.#jumps.push({ end: this.#bytes.length, label });
    return label;
  }

  /** Starts a function that may use every register, and has `frame` bytes at RSP, aligned for vectors. */
  enter(frame = 0): void {
    for (const register of CALLEE_SAVED) this.bytes(...(register > 7 ? [0x41] : []), 0x50 | (register & 7));
    this.move(RBP, RSP);
    this.withConstant("sub", RSP, frame);
    this.withConstant("and", RSP, -64);
  }

  /** Returns EAX. Vectors whose upper halves were left in use would slow all later SSE code. */
  leave(usedVectors = true): void {
    if (usedVectors) this.bytes(0xc5, 0xf8, 0x77);
    this.move(RSP, RBP);
    for (const register of CALLEE_SAVED.toReversed())
      this.bytes(...(register > 7 ? [0x41] : []), 0x58 | (register & 7));
    this.bytes(0xc3);
  }

  move(target: Place, source: Place): void {
    if (typeof target === "number") this.#integer([0x8b], target, source);
    else this.#integer([0x89], source as number, target);
  }

  moveIf(condition: Condition, target: number, source: Place): void {
    this.#integer([0x0f, 0x40 | CONDITIONS[condition]], target, source);
  }

  loadInt32(target: number, source: Address): void {
    this.#integer([0x63], target, source);
  }

  set(target: Place, value: number): void {
    this.#integer([0xc7], 0, target, little(value));
  }

  /** A hint to bring a line into the nearest cache. It cannot fault, whatever the address. */
  prefetch(address: Address): void {
    const extensions = extensionsOf(0, address);
    this.bytes(...(extensions ? [0x40 | extensions] : []), 0x0f, 0x18, ...operandsOf(1, address));
  }

  addressOf(target: number, address: Address): void {
    this.#integer([0x8d], target, address);
  }

  multiply(target: number, source: Place): void {
    this.#integer([0x0f, 0xaf], target, source);
  }

  integer(operation: keyof typeof INTEGER, target: number, source: Place): void {
    this.#integer([INTEGER[operation][0]], target, source);
  }

  withConstant(operation: keyof typeof INTEGER, target: Place, value: number): void {
    this.#integer([0x81], INTEGER[operation][1], target, little(value));
  }

  /** `register` is the destination, or a store's source. `first` is 0 where an operation has one source. */
  vector(operation: VectorOperation, register: number, first: number, second: Place, immediate?: number): void {
    const [opcode, map, prefix, width] = VECTOR[operation] as readonly [number, number, number, string?];
    const inverted = ~extensionsOf(register, second) & 7;
    const last = (width === "one double" ? 0x80 : 0) | ((~first & 15) << 3) | (width ? 0 : 4) | prefix;
    if (map === 1 && (inverted & 3) === 3 && last < 0x80) this.bytes(0xc5, ((inverted & 4) << 5) | last);
    else this.bytes(0xc4, (inverted << 5) | map, last);
    this.bytes(opcode, ...operandsOf(register, second), ...(immediate === undefined ? [] : [immediate]));
  }

  /** As `vector`, in AVX-512's EVEX encoding, which has 32 registers. */
  wide(operation: WideOperation, register: number, first: number, second: Place, options: WideOptions = {}): void {
    const [opcode, map, memoryBytes] = WIDE[operation];
    const { immediate, mask = 0, isZeroing = false } = options;
    const isBroadcast = typeof second !== "number" && second.isBroadcast === true;
    // A register in the place of memory keeps its fifth bit where an index keeps its fourth.
    const extensions =
      typeof second === "number" ? (((register >> 3) & 1) << 2) | (second >> 3) : extensionsOf(register & 15, second);
    this.bytes(
      0x62,
      ((~extensions & 7) << 5) | (~register & 16) | map,
      0x85 | ((~first & 15) << 3),
      (isZeroing ? 0x80 : 0) | 0x40 | (isBroadcast ? 0x10 : 0) | ((~first & 16) >> 1) | mask,
      opcode,
      ...operandsOf(register, second, isBroadcast ? 8 : memoryBytes),
    );
    if (immediate !== undefined) this.bytes(immediate);
  }

  #integer(opcode: readonly number[], register: number, other: Place, immediate: readonly number[] = []): void {
    this.bytes(0x48 | extensionsOf(register, other), ...opcode, ...operandsOf(register, other), ...immediate);
  }
}

/** The fourth bits of the register, the index and the base, which go in a prefix. */
function extensionsOf(register: number, other: Place): number {
  const { base, index = 0 } = typeof other === "number" ? at(other) : other;
  return ((register >> 3) << 2) | ((index >> 3) << 1) | (base >> 3);
}

/** The ModRM byte, and the SIB byte and displacement if there are any. A short displacement counts in `unit`s. */
function operandsOf(register: number, other: Place, unit = 1): number[] {
  if (typeof other === "number") return [0xc0 | ((register & 7) << 3) | (other & 7)];
  const { base, offset, index, scale } = other;
  const isShort = offset % unit === 0 && offset >= -128 * unit && offset < 128 * unit;
  const mode = (isShort ? 0x40 : 0x80) | ((register & 7) << 3);
  const displacement = isShort ? [(offset / unit) & 0xff] : little(offset);
  if (index === undefined && (base & 7) !== RSP) return [mode | (base & 7), ...displacement];
  return [mode | RSP, (scale === 8 ? 0xc0 : 0) | (((index ?? RSP) & 7) << 3) | (base & 7), ...displacement];
}
