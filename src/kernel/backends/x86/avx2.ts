/** AVX2: sixteen registers of four doubles. A condition is a vector whose lanes have all their bits set, or none. */
import type { ValueType } from "../../compiler/operators.ts";
import { BYTES } from "../../compiler/program.ts";
import { type Address, type Assembler, at, RAX } from "./assembler.ts";
import { constant, MEMORY } from "./constants.ts";
import { type CommonOperation, Instructions } from "./instructions.ts";
import { type Home, type Operand, Registers, Vector } from "./registers.ts";

export class Avx2Instructions extends Instructions {
  static readonly lanes = 4;
  static readonly uniformCopies = 4;

  /** The slot gets the address of the tail's mask. */
  static prepareTail(x: Assembler, slot: Address): void {
    x.set(slot, -BYTES);
    x.multiply(RAX, slot);
    x.addressOf(RAX, { ...constant("noBits"), index: RAX });
    x.move(slot, RAX);
  }

  readonly #vectors = new Registers(
    {
      first: 0,
      count: 16,
      load: (register, source) => this.emit("load", register, 0, source),
      store: (register, target) => this.emit("store", register, 0, target),
    },
    this.spills,
  );
  readonly registers: Readonly<Record<ValueType, Registers>> = { real: this.#vectors, condition: this.#vectors };
  readonly #tailMask = new Vector("condition", { ...at(RAX), pointer: this.tailSlot });

  uniformAt(offset: number): Home {
    return at(MEMORY, offset);
  }

  laneBits(condition: Vector): void {
    this.x.vector("signs", RAX, 0, this.registerOf(condition));
  }

  loadTail(result: Vector, source: Home): void {
    const mask = this.registerOf(this.#tailMask);
    this.x.vector("loadMasked", this.define(result), mask, this.reach(source));
  }

  storeTail(value: Vector, target: Home): void {
    this.x.vector("storeMasked", this.registerOf(value), this.registerOf(this.#tailMask), this.reach(target));
  }

  protected emit(
    operation: CommonOperation,
    register: number,
    first: number,
    second: Operand,
    immediate?: number,
  ): void {
    this.x.vector(operation, register, first, this.reach(second), immediate);
  }

  protected logical(operation: "and" | "or", result: Vector, a: Vector, b: Vector): void {
    this.commutative(operation, result, a, b);
  }

  protected not(result: Vector, a: Vector): void {
    this.withConstant("xor", result, a, constant("allBits"));
  }

  protected select(result: Vector, test: Vector, yes: Vector, no: Vector): void {
    const first = this.registerOf(no);
    const mask = this.registerOf(test);
    const second = this.placeOf(yes);
    this.emit("blend", this.define(result), first, second, mask << 4);
  }

  protected loadPart(register: number, part: number, source: Address): void {
    if (part === 0) this.x.vector("loadHalf", register, 0, source);
    else this.x.vector("loadUpperHalf", register, register, source, 1);
  }
}
