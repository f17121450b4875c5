/**
 * Runs a formula on symbolic lanes. The formula, and each function to which it hands a lane, is replaced by a rewritten
 * copy that sees the same outer variables. All else runs as it stands, on plain numbers.
 */
import { compileFunction } from "node:vm";
import { InputError, messageOf } from "../../errors.ts";
import { Assumptions } from "./assumptions.ts";
import {
  CALLS_BACK,
  CHANGES_SELF,
  MAKES_OBJECT,
  MOVES_LANES,
  mayBeChangingGlobal,
  PURE,
  refusalOf,
  TAKES_NUMBERS,
  TESTS_BY_CALLING,
} from "./built-ins.ts";
import * as changes from "./changes.ts";
import { type AnyFunction, isNative, OuterVariables, placeIn, scriptIdOf } from "./closures.ts";
import { type Iteration, iterate } from "./iterate.ts";
import { HOOKS, type Hooks, MARK, type Rewritten, rewriteFunction } from "./rewrite.ts";
import * as symbolic from "./symbolic.ts";

type Callable = (...operands: unknown[]) => unknown;

/** By a function's text. A program has only so many texts, however many closures it makes of them. */
const rewrittenTexts = new Map<string, Rewritten | undefined>();
const factories = new Map<string, Callable>();

/** Functions that need no copy, and copies whose outer variables never change. */
const lasting = new WeakMap<AnyFunction, Callable>();

/** Declares that a function may be handed lanes as it is. */
export function takesLanes<Own extends AnyFunction>(own: Own): Own {
  lasting.set(own, own as unknown as Callable);
  return own;
}

for (const [scalar, onLanes] of symbolic.PRIMITIVES) lasting.set(scalar, onLanes);

/** One run of a formula. */
interface Trace {
  /** Copies that hold the present values of outer variables. */
  readonly copies: Map<AnyFunction, Callable>;
  readonly variables: OuterVariables;
  /** The objects that those variables hold. */
  readonly outerObjects: Set<unknown>;
  /** The last thing that the formula's own code did, for messages. */
  owner: AnyFunction;
  offset: number;
}

const CHANGES_OUTSIDE =
  "a formula cannot change a constant, or anything outside it; return the value, and use `reduce` for a total";

let trace: Trace | undefined;

/** Those of the trial in hand, if this is one. */
let trial: Assumptions | undefined;

/**
 * Tries a trace in which some parameters are uniforms, and gives undefined if the formula needs one as a plain number.
 * A choice among uniforms counts as that, since the side that is not taken may not make sense.
 */
export function traceOnTrial<Result>(work: () => Result): { result: Result; assumptions: Assumptions } | undefined {
  const assumptions = new Assumptions();
  trial = assumptions;
  try {
    return { result: work(), assumptions };
  } catch {
    return undefined;
  } finally {
    trial = undefined;
  }
}

function noteUnrepeatable(): void {
  if (trial) trial.isRepeatable = false;
}

function runCopy(formula: AnyFunction, operands: unknown[]): unknown {
  const copy = copyOf(formula);
  if (!copy) throw new Error("a formula must be a plain function, not a bound one or a method with private names");
  return copy(...operands);
}

/** Calls a formula with lanes during a trace, and otherwise as it stands, with numbers. */
export function callFormula<Operands extends unknown[], Result>(
  formula: (...operands: Operands) => Result,
  ...operands: Operands
): Result {
  return trace ? (runCopy(formula as AnyFunction, operands) as Result) : formula(...operands);
}

/** An error gets the file and line of the code that caused it. A formula may trace another in turn. */
export function traceFormula<Operands extends unknown[]>(
  formula: (...operands: Operands) => unknown,
  ...operands: Operands
): unknown {
  const run = (): unknown => runCopy(formula as AnyFunction, operands);
  if (trace) return run();
  const own: Trace = {
    copies: new Map(),
    variables: new OuterVariables(),
    outerObjects: new Set(),
    owner: formula as AnyFunction,
    offset: 0,
  };
  trace = own;
  try {
    return run();
  } catch (error) {
    if (trial) throw error;
    const reason = messageOf(error).replace(/^Assignment to constant variable\.$/, CHANGES_OUTSIDE);
    const place = isNative(own.owner) ? "" : `${placeIn(own.owner, own.offset)}: `;
    throw new InputError(place + reason, { cause: error });
  } finally {
    trace = undefined;
  }
}

