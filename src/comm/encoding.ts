/** Values as payloads. Most are one number or nothing, for which V8's serializer costs more than the message. */
import { deserialize, serialize } from "node:v8";
import type { Payload } from "./transport.ts";

/** A number's first byte. V8's format starts with 0xff. */
const NUMBER = 0;

export const copyOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Payload =>
  new Uint8Array(buffer, byteOffset, byteLength).slice();

export function encode(value: unknown): Payload {
  if (value === undefined) return new Uint8Array(new ArrayBuffer(0));
  if (typeof value !== "number") return copyOf(serialize(value));
  const view = new DataView(new ArrayBuffer(9));
  view.setUint8(0, NUMBER);
  view.setFloat64(1, value);
  return new Uint8Array(view.buffer);
}

export function decode<Value>(payload: Payload): Value {
  if (payload.length === 0) return undefined as Value;
  if (payload[0] !== NUMBER) return deserialize(payload);
  return new DataView(payload.buffer, payload.byteOffset).getFloat64(1) as Value;
}
