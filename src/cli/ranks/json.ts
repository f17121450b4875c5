/** Results as one line of JSON. */

const stringify = (value: unknown): string =>
  JSON.stringify(value, (_, item) => (item instanceof Float64Array ? [...item] : item));

export const jsonOf = (value: unknown): string => `${stringify(value)}\n`;

const ITEMS_IN_A_PIECE = 1000;

const isLongList = (value: unknown): value is unknown[] => Array.isArray(value) && value.length > ITEMS_IN_A_PIECE;

function* piecesOf(result: unknown): Generator<string> {
  const entries = Object.entries(Object(result)).filter(([, value]) => value !== undefined);
  if (Array.isArray(result) || !entries.some(([, value]) => isLongList(value))) return yield jsonOf(result);
  for (const [n, [key, value]] of entries.entries()) {
    yield `${n === 0 ? "{" : ","}${stringify(key)}:`;
    if (isLongList(value)) {
      for (let at = 0; at < value.length; at += ITEMS_IN_A_PIECE)
        yield `${at === 0 ? "[" : ","}${stringify(value.slice(at, at + ITEMS_IN_A_PIECE)).slice(1, -1)}`;
      yield "]";
    } else yield stringify(value);
  }
  yield "}\n";
}

/** `jsonOf` in pieces of UTF-8, since a result's lists may make it longer than the 512 MiB that a string can hold. */
export const encodeJson = (result: unknown): Uint8Array[] =>
  Array.from(piecesOf(result), (piece) => Buffer.from(piece));
