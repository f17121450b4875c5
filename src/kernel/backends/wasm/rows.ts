/** The function with which a module moves a plane's rows within its memory, several times as fast as JavaScript can. */
import { EMPTY, I32, WasmFunction } from "./binary.ts";

const VECTOR_BYTES = 16;

/** All but `rows` are in bytes. A row of an odd number of doubles takes the next one with it. */
export type CopyRows = (
  from: number,
  fromStride: number,
  to: number,
  toStride: number,
  width: number,
  rows: number,
) => void;

const FROM = 0;
const FROM_STRIDE = 1;
const TO = 2;
const TO_STRIDE = 3;
const WIDTH = 4;
const ROWS = 5;

export function copyRowsCode(): WasmFunction {
  const code = new WasmFunction("copyRows", ROWS + 1);
  const along = code.local(I32);
  code.plain("loop", EMPTY).integer(0).set(along).plain("loop", EMPTY);
  code.get(TO).get(along).plain("i32.add");
  code.get(FROM).get(along).plain("i32.add").simd("v128.load", 0, 0).simd("v128.store", 0, 0);
  code.get(along).integer(VECTOR_BYTES).plain("i32.add").plain("local.tee", along);
  code.get(WIDTH).plain("i32.lt_s").plain("br_if", 0).plain("end");
  code.get(FROM).get(FROM_STRIDE).plain("i32.add").set(FROM);
  code.get(TO).get(TO_STRIDE).plain("i32.add").set(TO);
  code.get(ROWS).integer(-1).plain("i32.add").plain("local.tee", ROWS).plain("br_if", 0).plain("end");
  return code;
}
