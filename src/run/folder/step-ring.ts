/**
 * Steps' records go from rank 0 to its service thread through shared memory. A message would wake that thread at every
 * step, and where ranks fill the cores it would take one from them.
 */

import { publish, readStatus, sharedStatus } from "../../sidecar/service.ts";
import type { StepRecord } from "./events.ts";

const ROWS = 4096;
/** A row has so many numbers of the step's own, and then the queue's status. */
const OWN = 9;
const WIDTH = OWN + sharedStatus().length;
const WRITTEN = 0;
const READ = 1;

export class StepRing {
  readonly memory: SharedArrayBuffer;
  /** Places among the rows. They are equal when it is empty. */
  readonly #places: Int32Array;
  readonly #rows: Float64Array;

  constructor(memory = new SharedArrayBuffer(8 + 8 * ROWS * WIDTH)) {
    this.memory = memory;
    this.#places = new Int32Array(memory, 0, 2);
    this.#rows = new Float64Array(memory, 8);
  }

  /** On rank 0. False if it is full. */
  put({ step, time, redshift = Number.NaN, dt, fraction = Number.NaN, seconds, queue }: StepRecord): boolean {
    const place = Atomics.load(this.#places, WRITTEN);
    if ((place + 1) % ROWS === Atomics.load(this.#places, READ)) return false;
    const { compute, analysis, transfer, wait } = seconds;
    this.#rows.set([step, time, redshift, dt, fraction, compute, analysis, transfer, wait], WIDTH * place);
    publish(this.#rows.subarray(WIDTH * place + OWN), queue);
    Atomics.store(this.#places, WRITTEN, (place + 1) % ROWS);
    return true;
  }

  /** On the service thread. */
  takeAll(): StepRecord[] {
    const records = [] as StepRecord[];
    const end = Atomics.load(this.#places, WRITTEN);
    const given = (value: number): number | undefined => (Number.isNaN(value) ? undefined : value);
    for (let place = Atomics.load(this.#places, READ); place !== end; place = (place + 1) % ROWS) {
      const row = this.#rows.subarray(WIDTH * place);
      const [step, time, redshift, dt, fraction, compute, analysis, transfer, wait] = row;
      const seconds = { compute, analysis, transfer, wait };
      const queue = readStatus(row.subarray(OWN));
      records.push({ step, time, redshift: given(redshift), dt, fraction: given(fraction), seconds, queue });
    }
    Atomics.store(this.#places, READ, end);
    return records;
  }
}
