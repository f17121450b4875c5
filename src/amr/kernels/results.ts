/** Matches what a formula returns with the components of `to` and the names in `reduce`. */
import { isGroup, isLane } from "../../kernel/index.ts";
import { didYouMean } from "../../suggest.ts";
import { joined, namesOf, type Operand } from "./operands.ts";
import { reducedName, type Totals } from "./totals.ts";

export interface Assignment {
  /** Unique within a run. */
  readonly name: string;
  readonly target: Operand;
  readonly component: string;
  readonly value: unknown;
}

export interface Assignments {
  readonly stored: readonly Assignment[];
  /** By `reducedName`. */
  readonly reduced: Readonly<Record<string, number>>;
}

export function numberOf(value: unknown, name: string): number {
  const isCondition = typeof value === "boolean" || (isLane(value) && value.type === "condition");
  if (!isCondition && (typeof value === "number" || isLane(value))) return value as number;
  if (typeof value === "function") throw new Error(`the result for ${name} is a field; call it, as in T()`);
  if (isCondition) throw new Error(`the result for ${name} is a condition; write \`test ? 1 : 0\``);
  throw new Error(`the result for ${name} is ${isGroup(value) ? "a list or a record" : String(value)}, not a number`);
}

export function assign(
  results: unknown,
  { targets, totals }: { readonly targets: readonly Operand[]; readonly totals: Totals },
): Assignments {
  if (results === undefined)
    throw new Error("the formula returns nothing; an arrow function gives a record as `=> ({ name: value })`");
  const stored: Assignment[] = [];
  const store = (target: Operand, component: string, value: unknown): void => {
    stored.push({ name: joined(target.label, component), target, component, value });
  };
  const visit = (value: unknown, path: string): void => {
    const target = targets.find((each) => each.path === path);
    const components = target ? namesOf(target.data) : [];
    if (target && components.length === 1 && (!isGroup(value) || Array.isArray(value))) {
      store(target, components[0], value);
      return;
    }
    const prefix = path && `${path}.`;
    const within = targets.filter((each) => each.path.startsWith(prefix) && each !== target);
    const names = [...components, ...within.map((each) => each.path.slice(prefix.length).split(".")[0])];
    const known = [...new Set([...names, ...(path ? [] : totals.byName.keys())])];
    if (!isGroup(value)) throw new Error(`the formula must name its results, as in { ${known[0]}: value }`);
    for (const [key, part] of Object.entries(value)) {
      if (!known.includes(key)) {
        const cure = `${joined("to", path)} and reduce have only ${known.join(", ")}`;
        throw new Error(`the formula gives "${joined(path, key)}", but ${cure}${didYouMean(key, known)}`);
      }
      if (target && components.includes(key)) store(target, key, part);
      else if (names.includes(key)) visit(part, joined(path, key));
    }
  };
  visit(results, "");

  const unset = targets.find((target) => !stored.some((each) => each.target === target));
  if (unset) throw new Error(`the formula gives nothing for ${unset.label}`);
  const reduced = [...totals.byName.keys()].map((name) => [
    reducedName(name),
    numberOf(Reflect.get(Object(results), name), reducedName(name)),
  ]);
  return { stored, reduced: Object.fromEntries(reduced) };
}
