/** The syntax of AMReX's ParmParse: from text to definitions. */
import { InputError } from "../../errors.ts";
import { excerpt } from "../text.ts";

/** `file` is undefined on the command line. */
export interface SourceLocation {
  readonly file: string | undefined;
  /** Undefined in a file that is no deck. */
  readonly line: number | undefined;
}

export interface Definition extends SourceLocation {
  readonly key: string;
  readonly values: readonly string[];
  /** The working directory that it was given in, if that was another process's. */
  readonly directory?: string;
}

interface Token {
  readonly kind: "word" | "enclosed" | "equals";
  readonly text: string;
  readonly line: number;
  /** Whether a line break that no backslash cancels comes before it. */
  readonly startsLine: boolean;
}

const KEY = /^[A-Za-z][\w.[\]+-]*$/;

/** Word processors turn " into the other three. */
const QUOTES = '"\u201c\u201d\u201e';

export const locate = ({ file, line }: SourceLocation): string =>
  file === undefined ? "command line" : line === undefined ? file : `${file}:${line}`;

/** Values as they would be typed. */
export const formatValues = (values: readonly string[]): string =>
  values.map((value) => (/^([^\s=#"(][^\s=]*|\([^()]*\))$/.test(value) ? value : `"${value}"`)).join(" ");

/** `inputs:12: nyx.cfl = abc: problem`. */
export const messageAbout = (definition: Definition, problem: string): string =>
  `${locate(definition)}: ${excerpt(definition.key)} = ${excerpt(formatValues(definition.values))}: ${problem}`;

export function parseDefinitions(text: string, file: string | undefined): Definition[] {
  const fail = (line: number, problem: string): InputError => new InputError(`${locate({ file, line })}: ${problem}`);
  const tokens = tokenize(text, fail);
  const startsDefinition = (at: number): boolean => tokens[at].kind !== "equals" && tokens[at + 1]?.kind === "equals";
  const continues = (at: number): boolean =>
    at < tokens.length && !tokens[at].startsLine && tokens[at].kind !== "equals" && !startsDefinition(at);

  const definitions: Definition[] = [];
  for (let at = 0; at < tokens.length; ) {
    const { kind, text: key, line } = tokens[at];
    if (!startsDefinition(at)) throw fail(line, strayProblem(tokens[at], file));
    if (kind !== "word" || !KEY.test(key)) {
      throw fail(line, `${excerpt(key)}: a key starts with a letter, and goes on with letters, digits and _ . [ ] + -`);
    }
    const values: string[] = [];
    for (at += 2; continues(at); at++) values.push(tokens[at].text);
    if (values.length === 0) {
      const cure =
        at < tokens.length && !tokens[at].startsLine ? 'a value that holds "=" needs "quotes"' : 'for none, write ""';
      throw fail(line, `${excerpt(key)} has no value after its "="; ${cure}`);
    }
    definitions.push({ key, values, file, line });
  }
  return definitions;
}

function strayProblem({ kind, text }: Token, file: string | undefined): string {
  if (kind === "equals") return 'there is no key before this "="';
  const problem = `"${excerpt(text)}" is not part of a definition`;
  if (file === undefined) return `${problem}; write key=value`;
  if (/^(\/[/*]|[!;%])/.test(text)) return `${problem}; comments start with #`;
  return `${problem}; write "key = value", or end the line before with " \\" to continue it`;
}

function tokenize(text: string, fail: (line: number, problem: string) => InputError): Token[] {
  const continuation = /\\[^\S\n]*(?:\n|$)/y;
  // The comparisons of a condition need no quotes. No key can end in one of them.
  const word = /(?:[<>!=]=|[^\s=])+/y;
  const endOf = (pattern: RegExp, at: number): number => {
    pattern.lastIndex = at;
    return pattern.test(text) ? pattern.lastIndex : at;
  };
  const tokens: Token[] = [];
  let line = 1;
  let startsLine = true;
  const emit = (kind: Token["kind"], value: string): void => {
    if (value.includes("\ufffd")) throw fail(line, `${excerpt(value)} is not in UTF-8; save the file in that encoding`);
    tokens.push({ kind, text: value, line, startsLine });
    startsLine = false;
  };

  for (let at = 0, end = 0; at < text.length; at = end) {
    const character = text[at];
    end = at + 1;
    if (character === "\n") startsLine = true;
    else if (character === "=" && text[end] !== "=") emit("equals", "=");
    else if (character === "#") end = endOf(/.*/y, at);
    else if (endOf(continuation, at) > at) end = continuation.lastIndex;
    else if (QUOTES.includes(character)) {
      end = closingQuote(text, at) + 1;
      if (end === 0) throw fail(line, 'a " on this line is never closed');
      emit("enclosed", text.slice(at + 1, end - 1));
    } else if (character === "(") {
      end = closingBracket(text, at) + 1;
      if (end === 0) throw fail(line, "a ( on this line is never closed");
      emit("enclosed", text.slice(at, end));
    } else if (endOf(word, at) > at) {
      end = word.lastIndex;
      emit("word", text.slice(at, end));
    }
    for (let n = at; n < end; n++) if (text[n] === "\n") line++;
  }
  return tokens;
}

function closingQuote(text: string, start: number): number {
  if (text[start] === '"') return text.indexOf('"', start + 1);
  for (let at = start + 1; at < text.length; at++) if (QUOTES.includes(text[at])) return at;
  return -1;
}

function closingBracket(text: string, start: number): number {
  for (let at = start, depth = 0; at < text.length; at++) {
    if (text[at] === "(") depth++;
    else if (text[at] === ")" && --depth === 0) return at;
  }
  return -1;
}

/** The items of a value such as `(1, max(2, 3), 4)`, or undefined if it is not bracketed. */
export function bracketedItems(value: string): string[] | undefined {
  if (!value.startsWith("(") || closingBracket(value, 0) !== value.length - 1) return undefined;
  const items: string[] = [];
  for (let at = 1, start = 1, depth = 0; at < value.length; at++) {
    if (value[at] === "(") depth++;
    else if (value[at] === ")") depth--;
    if (depth < 0 || (depth === 0 && value[at] === ",")) {
      items.push(value.slice(start, at).trim());
      start = at + 1;
    }
  }
  return items;
}
