/** Errors as plain data, so that every rank can be told of one, and raise the same. */
import { InputError, messageOf, SimulationError } from "../errors.ts";
import { callIn, onRank } from "../stack-traces.ts";
import { describeCalls, joinCalls, type RankCalls } from "./rank-calls.ts";
import { WaitError } from "./wait-errors.ts";

/** Ranks that are out of step: how that showed, and the call that each of them was in. */
interface Disagreement {
  readonly symptom: string;
  readonly calls: RankCalls;
  /** Earlier calls that wait for no other rank, and that some ranks have made more often than the others. */
  readonly uneven?: RankCalls;
}

export interface Failure {
  readonly name: string;
  readonly message: string;
  /** It starts with the rank that threw, once the error has left that rank. */
  readonly stack: string | undefined;
  readonly disagreement?: Disagreement;
}

const RULE = "Every rank must make the same collective calls, in the same order.";

function withDisagreement({ name, stack }: Omit<Failure, "message">, disagreement: Disagreement): Failure {
  const { symptom, calls, uneven } = disagreement;
  const lists = [
    ...(calls.size > 0 ? [`The ranks were in these calls:\n${describeCalls(calls)}`] : []),
    ...(uneven?.size ? [`These ranks have made a call more often than the others:\n${describeCalls(uneven)}`] : []),
  ];
  return { name, message: `${symptom}.\n${RULE} ${lists.join("\n")}`.trimEnd(), stack, disagreement };
}

/** Without a failure so far, the symptom is that a message was never received. */
export function withUnevenCalls(failure: Failure | undefined, uneven: RankCalls): Failure {
  const known: Disagreement = failure?.disagreement ?? {
    symptom: "only some ranks have made a collective call",
    calls: new Map(),
  };
  return withDisagreement(failure ?? { name: "MismatchError", stack: undefined }, {
    ...known,
    uneven: joinCalls(known.uneven ?? new Map(), uneven),
  });
}

/** `rank` is this one's in the whole job. An error that has come from another rank still names that one. */
export function failureOf(error: unknown, rank?: number): Failure {
  const message = messageOf(error);
  const stack = error instanceof Error ? error.stack : undefined;
  const failure = {
    name: error instanceof Error ? error.name : "Error",
    message,
    stack: rank === undefined ? stack : onRank(rank, stack ?? message),
  };
  if (error instanceof WaitError && rank !== undefined)
    return withDisagreement(failure, { symptom: message, calls: new Map([[callIn(stack ?? ""), [rank]]]) });
  return error instanceof RankDisagreementError ? { ...failure, disagreement: error.disagreement } : failure;
}

/** What all ranks throw, once they have compared their calls. */
class RankDisagreementError extends Error {
  readonly disagreement: Disagreement;

  constructor(message: string, disagreement: Disagreement) {
    super(message);
    this.disagreement = disagreement;
  }
}

const KINDS = new Map([
  ["InputError", InputError],
  ["SimulationError", SimulationError],
]);

export function errorOf({ name, message, stack, disagreement }: Failure): Error {
  const Kind = KINDS.get(name) ?? Error;
  const error = disagreement ? new RankDisagreementError(message, disagreement) : new Kind(message);
  return Object.assign(error, { name, stack });
}

const isAbandoned = ({ name }: Failure): boolean => name === "AbandonedError";

/**
 * The failure to report: the first that is a cause, rather than the result of waiting for a rank that failed. Where
 * there is no such cause, the ranks are out of step, and the calls of all are reported together.
 */
export function rootCause(first: Failure | undefined, second: Failure | undefined): Failure | undefined {
  if (!first?.disagreement || !second) return first ?? second;
  if (!second.disagreement) return second;
  const chosen = isAbandoned(first) && !isAbandoned(second) ? second : first;
  const calls = joinCalls(first.disagreement.calls, second.disagreement.calls);
  return withDisagreement(chosen, { ...(chosen.disagreement as Disagreement), calls });
}
