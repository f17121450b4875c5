/** `from` as a formula sees it. A name that is not there is an error once it is used, so the message has that line. */
import { isGroup, takesLanes, UNDEFINED_OPERAND } from "../../kernel/index.ts";
import { didYouMean } from "../../suggest.ts";
import type { IntVect } from "../grid/box.ts";
import { isContainer, joined, namesOf } from "./operands.ts";
import type { Field } from "./types.ts";

/** Gives a component of the operand at a path in `from`. */
export type Reader = (path: string, component: string, offset: IntVect) => number;

type Call = (...offset: number[]) => number;

const wrongOffset = (offset: readonly unknown[]): string =>
  offset.includes(undefined)
    ? UNDEFINED_OPERAND
    : "an offset is up to three whole numbers, and cannot depend on a cell's value; choose with `?:`";

function field(label: string, names: readonly string[], childOf: (name: string) => Field, call: Call): Field {
  const children = new Map<string, Field>();
  const child = (name: string): Field => {
    if (!children.has(name)) children.set(name, names.includes(name) ? childOf(name) : missing(label, name, names));
    return children.get(name) as Field;
  };
  const asNumber = (): never => {
    call();
    throw new Error(`${label} is a field, not a number; call it, as in ${label}() or ${label}(1, 0, 0)`);
  };
  const get = (_: Call, key: string | symbol): unknown =>
    typeof key === "string" ? child(key) : key === Symbol.toPrimitive ? asNumber : undefined;
  return takesLanes(new Proxy(call, { get }) as Field);
}

function missing(owner: string, name: string, names: readonly string[]): Field {
  const refuse = (): never => {
    const cure =
      names.length > 0
        ? `it has "${names.join('", "')}"${names[0] === "0" ? ", since it was made without names" : didYouMean(name, names)}`
        : "it has none";
    throw new Error(`${joined("from", owner)} has no component "${name}"; ${cure}`);
  };
  const absent: Field = takesLanes(new Proxy(refuse, { get: () => absent }) as unknown as Field);
  return absent;
}

export function fieldsOf(tree: unknown, read: Reader, path = ""): Field {
  const names = isContainer(tree) ? namesOf(tree) : Object.keys(tree ?? {});
  const reader =
    (component: string): Call =>
    (...offset) => {
      if (offset.length > 3 || !offset.every(Number.isInteger)) throw new Error(wrongOffset(offset));
      return read(path, component, [offset[0] ?? 0, offset[1] ?? 0, offset[2] ?? 0]);
    };
  const childOf = (name: string): Field =>
    isGroup(tree)
      ? fieldsOf(tree[name], read, joined(path, name))
      : field(joined(path, name), [], childOf, reader(name));
  if (Array.isArray(tree)) return names.map(childOf) as unknown as Field;
  const refuse = (): never => {
    throw new Error(`${joined("from", path)} has several parts; name one of ${names.join(", ")}`);
  };
  return field(path, names, childOf, isContainer(tree) && names.length === 1 ? reader(names[0]) : refuse);
}