/** The bundle is one script. Its functions, such as `exp`, take only constants from outside. */
const isOurs = (target: AnyFunction): boolean => !isNative(target) && scriptIdOf(target) === scriptIdOf(iterate);

function copyOf(original: AnyFunction): Callable | undefined {
  const known = lasting.get(original) ?? trace?.copies.get(original);
  if (known) return known;
  const text = String(original);
  if (text.includes(MARK)) return original as Callable;
  if (!rewrittenTexts.has(text)) rewrittenTexts.set(text, rewriteFunction(text));
  const rewritten = rewrittenTexts.get(text);
  if (!rewritten) return undefined;

  const outer = (trace as Trace).variables.of(original, rewritten.names);
  const names = Object.keys(outer);
  const body = `"use strict"; const { ${names} } = ${HOOKS}Outer; return ${rewritten.code};`;
  if (!factories.has(body)) factories.set(body, compileFunction(body, [HOOKS, `${HOOKS}Outer`]) as Callable);

  const isLibrary = isOurs(original);
  const usesGlobals = !isLibrary && rewritten.names.some(mayBeChangingGlobal);
  const isLasting = isLibrary || (names.length === 0 && !usesGlobals);
  for (const value of Object.values(outer)) if (typeof value === "object") trace?.outerObjects.add(value);
  if (!isLasting) trial?.add(original, outer);
  if (usesGlobals) noteUnrepeatable();
  const hooks = hooksFor(isLibrary ? undefined : original);
  const inner = (factories.get(body) as Callable)(hooks, outer) as Callable;
  // A function may read its own properties, by its own name.
  Object.assign(inner, original);
  function copy(this: unknown, ...operands: unknown[]): unknown {
    // Until it does something, an error is put down to the function's first line.
    hooks.known(0, "start", undefined);
    return inner.apply(this, operands);
  }
  (isLasting ? lasting : trace?.copies)?.set(original, copy);
  return copy;
}

/** Whether a lane is in a value, or in the arrays and plain objects within it. With `orFunction`, a function counts. */
function holdsLane(value: unknown, orFunction: boolean, seen?: Set<unknown>): boolean {
  if (typeof value === "function") return orFunction;
  if (symbolic.isLane(value)) return true;
  if (!symbolic.isGroup(value)) return false;
  const visited = seen ?? new Set();
  return !visited.has(value) && Object.values(value).some((part) => holdsLane(part, orFunction, visited.add(value)));
}

function invoke(callee: AnyFunction, name: string, self: unknown, operands: unknown[]): unknown {
  if (CHANGES_SELF.has(callee)) requireChangeable(self);
  if (callee === Object.assign) requireChangeable(operands[0]);
  const result = apply(callee, name, self, operands);
  return MAKES_OBJECT.has(callee) ? changes.noteNew(result) : result;
}

function requireChangeable(object: unknown): void {
  if (trace?.outerObjects.has(object)) throw new Error(CHANGES_OUTSIDE);
  changes.requireChangeable(object);
}

function apply(callee: AnyFunction, name: string, self: unknown, operands: unknown[]): unknown {
  const ready = lasting.get(callee);
  if (ready) return Reflect.apply(ready, self, operands);
  if (callee === iterate) return iterateOnLanes(operands[0] as object, operands[1] as Iteration<object>);
  if (callee === Math.random) throw new Error("a formula cannot draw random numbers; put them in a field first");
  if (CALLS_BACK.has(callee) || TESTS_BY_CALLING.has(callee)) {
    const wrap = TESTS_BY_CALLING.has(callee) ? asTest : asCallback;
    const wrapped = operands.map((each) => (typeof each === "function" ? wrap(each as AnyFunction) : each));
    return Reflect.apply(callee, self, wrapped);
  }
  // A function among the operands may give lanes.
  const mayMeetLanes = !MOVES_LANES.has(callee) && (holdsLane(operands, true) || holdsLane(self, false));
  // A copy also shows what the function changes.
  const mayChange = changes.isInBranch() || operands.some((operand) => typeof operand === "object");
  const isWatched = mayChange && !isNative(callee) && !isOurs(callee);
  const copy = mayMeetLanes || isWatched ? copyOf(callee) : undefined;
  if (mayMeetLanes && !copy && holdsLane([self, operands], false)) throw refusalOf(callee, name);
  if (!copy && !isRepeatable(callee)) noteUnrepeatable();
  return Reflect.apply(copy ?? callee, self, operands);
}

