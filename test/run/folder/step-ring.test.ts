import { expect, test } from "vitest";
import { StepRing } from "#src/run/folder/step-ring";

test("every step's record arrives once and in order, though the ring fills and wraps", () => {
  const records = Array.from({ length: 10_000 }, (_, step) => ({
    step,
    time: step / 3,
    redshift: step % 2 ? undefined : 0,
    dt: 0.1,
    fraction: step % 3 ? step / 10_000 : undefined,
    seconds: { compute: 1, analysis: 2, transfer: 3, wait: 4 },
    queue: { snapshots: step, bytes: 5, spilledBytes: 6, longestTask: 7, isOrphaned: 1, isBroken: 0 },
  }));
  const writer = new StepRing();
  const reader = new StepRing(writer.memory);
  const arrived: unknown[] = [];
  const collect = () => arrived.push(...reader.takeAll());
  for (const record of records) while (!writer.put(record)) collect();
  collect();
  expect(arrived).toEqual(records);
});
