/**
 * The head of a new HDF5 file whose datasets are contiguous. With it, ranks write their parts at known offsets, and the
 * bytes hold no clock time; the library can do neither. This follows the HDF5 File Format Specification: a superblock of
 * version 0, and object headers of version 1, with a group's links among its messages.
 */

type Kind = "f8" | "i4";

export class Hdf5Dataset {
  readonly kind: Kind;
  /** In C order. */
  readonly shape: readonly number[];

  constructor(kind: Kind, shape: readonly number[]) {
    this.kind = kind;
    this.shape = shape;
  }

  get byteLength(): number {
    return this.shape.reduce((product, length) => product * length, Number(this.kind[1]));
  }
}

/** Names are short and in ASCII. An attribute with one value is a scalar. */
export interface Hdf5Group {
  readonly members?: Readonly<Record<string, Hdf5Group | Hdf5Dataset>>;
  readonly attributes?: Readonly<Record<string, Float64Array | Int32Array>>;
}

export interface Hdf5Layout {
  /** The start of the file. The file is whole once every dataset has been written too. */
  readonly head: Uint8Array;
  offsetOf(dataset: Hdf5Dataset): number;
}

const MESSAGES = { dataspace: 1, linkInfo: 2, datatype: 3, link: 6, layout: 8, groupInfo: 10, attribute: 12 };
const SUPERBLOCK_BYTES = 96;
const NO_ADDRESS = Array<number>(8).fill(255);

/** Little-endian. */
const unsigned = (bytes: number, value: number): number[] =>
  Array.from({ length: bytes }, (_, n) => Number((BigInt(value) >> BigInt(8 * n)) & 255n));
const padded = (bytes: readonly number[]): number[] => [...bytes, ...Array<number>(-bytes.length & 7).fill(0)];
const ascii = (text: string): number[] => [...Buffer.from(text, "latin1")];

/** Class and flags, size, bit offset and precision; for reals, then the places of exponent and mantissa, and the bias. */
const DATATYPES: Record<Kind, readonly number[]> = {
  f8: [0x11, 0x20, 63, 0, ...unsigned(4, 8), 0, 0, 64, 0, 52, 11, 0, 52, ...unsigned(4, 1023)],
  i4: [0x10, 0x08, 0, 0, ...unsigned(4, 4), 0, 0, 32, 0],
};

const dataspace = (shape: readonly number[]): number[] => [
  ...padded([1, shape.length]),
  ...shape.flatMap((length) => unsigned(8, length)),
];

function message(type: keyof typeof MESSAGES, body: readonly number[]): number[] {
  const data = padded(body);
  return [...unsigned(2, MESSAGES[type]), ...unsigned(2, data.length), 0, 0, 0, 0, ...data];
}

function attribute(name: string, values: Float64Array | Int32Array): number[] {
  const parts = [
    ascii(`${name}\0`),
    DATATYPES[values instanceof Int32Array ? "i4" : "f8"],
    dataspace(values.length === 1 ? [] : [values.length]),
  ];
  const data = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  return message("attribute", [
    1,
    0,
    ...parts.flatMap(({ length }) => unsigned(2, length)),
    ...parts.flatMap(padded),
    ...data,
  ]);
}

/** The datasets follow the head, which is as long wherever they start. */
export function layOutHdf5(root: Hdf5Group): Hdf5Layout {
  return encode(root, encode(root, 0).head.length);
}

function encode(root: Hdf5Group, dataStart: number): Hdf5Layout {
  const offsets = new Map<Hdf5Dataset, number>();
  const headers: number[] = [];
  let end = dataStart;

  const messagesOfDataset = (dataset: Hdf5Dataset): number[][] => {
    const place = [...unsigned(8, end), ...unsigned(8, dataset.byteLength)];
    offsets.set(dataset, end);
    end += dataset.byteLength;
    return [
      message("dataspace", dataspace(dataset.shape)),
      message("datatype", DATATYPES[dataset.kind]),
      message("layout", [3, 1, ...place]),
    ];
  };
  const messagesOfGroup = ({ members = {}, attributes = {} }: Hdf5Group): number[][] => [
    message("linkInfo", [0, 0, ...NO_ADDRESS, ...NO_ADDRESS]),
    message("groupInfo", [0, 0]),
    ...Object.entries(members).map(([name, member]) =>
      message("link", [1, 0, name.length, ...ascii(name), ...unsigned(8, addHeader(member))]),
    ),
    ...Object.entries(attributes).map(([name, values]) => attribute(name, values)),
  ];
  /** After those of its members. Gives its address. */
  const addHeader = (entity: Hdf5Group | Hdf5Dataset): number => {
    const messages = entity instanceof Hdf5Dataset ? messagesOfDataset(entity) : messagesOfGroup(entity);
    const body = messages.flat();
    const address = SUPERBLOCK_BYTES + headers.length;
    headers.push(1, 0, ...unsigned(2, messages.length), ...unsigned(4, 1), ...unsigned(8, body.length), ...body);
    return address;
  };

  const rootAddress = addHeader(root);
  const superblock = [
    ...ascii("\x89HDF\r\n\x1a\n"),
    // Versions; the widths of addresses and lengths; the default sizes of B-trees; no flags.
    ...[0, 0, 0, 0, 0, 8, 8, 0, 4, 0, 16, 0, 0, 0, 0, 0],
    // The addresses of the base, the free space, the end and the driver's block.
    ...[unsigned(8, 0), NO_ADDRESS, unsigned(8, Math.max(end, SUPERBLOCK_BYTES + headers.length)), NO_ADDRESS].flat(),
    // The root's entry, with nothing cached.
    ...[unsigned(8, 0), unsigned(8, rootAddress), unsigned(24, 0)].flat(),
  ];
  return { head: Uint8Array.from([...superblock, ...headers]), offsetOf: (dataset) => offsets.get(dataset) as number };
}
