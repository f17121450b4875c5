/** Turns the frames of one rank of a client into whole messages. It allocates only what a checked offer describes. */
import { type Message, ProtocolError, type Stream } from "../../attach/index.ts";
import { excerpt } from "../../io/index.ts";
import { formatBytes } from "../../quantities.ts";
import type { SharedPool } from "../../sidecar/service.ts";
import { type Description, type Offer, parseMessage } from "../messages.ts";
import type { HeldOffer, Received } from "../protocol.ts";

/** A frame's length has 32 bits. */
const MOST_ARRAY_BYTES = 2 ** 32 - 8;

export interface ReaderOptions {
  readonly pool: SharedPool;
  /** The limit on one offer. */
  readonly mostBytes: number;
  deliver(message: Received): void;
}

export class ClientReader implements Stream {
  readonly #options: ReaderOptions;
  #description: Description | undefined;
  /** The latest. Its memory is used again for the next, which a client sends only when the server has done with it. */
  #offer: HeldOffer | undefined;
  /** Those of its arrays that are still to come. */
  #awaited: number[] = [];

  constructor(options: ReaderOptions) {
    this.#options = options;
  }

  placeFor({ type }: Message, bytes: number): Uint8Array | undefined {
    if (type !== "array" || !this.#offer || this.#awaited.length === 0) return undefined;
    const { buffer, offset, length } = this.#offer.arrays[this.#awaited[0]];
    if (bytes !== length) throw this.#wrongSize(bytes);
    return new Uint8Array(buffer, offset, length);
  }

  take(frame: Message, hasData: boolean): void {
    const message = parseMessage(frame);
    if (this.#awaited.length > 0) {
      if (!hasData) throw this.#wrongSize(0);
      this.#awaited.shift();
    } else if (message.type === "offer") this.#begin(message);
    else if (message.type === "array") throw new ProtocolError("it sent an array that no offer has announced");
    else {
      if (message.type === "describe") this.#description = checked(message);
      this.#options.deliver(message);
      return;
    }
    if (this.#awaited.length === 0) this.#options.deliver(this.#offer as HeldOffer);
  }

  #begin(offer: Offer): void {
    const { pool, mostBytes } = this.#options;
    if (!this.#description) throw new ProtocolError("it made an offer before it had described its mesh");
    const lengths = lengthsOf(offer, this.#description);
    const total = lengths.reduce((sum, length) => sum + length, 0);
    if (total > mostBytes)
      throw new ProtocolError(`it offers ${formatBytes(total)}, and --max-offer is ${formatBytes(mostBytes)}`);
    if (lengths.some((length) => length > MOST_ARRAY_BYTES))
      throw new ProtocolError("it offers 4 GiB or more of one field or species; share that among more ranks");
    for (const region of this.#offer?.arrays ?? []) if (region.length > 0) pool.give(region);
    const arrays = lengths.map((length) => (length > 0 ? pool.take(length) : NOTHING));
    this.#offer = { ...offer, arrays };
    this.#awaited = offer.shared ? [] : [...lengths.keys()].filter((n) => lengths[n] > 0);
  }

  #wrongSize(bytes: number): ProtocolError {
    const { fields, particles, arrays } = this.#offer as HeldOffer;
    const [n] = this.#awaited;
    const { name } = [...fields, ...particles][n];
    return new ProtocolError(`it sent ${bytes} bytes of ${excerpt(name)}, and its offer calls for ${arrays[n].length}`);
  }
}

const NOTHING = { buffer: new SharedArrayBuffer(0), offset: 0, length: 0 };

function cellsOf(box: readonly number[], dimensions: number): number {
  if (box.length !== 2 * dimensions)
    throw new ProtocolError(
      `it gave the box [${box}], and one of ${dimensions} dimensions has ${2 * dimensions} indices`,
    );
  const sizes = box.slice(dimensions).map((last, axis) => last - box[axis] + 1);
  if (sizes.some((size) => size < 1)) throw new ProtocolError(`it gave the box [${box}], which has no cells`);
  return sizes.reduce((product, size) => product * size);
}

function requireDistinct(what: string, names: readonly string[]): void {
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(name).size);
  if (repeated !== undefined) throw new ProtocolError(`it has two ${what} named "${excerpt(repeated)}"`);
}

function requirePerAxis(dimensions: number, lists: Record<string, readonly unknown[] | undefined>): void {
  for (const [name, list] of Object.entries(lists))
    if (list && list.length !== dimensions)
      throw new ProtocolError(`its ${name} has ${list.length} values, and its domain ${dimensions} dimensions`);
}

const namesOf = (items: readonly { readonly name: string }[]): string[] => items.map(({ name }) => name);

function checked(description: Description): Description {
  const { domain, lo, hi, periodic, fields, species, parameters } = description;
  cellsOf(domain, lo.length);
  requirePerAxis(lo.length, { hi, periodic });
  requireDistinct("fields", namesOf(fields));
  requireDistinct("species", namesOf(species));
  requireDistinct("parameters", namesOf(parameters));
  for (const { reals } of species) requireDistinct("quantities of a species", ["x", "y", "z", "id", ...reals]);
  return description;
}

/** In bytes, of each field and then of each species. */
function lengthsOf({ lo, hi, levels, fields, particles }: Offer, description: Description): number[] {
  const dimensions = description.lo.length;
  requirePerAxis(dimensions, { lo, hi });
  for (const { ratio } of levels) requirePerAxis(dimensions, { ratio });
  const cells = levels.flatMap(({ boxes }) => boxes).reduce((sum, box) => sum + cellsOf(box, dimensions), 0);
  const ofSpecies = ({ name, count }: Offer["particles"][number]): number => {
    const species = description.species.find((known) => known.name === name);
    if (!species) throw new ProtocolError(`it offers the particles "${excerpt(name)}", which it has not described`);
    return 8 * count * (dimensions + 1 + species.reals.length);
  };
  return [...fields.map(({ type }) => cells * (type === "f8" ? 8 : 4)), ...particles.map(ofSpecies)];
}
