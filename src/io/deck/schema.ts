/** From a deck's text to what a zod schema wants. Users may bring their own zod, so there is no `instanceof`. */
import type { z } from "zod";
import { didYouMean } from "../../suggest.ts";
import { BadValue } from "./arithmetic.ts";
import { typingHint, type Values } from "./values.ts";

type Schema = z.core.$ZodType;

const definitionOf = (schema: Schema): z.core.$ZodTypes["_zod"]["def"] => (schema as z.core.$ZodTypes)._zod.def;

/** The schema that sees the input, under defaults, transforms and the like. */
function unwrap(schema: Schema): Schema {
  const def = definitionOf(schema);
  if ("innerType" in def) return unwrap(def.innerType);
  if (def.type === "lazy") return unwrap(def.getter());
  if (def.type === "pipe") return unwrap(definitionOf(def.in).type === "transform" ? def.out : def.in);
  return schema;
}

const choicesOf = (schema: Schema): unknown[] => [...(schema._zod.values ?? [])];

function anyOf(choices: readonly unknown[]): string {
  return choices.length > 1 ? `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}` : `${choices[0]}`;
}

const counted = (count: number | bigint, noun: string): string => `${count} ${noun}${Number(count) === 1 ? "" : "s"}`;

/** `z.int()` has the format itself, and `z.number().int()` has it as a check. */
const isWhole = (def: z.core.$ZodTypeDef): boolean =>
  [def, ...(def.checks ?? []).map((check) => check._zod.def)].some(
    (part) => "format" in part && /int/.test(`${part.format}`),
  );

/** What a schema expects, in plain words. */
export function nounOf(wrapped: Schema): string {
  const schema = unwrap(wrapped);
  const def = definitionOf(schema);
  switch (def.type) {
    case "number":
      return isWhole(def) ? "a whole number" : "a number";
    case "boolean":
      return "true, false, 1 or 0";
    case "enum":
    case "literal":
      return anyOf(choicesOf(schema));
    case "union":
      return def.options.map(nounOf).join(" or ");
    case "tuple":
      return counted(def.items.length, "value");
    case "array":
      return "one or more values";
    default:
      return "text";
  }
}

/** The input to give a schema. */
export function convert(wrapped: Schema, values: Values): unknown {
  const schema = unwrap(wrapped);
  const def = definitionOf(schema);
  switch (def.type) {
    case "number":
      return values.number(nounOf(schema));
    case "boolean":
      return values.boolean();
    case "enum":
    case "literal":
      return choose(schema, values);
    case "union":
      return convertUnion(schema, def.options, values);
    case "array":
      return convertArray(def.element, values);
    case "tuple":
      return convertTuple(def, values);
    default:
      return values.texts[0];
  }
}

function choose(schema: Schema, values: Values): unknown {
  const choices = choicesOf(schema);
  const [text] = values.texts;
  if (choices.includes(text)) return text;
  if (choices.some((choice) => typeof choice === "number")) {
    return /^(t|true|f|false)$/i.test(text) ? Number(values.boolean()) : values.number(nounOf(schema));
  }
  if (choices.some((choice) => typeof choice === "boolean")) return values.boolean();
  throw new BadValue(`expected ${nounOf(schema)}${didYouMean(text, choices.map(String))}`);
}

/** The first option that fits and uses all the values, so that `number | tuple` does not cut `32 16 16` to 32. */
function convertUnion(union: Schema, options: readonly Schema[], values: Values): unknown {
  const inputs = options.flatMap((option) => {
    try {
      const input = convert(option, values);
      return [{ input, fits: (option as z.ZodType).safeParse(input).success }];
    } catch (error) {
      if (error instanceof BadValue) return [];
      throw error;
    }
  });
  const width = ({ input }: { input: unknown }): number => (Array.isArray(input) ? input.length : 1);
  const wantsList = options.some((option) => /array|tuple/.test(definitionOf(unwrap(option)).type));
  const usable = wantsList && values.texts.length > 1 ? inputs.filter((input) => width(input) > 1) : inputs;
  const best = usable.find(({ fits }) => fits) ?? usable[0];
  if (best) return best.input;
  const hint = values.texts.map(typingHint).find(Boolean);
  if (hint) throw new BadValue(`expected ${nounOf(union)}; ${hint}`);
  throw new BadValue(`expected ${nounOf(union)}${didYouMean(values.texts[0], choicesOf(union).map(String))}`);
}

function convertArray(element: Schema, values: Values): unknown[] {
  if (values.isEmpty) return [];
  const whole = /string|array|tuple/.test(definitionOf(unwrap(element)).type);
  return (whole ? values : (values.unbracketed() ?? values)).each().map((value) => convert(element, value));
}

function convertTuple({ items, rest }: z.core.$ZodTupleDef, values: Values): unknown[] {
  const given = (values.unbracketed() ?? values).each();
  const converted = given.flatMap((value, n) => {
    const item = items[n] ?? rest;
    return item ? [convert(item, value)] : [];
  });
  const least = items.findLastIndex((item) => item._zod.optin !== "optional") + 1;
  if (given.length < least) throw new BadValue(`expected ${counted(least, "value")}, not ${given.length}`);
  return converted;
}

function bounded(issue: z.core.$ZodRawIssue, inclusive: string, exclusive: string, bound: number | bigint): string {
  const relation = issue.exact ? "" : `${issue.inclusive ? inclusive : exclusive} `;
  if (issue.origin === "array") return `expected ${relation}${counted(bound, "value")}`;
  if (issue.origin === "string") return `expected ${relation}${counted(bound, "character")}`;
  return `must be ${relation}${bound}`;
}

/** Words for zod's complaints. A message that the schema itself gives comes first. */
export function plainWords(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case "invalid_type":
      if (issue.expected === "int") return "expected a whole number";
      return issue.expected === "number" ? "expected a finite number" : `a deck cannot give a ${issue.expected}`;
    case "too_small":
      return bounded(issue, "at least", "more than", issue.minimum);
    case "too_big":
      return bounded(issue, "at most", "less than", issue.maximum);
    case "not_multiple_of":
      return `must be a multiple of ${issue.divisor}`;
    case "invalid_value":
      return `expected ${anyOf(issue.values)}`;
    case "invalid_format":
      return `expected text of the form ${issue.pattern ?? issue.format}`;
    case "invalid_union":
      return `expected ${nounOf(issue.inst as Schema)}`;
    default:
      return "this value is not allowed";
  }
}
