/** Writes one stage's loops over a plane, and keeps the addresses that its body needs. */
import { ACCUMULATOR_WIDTH } from "../../compiler/accumulators.ts";
import { type ArrayLocation, BYTES, type Location, type Program, type StageProgram } from "../../compiler/program.ts";
import {
  type Address,
  type Assembler,
  at,
  type Label,
  type Place,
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
  RDX,
  RSI,
} from "./assembler.ts";
import { BodyWriter } from "./body.ts";
import { constant, MEMORY } from "./constants.ts";
import { ARGUMENTS, ARRAY, type Frame } from "./frame.ts";
import type { InstructionSet } from "./instructions.ts";
import type { Home } from "./registers.ts";

/** Bytes along the row, to the vector in hand. Between rows it is free for other uses, as RAX always is. */
const ALONG = RSI;
const FREE_REGISTERS = [RBX, RCX, RDX, R8, R9, R10, R11, R12, R13, R14, R15];

/** In bytes. All that is on its way must fit in the first cache, and with many arrays prefetching costs more than it saves. */
const FARTHEST_PREFETCH = 4096;
const PREFETCHED_BYTES = 16384;
const MOST_STREAMS = 12;

/** What the stages of a kernel share. */
export interface Sweep {
  readonly x: Assembler;
  readonly set: InstructionSet;
  readonly program: Program;
  readonly frame: Frame;
  readonly tick: Address;
}

/** Follows a row of one of the caller's arrays, at an offset along y and z from the row in hand. */
interface Pointer {
  readonly array: number;
  readonly dj: number;
  readonly dk: number;
  /** Has its address for the plane's first row. */
  readonly start: Address;
  /** For each interleaved row, a register or else a word of stack. */
  readonly places: Place[];
  uses: number;
}

const keyOf = ({ array, offset }: ArrayLocation): string => `${array} ${offset[1]} ${offset[2]}`;

export class StageWriter {
  readonly #sweep: Sweep;
  readonly #stage: StageProgram;
  readonly #pointers = new Map<string, Pointer>();
  /** For each interleaved row, the register with the offset of its cells in the kernel's memory, if the stage uses that. */
  readonly #cells: readonly number[];
  /** The register with the address of the kernel's memory, plus the offset of these cells' entries in an accumulator. */
  readonly #entries: number | undefined;
  /** The register for the address of the buffer in hand. */
  readonly #buffer: number | undefined;
  /** Whether the stage reaches anything outside its planes, so that the lanes past a row's end must be masked. */
  readonly #hasTail: boolean;
  /** In bytes: of a row, and of its whole vectors. */
  readonly #width: Address;
  readonly #wholeWidth: Address;
  /** Numbers of rows: the first of those in hand, the plane's last, and the one whose addresses are being found. */
  readonly #row: Address;
  readonly #lastRow: Address;
  readonly #thisRow: Address;
  /** The address of this tick's plane in the kernel's memory. */
  readonly #plane: Address;
  readonly #tailSlot: Address;
  /** As `Surroundings.deadLanes`, for the vector in hand and for a row's last. */
  readonly #deadLanes: Address;
  readonly #deadInTail: Address;

