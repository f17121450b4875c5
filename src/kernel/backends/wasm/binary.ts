/** The parts of WebAssembly's binary format that kernels use. */

export const I32 = 0x7f;
export const V128 = 0x7b;
/** The type of a block that leaves nothing on the stack. */
export const EMPTY = 0x40;

const PLAIN = {
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br_if: 0x0d,
  return: 0x0f,
  call: 0x10,
  select: 0x1b,
  "local.get": 0x20,
  "local.set": 0x21,
  "local.tee": 0x22,
  "i32.eq": 0x46,
  "i32.lt_s": 0x48,
  "i32.le_s": 0x4c,
  "i32.ge_s": 0x4e,
  "i32.add": 0x6a,
  "i32.mul": 0x6c,
  "i32.and": 0x71,
  "i32.or": 0x72,
  "i32.shl": 0x74,
  "i32.trunc_f64_s": 0xaa,
} as const;

/** These follow the prefix 0xFD. */
const SIMD = {
  "v128.load": 0,
  "v128.store": 11,
  "v128.const": 12,
  "i8x16.shuffle": 13,
  "i32x4.extract_lane": 27,
  "f64x2.extract_lane": 33,
  "f64x2.eq": 71,
  "f64x2.ne": 72,
  "f64x2.lt": 73,
  "f64x2.le": 75,
  "v128.not": 77,
  "v128.and": 78,
  "v128.or": 80,
  "v128.bitselect": 82,
  "v128.load64_lane": 87,
  "v128.store64_lane": 91,
  "v128.load64_zero": 93,
  "f64x2.floor": 117,
  "i64x2.bitmask": 196,
  "i64x2.shl": 203,
  "i64x2.shr_u": 205,
  "f64x2.abs": 236,
  "f64x2.neg": 237,
  "f64x2.sqrt": 239,
  "f64x2.add": 240,
  "f64x2.sub": 241,
  "f64x2.mul": 242,
  "f64x2.div": 243,
  "f64x2.pmin": 246,
  "f64x2.pmax": 247,
  "i32x4.trunc_sat_f64x2_s_zero": 252,
} as const;
export type SimdInstruction = keyof typeof SIMD;

/** LEB128: seven bits to a byte, the lowest first. */
function unsigned(value: number): number[] {
  return value < 0x80 ? [value] : [0x80 | (value & 0x7f), ...unsigned(value >>> 7)];
}

function signed(value: number): number[] {
  return value >= -0x40 && value < 0x40 ? [value & 0x7f] : [0x80 | (value & 0x7f), ...signed(value >> 7)];
}

const sized = (bytes: readonly number[]): number[] => unsigned(bytes.length).concat(bytes);
const listOf = (items: readonly (readonly number[])[]): number[] => unsigned(items.length).concat(...items);
const nameOf = (text: string): number[] => sized([...Buffer.from(text)]);

/** It takes 32-bit integers, its first locals, and gives nothing. */
export class WasmFunction {
  /** Profiles show it. */
  readonly name: string;
  readonly parameters: number;
  readonly #locals: number[] = [];
  readonly #code: number[] = [];

  constructor(name: string, parameters = 3) {
    this.name = name;
    this.parameters = parameters;
  }

  local(type: typeof I32 | typeof V128): number {
    return this.parameters + this.#locals.push(type) - 1;
  }

  plain(instruction: keyof typeof PLAIN, immediate?: number): this {
    this.#code.push(PLAIN[instruction]);
    if (immediate !== undefined) this.#code.push(...unsigned(immediate));
    return this;
  }

  /** The immediates of a load or a store are its alignment, as a power of two, and its offset. */
  simd(instruction: SimdInstruction, ...immediates: number[]): this {
    this.#code.push(0xfd, ...unsigned(SIMD[instruction]), ...immediates.flatMap(unsigned));
    return this;
  }

  get(local: number): this {
    return this.plain("local.get", local);
  }

  set(local: number): this {
    return this.plain("local.set", local);
  }

  integer(value: number): this {
    this.#code.push(0x41, ...signed(value));
    return this;
  }

  /** A vector with this value in both lanes. */
  splat(value: number): this {
    this.simd("v128.const");
    this.#code.push(...new Uint8Array(Float64Array.of(value, value).buffer));
    return this;
  }

  encoded(): number[] {
    return sized(listOf(this.#locals.map((type) => [1, type])).concat(this.#code, PLAIN.end));
  }
}

const SECTIONS = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 } as const;
const MAGIC_AND_VERSION = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const typeOf = ({ parameters }: WasmFunction): number[] => [
  0x60,
  parameters,
  ...Array<number>(parameters).fill(I32),
  0,
];
/** A memory of at least no pages, with no stated maximum. */
const ANY_MEMORY = [0x02, 0, 0];
const FUNCTION_NAMES = 1;

/** A module that imports `env.memory`, with these functions, numbered in order. */
export function moduleOf(own: readonly WasmFunction[], exported: readonly WasmFunction[]): Uint8Array {
  const functions = [...own, ...exported];
  const section = (kind: keyof typeof SECTIONS, bytes: readonly number[]): number[] => [
    SECTIONS[kind],
    ...sized(bytes),
  ];
  const names = listOf(functions.map(({ name }, index) => [...unsigned(index), ...nameOf(name)]));
  return Uint8Array.from(
    MAGIC_AND_VERSION.concat(
      section("type", listOf(functions.map(typeOf))),
      section("import", listOf([[...nameOf("env"), ...nameOf("memory"), ...ANY_MEMORY]])),
      section("function", listOf(functions.map((_, index) => unsigned(index)))),
      section("export", listOf(exported.map(({ name }, n) => [...nameOf(name), 0, ...unsigned(own.length + n)]))),
      section("code", listOf(functions.map((each) => each.encoded()))),
      section("custom", [...nameOf("name"), FUNCTION_NAMES, ...sized(names)]),
    ),
  );
}
