/** AVX-512 F and DQ: 32 registers of eight doubles. A condition is a bit for each lane, in a mask register. */
import type { ValueType } from "../../compiler/operators.ts";
import { BYTES } from "../../compiler/program.ts";
import { type Address, type Assembler, at, RAX } from "./assembler.ts";
import { constant, MEMORY } from "./constants.ts";
import { type CommonOperation, Instructions } from "./instructions.ts";
import { type Home, type Operand, Registers, type Vector } from "./registers.ts";

/** Has the lanes of a row's last vector. Conditions take masks 1 to 6, since mask 0 stands for none. */
const TAIL_MASK = 7;

export class Avx512Instructions extends Instructions {
  static readonly lanes = 8;
  static readonly uniformCopies = 1;

  static prepareTail(x: Assembler): void {
    x.vector("loadMask", TAIL_MASK, 0, { ...constant("lanesFrom"), index: RAX, scale: BYTES });
    x.vector("notMask", TAIL_MASK, 0, TAIL_MASK);
  }

  readonly registers: Readonly<Record<ValueType, Registers>> = {
    real: new Registers(
      {
        first: 0,
        count: 32,
        load: (register, source) => {
          if (source.isBroadcast) this.x.wide("broadcast", register, 0, at(source.base, source.offset));
          else this.emit("load", register, 0, source);
        },
        store: (register, target) => this.emit("store", register, 0, target),
      },
      this.spills,
    ),
    condition: new Registers(
      {
        first: 1,
        count: TAIL_MASK - 1,
        load: (register, source) => this.x.vector("loadMask", register, 0, source),
        store: (register, target) => this.x.vector("storeMask", register, 0, target),
      },
      this.spills,
    ),
  };

  uniformAt(offset: number, type: ValueType): Home {
    return { ...at(MEMORY, offset), isBroadcast: type === "real" };
  }

  laneBits(condition: Vector): void {
    this.x.vector("maskToInteger", RAX, 0, this.registerOf(condition));
  }

  loadTail(result: Vector, source: Home): void {
    this.x.wide("load", this.define(result), 0, this.reach(source), { mask: TAIL_MASK, isZeroing: true });
  }

  storeTail(value: Vector, target: Home): void {
    this.x.wide("store", this.registerOf(value), 0, this.reach(target), { mask: TAIL_MASK });
  }

  protected emit(
    operation: CommonOperation,
    register: number,
    first: number,
    second: Operand,
    immediate?: number,
  ): void {
    this.x.wide(operation, register, first, this.reach(second), { immediate });
  }

  protected logical(operation: "and" | "or", result: Vector, a: Vector, b: Vector): void {
    const first = this.registerOf(a);
    const second = this.registerOf(b);
    this.x.vector(operation === "and" ? "andMasks" : "orMasks", this.define(result), first, second);
  }

  protected not(result: Vector, a: Vector): void {
    const source = this.registerOf(a);
    this.x.vector("notMask", this.define(result), 0, source);
  }

  protected select(result: Vector, test: Vector, yes: Vector, no: Vector): void {
    const first = this.registerOf(no);
    const mask = this.registerOf(test);
    const second = this.placeOf(yes);
    this.x.wide("blend", this.define(result), first, this.reach(second), { mask });
  }

  protected loadPart(register: number, part: number, source: Address): void {
    if (part === 0) this.x.wide("loadQuarter", register, 0, source);
    else this.x.wide("insertQuarter", register, register, source, { immediate: part });
  }
}
