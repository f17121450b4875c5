/**
 * Runs a kernel's passes on symbolic lanes, and works out which values are needed where, and for how long.
 *
 * A tile is swept along z. At each tick the inputs' planes come in, each stage computes the plane `margin.above[2]` ahead
 * of the outputs', and those go out. Those are the tick's phases.
 */

import { along, type Cell, type Input, type Offset, type Pass, recordOf } from "../language/pass.ts";
import { takesLanes, traceFormula } from "../language/tracer.ts";
import type { KernelDefinition, Manifest } from "../runtime/kernel.ts";
import { type Expression, intern, leavesOf, lift, mapLeaves, operator, reachableFrom } from "./expression.ts";

/** How many cells below and above the tile a value is needed on. */
export interface Margin {
  readonly below: Offset;
  readonly above: Offset;
}

/** One stored array: an input, or one leaf of a pass's result. */
export interface Value {
  margin: Margin;
  /** The phase in which a plane of it is written. */
  written: number;
  /** The phase in which that plane is last read, counting on through later ticks. */
  lastRead: number;
}

export interface Stage {
  readonly pass: Pass;
  readonly margin: Margin;
  readonly results: ReadonlyMap<Value, Expression>;
}

export interface Schedule {
  readonly stages: readonly Stage[];
  readonly phases: number;
  readonly values: ReadonlyMap<Input | Pass, ReadonlyMap<string, Value>>;
}

const NONE: Offset = [0, 0, 0];
const serials = new Map<object, number>();

function serialOf(source: object): number {
  if (!serials.has(source)) serials.set(source, serials.size);
  return serials.get(source) as number;
}

/** Each pass's result, in an order in which they can run. */
function trace(kernel: KernelDefinition): Map<Pass, object> {
  const results = new Map<Pass, object>();
  const declared = <Source>(source: Source, list: readonly Source[]): Source => {
    if (!list.includes(source)) throw new Error(`kernel ${kernel.name} uses data that it does not declare`);
    return source;
  };
  const resultOf = (pass: Pass): object => {
    if (!results.has(pass)) results.set(pass, traceFormula(pass.compute, cell as Cell) as object);
    return results.get(pass) as object;
  };
  const cell: Record<keyof Cell, unknown> = {
    read(source: Input | Pass, offset = NONE) {
      const shape =
        source.kind === "pass" ? resultOf(source) : recordOf(declared(source, kernel.inputs).names, () => 0);
      return mapLeaves(shape, (_, path) =>
        intern(`load ${serialOf(source)} ${path} ${offset}`, { kind: "load", source, path, offset }),
      );
    },
    uniforms: ({ names }: KernelDefinition["uniforms"]) =>
      recordOf(names, (name) =>
        intern(`uniform ${name}`, { kind: "uniform", name: declared(name, kernel.uniforms.names) }),
      ),
    lookup(table: NonNullable<KernelDefinition["tables"]>[number], row: unknown, ahead = 0) {
      const serial = serialOf(declared(table, kernel.tables ?? []));
      const wanted = operator("add", operator("select", row, 0, operator("eq", row, row)), ahead);
      const clamped = operator("floor", operator("pmin", operator("pmax", wanted, 0), table.rows - 1));
      const address = intern("row", { kind: "row" }, [operator("mul", clamped, 8 * table.columns.length)]);
      return recordOf(table.columns, (_, index) =>
        intern(`column ${serial} ${index}`, { kind: "column", table, index }, [address]),
      );
    },
  };
  for (const method of Object.values(cell)) takesLanes(method as () => unknown);
  for (const pass of [...kernel.outputs, ...(kernel.faceOutputs ?? [])]) resultOf(pass);
  return results;
}

const combine = (a: Offset, b: Offset, f: (a: number, b: number) => number): Offset => [
  f(a[0], b[0]),
  f(a[1], b[1]),
  f(a[2], b[2]),
];

const widest = (a: Margin, b: Margin): Margin => ({
  below: combine(a.below, b.below, Math.max),
  above: combine(a.above, b.above, Math.max),
});

/** A cell's operations outside any loop, and those among them that need the divider. */
export function workOf(stages: readonly Stage[]): Manifest["work"] {
  const names = stages
    .flatMap(({ results }) => [...reachableFrom(results.values())])
    .flatMap(({ node, uniform, scope }) => (node.kind === "operator" && !uniform && !scope ? [node.name] : []));
  return { operations: names.length, divisions: names.filter((name) => name === "div" || name === "sqrt").length };
}

/** Walks back from the outputs, so that nothing is computed or stored where no later pass reads it. */
export function schedule(kernel: KernelDefinition): Schedule {
  const traced = [...trace(kernel)];
  const outputs: readonly Pass[] = kernel.outputs;
  const faceOutputs: readonly Pass[] = kernel.faceOutputs ?? [];
  const values = new Map<Input | Pass, Map<string, Value>>();
  const phases = traced.length + 2;
  // Until its writer is known, a value's `lastRead` is that of plane 0, counted from tick 0.
  const need = (source: Input | Pass, path: string, margin: Margin, read: number): void => {
    const known = values.get(source) ?? new Map<string, Value>();
    const value = known.get(path) ?? { margin, written: 0, lastRead: read };
    value.margin = widest(value.margin, margin);
    value.lastRead = Math.max(value.lastRead, read);
    values.set(source, known.set(path, value));
  };
  for (const [pass, result] of traced) {
    const face = faceOutputs.indexOf(pass);
    if (face < 0 && !outputs.includes(pass)) continue;
    const margin = { below: NONE, above: face < 0 ? NONE : along(face, 1) };
    for (const path of leavesOf(result).keys()) need(pass, path, margin, -Infinity);
  }

  const stages: Stage[] = [];
  for (let index = traced.length - 1; index >= 0; index--) {
    const [pass, result] = traced[index];
    const leaves = leavesOf(result);
    const wanted = [...(values.get(pass) ?? [])];
    const results = new Map(wanted.map(([path, value]) => [value, lift(leaves.get(path))]));
    const margin = wanted.map(([, value]) => value.margin).reduce(widest, { below: NONE, above: NONE });
    for (const { node } of reachableFrom(results.values())) {
      if (node.kind !== "load") continue;
      const below = combine(margin.below, node.offset, (cells, offset) => cells - offset);
      const above = combine(margin.above, node.offset, (cells, offset) => cells + offset);
      need(node.source, node.path, { below, above }, index + 1 - above[2] * phases);
    }
    const leaving = outputs.includes(pass) || faceOutputs.includes(pass) ? phases - 1 : 0;
    for (const value of results.keys()) {
      value.margin = margin;
      value.written = index + 1;
      value.lastRead = Math.max(value.lastRead + margin.above[2] * phases, leaving);
    }
    stages.unshift({ pass, margin, results });
  }
  for (const source of kernel.inputs) {
    for (const value of values.get(source)?.values() ?? []) value.lastRead += value.margin.above[2] * phases;
  }
  return { stages, phases, values };
}
