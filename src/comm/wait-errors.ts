/** The errors of a rank whose wait cannot end well. None is a cause in itself: they are of ranks that are out of step. */

export class WaitError extends Error {}

/** Thrown on a rank whose peer has failed or finished without sending what it was waiting for. */
export class AbandonedError extends WaitError {
  override name = "AbandonedError";
}

/** Thrown on a rank that gets a message of another collective call than the one that it is in. */
export class MismatchError extends WaitError {
  override name = "MismatchError";
}

/** Thrown on one of the ranks that wait for each other in a cycle. */
export class DeadlockError extends WaitError {
  override name = "DeadlockError";
}
