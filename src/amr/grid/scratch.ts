/** One temporary array that grows as needed and is reused, so that work on each tile leaves no garbage. */
export class Scratch<Values extends Float64Array | Int32Array | Uint8Array> {
  readonly #type: new (
    length: number,
  ) => Values;
  #values: Values;

  constructor(type: new (length: number) => Values) {
    this.#type = type;
    this.#values = new type(0);
  }

  /** Its contents mean nothing, and it is good until the next call. */
  take(length: number): Values {
    return this.atLeast(length).subarray(0, length) as Values;
  }

  /** The whole array, which may be longer. It is the same object until it grows, so a kernel can cache its address. */
  atLeast(length: number): Values {
    if (length > this.#values.length) this.#values = new this.#type(length + (length >> 3));
    return this.#values;
  }
}
