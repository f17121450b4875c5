/** Steps and inputs, in words. */
import type { Subject } from "./task-summary.ts";

const MOST_LISTED = 12;

/** The parts of a path. The dataset of `file.h5:/group/name` stays with its file. */
const partsOf = (input: string): string[] => input.split(/(?<!:(?:\/.*)?)\//);

/** Gives a function that names an input by as much of the end of its path as tells all of these apart. */
export function inputNamer(inputs: readonly string[]): (input: string) => string {
  const paths = [...new Set(inputs)].map(partsOf);
  const longest = paths.reduce((most, { length }) => Math.max(most, length), 0);
  const ending = (parts: readonly string[], length: number): string => parts.slice(-length).join("/");
  let length = 1;
  while (length < longest && new Set(paths.map((parts) => ending(parts, length))).size < paths.length) length++;
  return (input) => ending(partsOf(input), length);
}

/** "steps 2, 4 and 6", or the names of inputs. A long list keeps its start and its end. */
export function listOf(subjects: readonly Subject[], nameOf: (input: string) => string): string {
  const steps = subjects.filter((subject) => typeof subject === "number").sort((a, b) => a - b);
  const inputs = subjects.filter((subject) => typeof subject === "string");
  const names = [...steps.map(String), ...inputs.map(nameOf)];
  const noun = steps.length === 0 ? "" : steps.length === 1 ? "step " : "steps ";
  if (names.length > MOST_LISTED)
    return `${noun}${names.slice(0, MOST_LISTED - 1).join(", ")}, … ${names.at(-1)} (${names.length} in all)`;
  return noun + new Intl.ListFormat("en-GB").format(names);
}
