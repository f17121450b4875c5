import { COPY_RECORD, copyBlocksCode } from "../backends/x86/routines.ts";
import { copyBlock, copyLattice } from "./block-copy.ts";
import { type NativeFunction, type NativeMachine, nativeMachine } from "./native.ts";

const { FROM, I_FROM, J_FROM, K_FROM, TO, I_TO, J_TO, K_TO, NX, NY, NZ, LENGTH } = COPY_RECORD;

let copyBlocks: NativeFunction | undefined;

/**
 * A list of block copies, which machine code runs in one call where there is any: JavaScript copies short rows ten times
 * more slowly. No block may overlap its source.
 */
export class BlockCopies {
  #machine: NativeMachine | undefined;
  #records = new Float64Array(0);
  #address = 0;
  /** Each copy's source and target, which must not be collected while only their addresses are in use. */
  readonly #arrays: Float64Array[] = [];

  readonly #findMachine: typeof nativeMachine;

  constructor(findMachine = nativeMachine) {
    this.#findMachine = findMachine;
  }

  clear(): void {
    this.#arrays.length = 0;
  }

  /** As `copyBlock`. The cells of a row may lie apart, by `iFrom` and `iTo`. */
  add(
    source: Float64Array,
    from: number,
    jFrom: number,
    kFrom: number,
    target: Float64Array,
    to: number,
    jTo: number,
    kTo: number,
    nx: number,
    ny: number,
    nz: number,
    iFrom = 1,
    iTo = 1,
  ): void {
    if (!(nx > 0 && ny > 0 && nz > 0)) return;
    // Machine code checks nothing.
    if (source.BYTES_PER_ELEMENT !== 8 || target.BYTES_PER_ELEMENT !== 8)
      throw new TypeError("the values of cells must be in a Float64Array");
    if (!holds(source, from, iFrom, jFrom, kFrom, nx, ny, nz) || !holds(target, to, iTo, jTo, kTo, nx, ny, nz))
      throw new RangeError(`a block of ${nx} by ${ny} by ${nz} cells does not lie within its array`);
    const at = (this.#arrays.length >> 1) * LENGTH;
    if (at === this.#records.length) this.#grow();
    const records = this.#records;
    const machine = this.#machine;
    records[at + FROM] = machine ? machine.addressOf(source) + 8 * from : from;
    records[at + I_FROM] = iFrom;
    records[at + J_FROM] = jFrom;
    records[at + K_FROM] = kFrom;
    records[at + TO] = machine ? machine.addressOf(target) + 8 * to : to;
    records[at + I_TO] = iTo;
    records[at + J_TO] = jTo;
    records[at + K_TO] = kTo;
    records[at + NX] = nx;
    records[at + NY] = ny;
    records[at + NZ] = nz;
    this.#arrays.push(source, target);
  }

  /** Makes every copy, in order, and empties the list. */
  flush(): void {
    const count = this.#arrays.length >> 1;
    if (count > 0 && this.#machine) {
      copyBlocks ??= this.#machine.load(copyBlocksCode());
      copyBlocks(this.#address, count, 0, 0);
    } else for (let n = 0; n < count; n++) this.#copyInJavaScript(n);
    this.clear();
  }

  #copyInJavaScript(n: number): void {
    const field = (place: number): number => this.#records[n * LENGTH + place] | 0;
    const copy: typeof copyLattice = field(I_FROM) === 1 && field(I_TO) === 1 ? copyBlock : copyLattice;
    copy(
      this.#arrays[2 * n],
      field(FROM),
      field(J_FROM),
      field(K_FROM),
      this.#arrays[2 * n + 1],
      field(TO),
      field(J_TO),
      field(K_TO),
      field(NX),
      field(NY),
      field(NZ),
      field(I_FROM),
      field(I_TO),
    );
  }

  #grow(): void {
    const records = new Float64Array(Math.max(2 * this.#records.length, 64 * LENGTH));
    records.set(this.#records);
    this.#records = records;
    this.#machine = this.#findMachine();
    this.#address = this.#machine?.addressOf(records) ?? 0;
  }
}

const holds = (
  array: Float64Array,
  at: number,
  iStride: number,
  jStride: number,
  kStride: number,
  nx: number,
  ny: number,
  nz: number,
): boolean =>
  at >= 0 &&
  iStride >= 0 &&
  jStride >= 0 &&
  kStride >= 0 &&
  at + 1 + (nx - 1) * iStride + (ny - 1) * jStride + (nz - 1) * kStride <= array.length;