/** Of a function that runs as it stands. One that was made during the trace has its own calls watched. */
const isRepeatable = (callee: AnyFunction): boolean =>
  !trial || PURE.has(callee) || String(callee).includes(MARK) || isOurs(callee);

const asCallback =
  (callee: AnyFunction): Callable =>
  (...operands) =>
    invoke(callee, callee.name, undefined, operands);

const asTest =
  (callee: AnyFunction): Callable =>
  (...operands) =>
    symbolic.known("test", asCallback(callee)(...operands));

function iterateOnLanes(start: object, { done, step, limit }: Iteration<object>): object {
  return symbolic.iterate(start, { done: asCallback(done), step: asCallback(step), limit } as Iteration<object>);
}

/** `owner` is the function that the offsets are in, or undefined for one of ours, whose lines would not help a user. */
function hooksFor(owner: AnyFunction | undefined): Hooks {
  const note = (offset: number): void => {
    if (!trace || !owner) return;
    trace.owner = owner;
    trace.offset = offset;
  };
  const bound = (at: number, name: string, callee: unknown, self: unknown): Callable | undefined => {
    note(at);
    if (callee === undefined && name.startsWith("?")) return undefined;
    if (typeof callee !== "function") throw new Error(`${name} is not a function`);
    return (...operands) => {
      note(at);
      if (symbolic.PRIMITIVES.has(callee as AnyFunction) && operands.length !== callee.length) {
        const cure = callee.length === 2 ? `; for more, write [a, b, c].reduce(${callee.name})` : "";
        throw new Error(`${name} takes ${callee.length === 2 ? "two numbers" : "one number"}${cure}`);
      }
      if (TAKES_NUMBERS.has(callee)) operands.forEach(symbolic.requireNumber);
      const result = invoke(callee as AnyFunction, name, self, operands);
      note(at);
      return result;
    };
  };
  return {
    binary(at, operator, left, right) {
      note(at);
      const result = symbolic.binary(operator, left, right);
      if (trial && owner && symbolic.isLane(result) && result.uniform && result.type === "condition")
        throw new Error("a choice depends on parameters alone");
      return result;
    },
    unary(at, operator, operand) {
      note(at);
      return symbolic.unary(operator, operand);
    },
    logical(at, operator, left, right) {
      note(at);
      return symbolic.logical(operator, left, right);
    },
    choose(at, test, yes, no) {
      note(at);
      const side = (run: () => unknown) => (): unknown => {
        const value = run();
        note(at);
        return value;
      };
      return symbolic.choose(test, side(yes), side(no));
    },
    now: changes.now,
    assigned(at, births, value) {
      note(at);
      births.forEach(changes.requireAssignable);
      return value;
    },
    made: (_, object) => changes.noteNew(object),
    changing(at, object) {
      note(at);
      requireChangeable(object);
      return object;
    },
    caught(at) {
      note(at);
      throw new Error("a formula cannot catch an error; remove the `try` to see it");
    },
    known(at, use, value) {
      note(at);
      return symbolic.known(use, value);
    },
    call: (at, name, callee) => bound(at, name, callee, undefined),
    method: (at, name, object, key) => bound(at, name, (object as Record<PropertyKey, unknown>)?.[key], object),
    construct:
      (at, name, type) =>
      (...operands: unknown[]): unknown => {
        note(at);
        if (holdsLane(operands, false))
          throw new Error(`new ${name} cannot take a cell's value; use a plain object or array`);
        if (type !== Array) noteUnrepeatable();
        return changes.noteNew(Reflect.construct(type as AnyFunction, operands));
      },
    outerThis(at) {
      note(at);
      throw new Error("a formula cannot use `this`; pass the value to `run` as a parameter");
    },
  };
}
