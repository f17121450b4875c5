/**
 * A trace runs both sides of a choice, and the step of `iterate` once, whatever a cell would do. Such a _branch_ gives
 * the plain code's result only if it changes nothing that was there before it. This refuses the changes that would not.
 */

/** Counts the branches that have begun. */
let clock = 0;
/** The time at which the innermost open branch began, or 0. */
let branchStart = 0;

/** When each object was made, if that was in a branch. */
const births = new WeakMap<object, number>();
/** Objects that plain code would see as one, but that a choice has left as copies of each other. */
const copied = new WeakSet<object>();

const IN_A_BRANCH =
  "a side of `?:`, `&&` or `||`, or a step of iterate, runs for every cell, so it cannot change what was there before it; " +
  "return a new value, as in `x = test ? yes : x`";

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;

export const now = (): number => clock;

export const isInBranch = (): boolean => branchStart > 0;

export function inBranch<Result>(work: () => Result): Result {
  const outer = branchStart;
  branchStart = ++clock;
  try {
    return work();
  } finally {
    branchStart = outer;
  }
}

export function noteNew<Value>(value: Value): Value {
  if (branchStart > 0 && isObject(value)) births.set(value, clock);
  return value;
}

/** `birth` is the time at which the variable's function was called. */
export function requireAssignable(birth: number): void {
  if (birth < branchStart) throw new Error(IN_A_BRANCH);
}

export function requireChangeable(value: unknown): void {
  if (!isObject(value)) return;
  requireAssignable(births.get(value) ?? 0);
  requireDistinct(value);
}

export function requireDistinct(value: unknown): void {
  if (isObject(value) && copied.has(value))
    throw new Error("after a choice between records or arrays, they cannot be changed or compared; make new ones");
}

/** A choice that began after the time `start` has made `result` of its two sides. */
export function noteChoice(start: number, result: object, sides: readonly object[]): void {
  noteNew(result);
  for (const side of sides) {
    if ((births.get(side) ?? 0) <= start) copied.add(side).add(result);
  }
}
