/**
 * The arithmetic of a deck's values and of conditions on the data. It is parsed, and never evaluated as code. It uses
 * our own elementary functions, so that a deck means the same everywhere.
 */
import { cosPi, exp, log, log10, pow, sinPi } from "../../kernel/index.ts";
import { excerpt, parseReal, withPlainMinus } from "../text.ts";

/** What is wrong with a value. Whoever catches it knows the key and the line. */
export class BadValue extends Error {
  /** In an expression, the character at fault, from 0. */
  readonly at: number | undefined;

  constructor(message: string, at?: number) {
    super(message);
    this.at = at;
  }
}

/** Brackets, signs and keys that refer to keys all count. */
const MOST_DEPTH = 100;

/** Whole powers by squaring, so that 2^5 and 10^-3 are what they seem. */
function power(base: number, exponent: number): number {
  if (!Number.isSafeInteger(exponent)) return pow(base, exponent);
  let result = 1;
  for (let rest = Math.abs(exponent), square = base; rest > 0; rest = Math.floor(rest / 2), square *= square) {
    if (rest % 2 === 1) result *= square;
  }
  return exponent < 0 ? 1 / result : result;
}

type Operation = (...operands: number[]) => number;

const FUNCTIONS = new Map<string, Operation>([
  ["sqrt", Math.sqrt],
  ["abs", Math.abs],
  ["floor", Math.floor],
  ["ceil", Math.ceil],
  ["exp", exp],
  ["log", log],
  ["log10", log10],
  ["sin", (x) => sinPi(x / Math.PI)],
  ["cos", (x) => cosPi(x / Math.PI)],
  ["tan", (x) => sinPi(x / Math.PI) / cosPi(x / Math.PI)],
  ["min", Math.min],
  ["max", Math.max],
  ["pow", power],
  ["fmod", (x, y) => x % y],
  ["not", (condition) => Number(condition === 0)],
  ["if", (condition, yes, no) => (condition ? yes : no)],
]);

/** Operators that group from the left, loosest first. */
const OPERATORS: readonly Readonly<Record<string, Operation>>[] = [
  { or: (a, b) => Number(a !== 0 || b !== 0) },
  { and: (a, b) => Number(a !== 0 && b !== 0) },
  { "==": (a, b) => Number(a === b), "!=": (a, b) => Number(a !== b) },
  {
    "<": (a, b) => Number(a < b),
    ">": (a, b) => Number(a > b),
    "<=": (a, b) => Number(a <= b),
    ">=": (a, b) => Number(a >= b),
  },
  { "+": (a, b) => a + b, "-": (a, b) => a - b },
  { "*": (a, b) => a * b, "/": (a, b) => a / b },
];

const TOKEN = /(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?|[a-z_][\w.]*|'[^']+'|\*\*|[<>=!]=|\S/gi;

const negate: Operation = (x) => -x;

/** A list of these, in postfix order, is an expression. An operation takes as many operands as its `length`. */
export type Term =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "name"; readonly name: string; readonly at: number; readonly depth: number }
  | { readonly kind: "operation"; readonly operation: Operation }
  | { readonly kind: "reduction"; readonly name: string; readonly of: readonly Term[] };

/** Recursive descent. `reductions` are further functions of one argument, which the caller works out. */
export function parseExpression(text: string, reductions: readonly string[] = [], startDepth = 0): Term[] {
  const matches = [...withPlainMinus(text).matchAll(TOKEN)];
  const tokens = matches.map(([token]) => token);
  const terms: Term[] = [];
  let at = 0;
  const positionOf = (token: number): number => matches[token]?.index ?? text.length;
  const take = (token: string): boolean => tokens[at] === token && ++at > 0;
  const apply = (operation: Operation): void => void terms.push({ kind: "operation", operation });
  const unexpected = (): BadValue =>
    new BadValue(
      at < tokens.length ? `"${excerpt(tokens[at])}" is out of place` : "the expression is unfinished",
      positionOf(at),
    );

  function chain(depth: number, level = 0): void {
    const operators = OPERATORS[level];
    if (operators) chain(depth, level + 1);
    else signed(depth);
    while (operators && Object.hasOwn(operators, tokens[at])) {
      const operation = operators[tokens[at++]];
      chain(depth, level + 1);
      apply(operation);
    }
  }

  function signed(depth: number): void {
    if (depth > MOST_DEPTH)
      throw new BadValue(`the expression is nested deeper than the limit of ${MOST_DEPTH}`, positionOf(at));
    const isNegated = take("-");
    if (isNegated || take("+")) {
      signed(depth + 1);
      if (isNegated) apply(negate);
      return;
    }
    operand(depth);
    if (!take("^") && !take("**")) return;
    signed(depth + 1);
    apply(power);
  }

  function call(name: string, place: number, depth: number): void {
    const operation = FUNCTIONS.get(name);
    if (!operation && !reductions.includes(name)) {
      const known = new Set([...reductions, ...FUNCTIONS.keys()]);
      throw new BadValue(`${excerpt(name)} is none of the functions ${[...known].join(", ")}`, place);
    }
    const first = terms.length;
    let count = 0;
    for (; count === 0 || take(","); count++) chain(depth);
    if (!take(")")) throw unexpected();
    const wanted = operation?.length ?? 1;
    if (count === 1 && reductions.includes(name)) terms.push({ kind: "reduction", name, of: terms.splice(first) });
    else if (operation && count === wanted) apply(operation);
    else throw new BadValue(`${name} takes ${wanted} ${wanted === 1 ? "argument" : "arguments"}`, place);
  }

  function operand(depth: number): void {
    if (take("(")) {
      chain(depth + 1);
      if (!take(")")) throw unexpected();
      return;
    }
    if (!/^(\w|\.\d|'.)/.test(tokens[at] ?? "")) throw unexpected();
    const place = positionOf(at);
    const word = tokens[at++];
    const value = parseReal(word);
    if (value !== undefined) terms.push({ kind: "number", value });
    else if (take("(")) call(word, place, depth + 1);
    else terms.push({ kind: "name", name: word.replaceAll("'", ""), at: place, depth: depth + 1 });
  }

  chain(startDepth);
  if (at < tokens.length) throw unexpected();
  return terms;
}

/** Works through an expression, with values of any kind. */
export function fold<Value>(
  terms: readonly Term[],
  valueFor: (term: Exclude<Term, { kind: "operation" }>) => Value,
  apply: (operation: Operation, operands: Value[]) => Value,
): Value {
  const stack: Value[] = [];
  for (const term of terms)
    stack.push(
      term.kind === "operation" ? apply(term.operation, stack.splice(-term.operation.length)) : valueFor(term),
    );
  return stack[0];
}

/** The value of a key that an expression names, evaluated from that depth on; undefined if there is no such key. */
export type LookUp = (name: string, depth: number) => number | undefined;

export function evaluate(text: string, lookUp: LookUp, startDepth = 0): number {
  const terms = parseExpression(text, [], startDepth);
  return fold<number>(
    terms,
    (term) => {
      if (term.kind === "number") return term.value;
      const value = term.kind === "name" ? lookUp(term.name, term.depth) : undefined;
      if (value === undefined) throw new BadValue(terms.length > 1 ? `there is no key ${excerpt(term.name)}` : "");
      return value;
    },
    (operation, operands) => operation(...operands),
  );
}
