/**
 * Works out which values are needed where, and for how long.
 *
 * A tile is swept along z. At each tick the inputs' planes come in, each stage computes the plane `margin.above[2]` ahead
 * of the outputs', and those go out. Those are the tick's phases.
 */
import { along, type Offset } from "../language/pass.ts";
import { type Expression, type Load, loadsIn } from "./expression.ts";
import { type KernelGraph, operandsOf, type TracedPass } from "./graph.ts";
import type { Margin, Port } from "./manifest.ts";

/** One stored array: an input, or one leaf of a pass's result. */
export interface Value {
  margin: Margin;
  /** The phase in which a plane of it is written. */
  written: number;
  /** The phase in which that plane is last read, counting on through later ticks. */
  lastRead: number;
}

/** A pass, less the results that nothing needs. */
export interface Stage {
  readonly pass: TracedPass;
  readonly margin: Margin;
  readonly results: ReadonlyMap<Value, Expression>;
}

export interface PortValue {
  readonly port: Port;
  readonly value: Value;
}

export interface Schedule {
  readonly stages: readonly Stage[];
  readonly phases: number;
  readonly inputs: readonly PortValue[];
  readonly outputs: readonly PortValue[];
  valueOf(load: Load): Value;
}

const NONE: Offset = [0, 0, 0];

const combine = (a: Offset, b: Offset, f: (a: number, b: number) => number): Offset => [
  f(a[0], b[0]),
  f(a[1], b[1]),
  f(a[2], b[2]),
];

const widest = (a: Margin, b: Margin): Margin => ({
  below: combine(a.below, b.below, Math.max),
  above: combine(a.above, b.above, Math.max),
});

/** Walks back from the outputs, so that nothing is computed or stored where no later pass reads it. */
export function schedule(graph: KernelGraph): Schedule {
  const { passes } = graph;
  const phases = passes.length + 2;
  const inputs = new Map<string, Value>();
  const results = passes.map(() => new Map<string, Value>());
  const valuesOf = (pass: number | undefined): Map<string, Value> => (pass === undefined ? inputs : results[pass]);

  // Until its writer is known, a value's `lastRead` is that of plane 0, counted from tick 0.
  const need = (pass: number | undefined, name: string, margin: Margin, read: number): Value => {
    const value = valuesOf(pass).get(name) ?? { margin, written: 0, lastRead: read };
    value.margin = widest(value.margin, margin);
    value.lastRead = Math.max(value.lastRead, read);
    valuesOf(pass).set(name, value);
    return value;
  };
  // An output leaves only when the sweep reaches its plane, even if its pass runs ahead: it may overwrite an input.
  const outputsOf = (sources: readonly number[], axis?: number): PortValue[] => {
    const margin = { below: NONE, above: axis === undefined ? NONE : along(axis, 1) };
    const owners = new Map(sources.flatMap((pass) => [...passes[pass].results.keys()].map((name) => [name, pass])));
    return [...owners].map(([name, pass]) => ({
      port: { name, ...margin, ...(axis === undefined ? {} : { axis }) },
      value: need(pass, name, margin, phases - 1 - margin.above[2] * phases),
    }));
  };
  const outputs = [...outputsOf(graph.outputs), ...graph.faceOutputs.flatMap((pass, axis) => outputsOf([pass], axis))];

  const stages: Stage[] = [];
  for (let index = passes.length - 1; index >= 0; index--) {
    const pass = passes[index];
    const wanted = new Map([...results[index]].map(([name, value]) => [value, pass.results.get(name) as Expression]));
    if (wanted.size === 0 && !(graph.outputs.includes(index) && pass.effects.length > 0)) continue;
    const margins = [...wanted.keys()].map((value) => value.margin);
    const margin = margins.length > 0 ? margins.reduce(widest) : { below: NONE, above: NONE };
    for (const load of loadsIn([...wanted.values(), ...operandsOf(pass.effects)])) {
      const below = combine(margin.below, load.offset, (cells, offset) => cells - offset);
      const above = combine(margin.above, load.offset, (cells, offset) => cells + offset);
      need(load.pass, load.name, { below, above }, index + 1 - above[2] * phases);
    }
    for (const value of wanted.keys()) {
      value.margin = margin;
      value.written = index + 1;
      value.lastRead += margin.above[2] * phases;
    }
    stages.unshift({ pass, margin, results: wanted });
  }
  for (const value of inputs.values()) value.lastRead += value.margin.above[2] * phases;
  return {
    stages,
    phases,
    inputs: [...inputs].map(([name, value]) => ({ port: { name, ...value.margin }, value })),
    outputs,
    valueOf: ({ pass, name }) => valuesOf(pass).get(name) as Value,
  };
}