  constructor(sweep: Sweep, stage: StageProgram) {
    const { frame } = sweep;
    this.#sweep = sweep;
    this.#stage = stage;
    this.#width = frame.word();
    this.#wholeWidth = frame.word();
    this.#row = frame.word();
    this.#lastRow = frame.word();
    this.#thisRow = frame.word();
    this.#plane = frame.word();
    this.#tailSlot = frame.word();
    this.#deadLanes = frame.word();
    this.#deadInTail = frame.word();

    const locations = stage.steps.flatMap((step) => ("location" in step ? [step.location] : []));
    for (const location of locations) {
      if (!("array" in location)) continue;
      const [, dj, dk] = location.offset;
      const known = this.#pointers.get(keyOf(location));
      const pointer = known ?? { array: location.array, dj, dk, start: frame.word(), places: [], uses: 0 };
      pointer.uses++;
      this.#pointers.set(keyOf(location), pointer);
    }
    const free = [...FREE_REGISTERS];
    this.#cells = free.splice(0, locations.some((location) => "address" in location) ? stage.interleave : 0);
    this.#entries = locations.some((location) => "accumulator" in location) ? free.shift() : undefined;
    this.#buffer = frame.buffers.length > 0 ? free.shift() : undefined;
    this.#hasTail = this.#pointers.size > 0 || this.#entries !== undefined;
    for (const { places } of [...this.#pointers.values()].sort((a, b) => b.uses - a.uses)) {
      for (let row = 0; row < stage.interleave; row++) places.push(free.shift() ?? frame.word());
    }
  }

  /** Gives the bytes of stack that its vectors need. */
  write(): number {
    const { x, tick } = this.#sweep;
    const { firstTick, interleave } = this.#stage;
    const skip: Label = {};
    x.withConstant("cmp", tick, firstTick);
    x.jump(skip, "less");
    this.#skipIfDropped(skip);
    this.#startPlane();
    x.set(this.#row, 0);
    const eachRow = x.mark();
    for (let row = 0; row < interleave; row++) this.#startRow(row);
    const bytes = this.#writeRow();
    x.move(RAX, this.#row);
    x.withConstant("add", RAX, interleave);
    x.move(this.#row, RAX);
    x.integer("cmp", RAX, this.#lastRow);
    x.jump(eachRow, "lessOrEqual");
    x.mark(skip);
    return bytes;
  }

  /** A stage that writes outputs writes no planes. Unless it accumulates or scatters, it need not run if the caller takes none of them. */
  #skipIfDropped(skip: Label): void {
    const { x, program, frame } = this.#sweep;
    const outputs = [...this.#pointers.values()].filter(({ array }) => array >= program.manifest.inputs.length);
    if (outputs.length === 0 || this.#entries !== undefined) return;
    const run: Label = {};
    x.addressOf(RAX, at(MEMORY, BYTES * program.manifest.memory.length));
    for (const { array } of outputs) {
      x.integer("cmp", RAX, frame.ofArray(array, ARRAY.START));
      x.jump(run, "unequal");
    }
    x.jump(skip);
    x.mark(run);
  }

  #startPlane(): void {
    const { x, set, program, frame, tick } = this.#sweep;
    const { extra } = this.#stage;
    x.move(ALONG, frame.arguments[ARGUMENTS.NX]);
    x.withConstant("add", ALONG, extra[0]);
    x.set(RAX, BYTES);
    x.multiply(RAX, ALONG);
    x.move(this.#width, RAX);
    x.withConstant("and", RAX, -BYTES * set.lanes);
    x.move(this.#wholeWidth, RAX);
    x.withConstant("and", ALONG, set.lanes - 1);
    x.move(RAX, { ...constant("lanesFrom"), index: ALONG, scale: BYTES });
    x.move(this.#deadInTail, RAX);
    x.move(RAX, ALONG);
    if (this.#hasTail) set.prepareTail(x, this.#tailSlot);

    x.move(RAX, frame.arguments[ARGUMENTS.NY]);
    x.withConstant("add", RAX, extra[1] - 1);
    x.move(this.#lastRow, RAX);
    x.set(RAX, BYTES * program.manifest.memory.kStride);
    x.multiply(RAX, tick);
    x.integer("add", RAX, MEMORY);
    x.move(this.#plane, RAX);
    for (const { array, dj, dk, start } of this.#pointers.values()) {
      x.set(RAX, dk);
      x.integer("add", RAX, tick);
      x.multiply(RAX, frame.ofArray(array, ARRAY.K_STRIDE));
      x.integer("add", RAX, frame.ofArray(array, ARRAY.START));
      if (dj !== 0) {
        x.set(ALONG, dj);
        x.multiply(ALONG, frame.ofArray(array, ARRAY.J_STRIDE));
        x.integer("add", RAX, ALONG);
      }
      x.move(start, RAX);
    }
  }

  /** If the rows run out, the last is taken twice at once. Both give the same, and neither is stored before both are read. */
  #startRow(row: number): void {
    const { x, program, frame } = this.#sweep;
    if (row > 0) {
      x.move(RAX, this.#row);
      x.withConstant("add", RAX, row);
      x.integer("cmp", RAX, this.#lastRow);
      x.moveIf("greater", RAX, this.#lastRow);
      x.move(this.#thisRow, RAX);
    }
    const j = row > 0 ? this.#thisRow : this.#row;
    if (this.#cells.length > 0) {
      x.set(this.#cells[row], BYTES * program.manifest.memory.jStride);
      x.multiply(this.#cells[row], j);
      x.integer("add", this.#cells[row], this.#plane);
    }
    for (const [array, pointers] of groupedByArray(this.#pointers.values())) {
      x.move(RAX, j);
      x.multiply(RAX, frame.ofArray(array, ARRAY.J_STRIDE));
      for (const { start, places } of pointers) {
        const place = places[row];
        const register = typeof place === "number" ? place : ALONG;
        x.move(register, start);
        x.integer("add", register, RAX);
        if (typeof place !== "number") x.move(place, register);
      }
    }
  }

  /** In the kernel's own memory a row's last vector may go past its end. In the caller's it is masked, in a second body. */
  #writeRow(): number {
    const { x, set } = this.#sweep;
    const hasTail = this.#hasTail;
    const end = hasTail ? this.#wholeWidth : this.#width;
    const tail: Label = {};
    x.set(ALONG, 0);
    if (hasTail) {
      x.integer("cmp", ALONG, end);
      x.jump(tail, "greaterOrEqual");
    }
    const eachVector = x.mark();
    this.#prefetch();
    const bytes = this.#writeBody(false);
    for (const register of [ALONG, ...this.#cells]) x.withConstant("add", register, BYTES * set.lanes);
    x.integer("cmp", ALONG, end);
    x.jump(eachVector, "less");
    if (!hasTail) return bytes;
    x.mark(tail);
    x.integer("cmp", ALONG, this.#width);
    const done = x.jump({}, "greaterOrEqual");
    const tailBytes = this.#writeBody(true);
    x.mark(done);
    return Math.max(bytes, tailBytes);
  }

  /**
   * The processor's own prefetcher loses its way at the gaps between a box's rows and planes. So the code asks for what
   * lies ahead of each array's foremost row, which saves a third of a stencil's time when the data is not in the cache.
   */
  #prefetch(): void {
    const { x } = this.#sweep;
    const arrays = groupedByArray(this.#pointers.values());
    const streams = arrays.size * this.#stage.interleave;
    if (streams > MOST_STREAMS) return;
    const ahead = Math.min(FARTHEST_PREFETCH, Math.floor(PREFETCHED_BYTES / streams));
    for (const pointers of arrays.values()) {
      const leading = pointers.reduce((a, b) => ((b.dk - a.dk || b.dj - a.dj) > 0 ? b : a));
      for (const place of leading.places) {
        if (typeof place !== "number") x.move(RAX, place);
        x.prefetch({ base: typeof place === "number" ? place : RAX, index: ALONG, offset: ahead });
      }
    }
  }

  #writeBody(isTail: boolean): number {
    const { x, set, program } = this.#sweep;
    const { steps, interleave } = this.#stage;
    if (steps.some(({ kind }) => kind === "loop" || (kind === "scatter" && isTail))) {
      x.set(RAX, -1 << set.lanes);
      x.integer("cmp", ALONG, this.#wholeWidth);
      x.moveIf("greaterOrEqual", RAX, this.#deadInTail);
      x.move(this.#deadLanes, RAX);
    }
    if (this.#entries !== undefined) {
      x.move(this.#entries, ALONG);
      x.withConstant("and", this.#entries, (BYTES * ACCUMULATOR_WIDTH) / interleave - 1);
      x.integer("add", this.#entries, MEMORY);
    }
    const around = {
      interleave,
      isTail,
      tailSlot: this.#tailSlot,
      deadLanes: this.#deadLanes,
      reachBuffer: (buffer: number): number => {
        x.move(this.#buffer as number, this.#sweep.frame.buffers[buffer]);
        return this.#buffer as number;
      },
      locate: (location: Location, row: number) => this.#locate(location, row),
    };
    return new BodyWriter(x, set, program, around).write(steps);
  }

  #locate(location: Location, row: number): Home {
    if ("address" in location) return at(this.#cells[row], location.address);
    if ("accumulator" in location) {
      const share = (BYTES * ACCUMULATOR_WIDTH) / this.#stage.interleave;
      return at(this.#entries as number, location.accumulator + row * share);
    }
    const place = (this.#pointers.get(keyOf(location)) as Pointer).places[row];
    const along = { index: ALONG, offset: BYTES * location.offset[0] };
    return typeof place === "number" ? { base: place, ...along } : { base: RAX, pointer: place, ...along };
  }
}

function groupedByArray(pointers: Iterable<Pointer>): Map<number, Pointer[]> {
  const groups = new Map<number, Pointer[]>();
  for (const pointer of pointers) groups.set(pointer.array, [...(groups.get(pointer.array) ?? []), pointer]);
  return groups;
}
