/** Parsers and flags that several commands share. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError } from "../errors.ts";
import { parseDuration } from "../quantities.ts";

export function number(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InvalidArgumentError("Expected a number.");
  return Number(text);
}

/** Numbers that together make one value, such as the two ends of a range. */
export const numberTuple = (text: string): number[] => text.split(",").map(number);

/** Commas part the numbers, and the flag may be repeated. */
export const numberList = (text: string, earlier: readonly number[] = []): number[] => [
  ...earlier,
  ...numberTuple(text),
];

/** Commas part the names, and the flag may be repeated. */
export const fieldList = (text: string, earlier: readonly string[] = []): string[] => [...earlier, ...text.split(",")];

const LIST_PARSERS: readonly unknown[] = [numberList, fieldList];

/** Commander keeps the last value of a repeated flag. This makes that an error, in a command and those below it. */
export function refuseRepeatedFlags(command: Command): void {
  const given = new Map<string, Option>();
  for (const option of command.options) {
    if (option.variadic || LIST_PARSERS.includes(option.parseArg)) continue;
    command.on(`option:${option.name()}`, () => {
      const earlier = given.get(option.attributeName());
      given.set(option.attributeName(), option);
      if (earlier === undefined) return;
      if (earlier !== option)
        throw new InputError(`${earlier.long} and ${option.long} contradict each other; give one`);
      if (option.required || option.optional)
        throw new InputError(`${option.long} is given twice, and takes one value`);
    });
  }
  command.commands.forEach(refuseRepeatedFlags);
}

export function wholeFrom(least: number): (text: string) => number {
  return (text) => {
    if (!/^\d+$/.test(text) || Number(text) < least)
      throw new InvalidArgumentError(`Expected a whole number from ${least}.`);
    return Number(text);
  };
}

function positive(text: string): number {
  if (!(number(text) > 0)) throw new InvalidArgumentError("Expected a number above 0.");
  return Number(text);
}

/** An empty word, such as an unset variable gives, would stand for the working directory. */
export function folder(text: string): string {
  if (text === "") throw new InvalidArgumentError("Expected the name of a folder.");
  return text;
}

/** In seconds. */
export function duration(text: string): number {
  const seconds = parseDuration(text);
  if (seconds === undefined) throw new InvalidArgumentError("Expected a time such as 90s, 30m, 1h30m or 1:30:00.");
  return seconds;
}

export const ranksFlag = (): Option =>
  new Option("--ranks <P>", "ranks in all; under an MPI launcher, as many as it started").argParser(wholeFrom(1));

export const cellSizeFlag = (): Option =>
  new Option("--cell-size <dx>", "the cell size of an array (default: 1)").argParser(positive);

export const example = (...lines: string[]): string => `\nExample:\n${lines.map((line) => `  ${line}\n`).join("")}`;
