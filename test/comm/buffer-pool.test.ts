import { expect, test } from "vitest";
import { BufferPool } from "#src/comm/index";

function poolOf(options, lengths) {
  const pool = new BufferPool(options);
  for (const length of lengths) pool.give(new ArrayBuffer(length));
  return pool;
}

const lengthsTaken = (pool, requests) => requests.map((bytes) => pool.take(bytes)?.byteLength);

test("a buffer is handed out once, and by default only for its exact length", () => {
  const buffer = new ArrayBuffer(64);
  const pool = new BufferPool();
  pool.give(buffer);
  expect(pool.take(56)).toBeUndefined();
  expect(pool.take(64)).toBe(buffer);
  expect(pool.take(64)).toBeUndefined();
});

test("with slack, the shortest buffer that is long enough serves", () => {
  const pool = poolOf({ slack: 1.5 }, [140, 90, 150, 110]);
  expect(lengthsTaken(pool, [100, 100, 100])).toEqual([110, 140, undefined]);
});

test("past a limit, the length that was least recently returned goes first", () => {
  expect(lengthsTaken(poolOf({ maxBuffers: 3 }, [8, 16, 8, 24]), [8, 8, 16, 24])).toEqual([8, 8, undefined, 24]);
  expect(lengthsTaken(poolOf({ maxBytes: 40 }, [8, 16, 24]), [8, 16, 24])).toEqual([undefined, 16, 24]);
});

test("a buffer that is too short or too long is not kept, and displaces nothing", () => {
  const pool = poolOf({ minBytes: 16, maxBytes: 40 }, [16, 8, 48]);
  expect(lengthsTaken(pool, [8, 16, 48])).toEqual([undefined, 16, undefined]);
});
