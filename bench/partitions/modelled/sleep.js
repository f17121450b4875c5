// Work that is only slept through, so that sixteen ranks can be timed on two cores.

const never = new Int32Array(new SharedArrayBuffer(4));

/** Sleeps for this rank's part of `seconds` on one rank: all of the serial fraction, and its own cells' share of the rest. */
export function sleepThrough(seconds, serial, field) {
  const cells = [...field.localFabs()].reduce((sum, { box }) => sum + box.numPoints, 0);
  Atomics.wait(never, 0, 0, 1000 * seconds * (serial + ((1 - serial) * cells) / field.boxes.numPoints));
}
