/** Runs a kernel's passes once, on symbolic lanes. */
import { createHash } from "node:crypto";
import {
  type Cell,
  type Input,
  type Offset,
  type Pass,
  recordOf,
  type Shares,
  type Table,
  type Uniforms,
} from "../language/pass.ts";
import { takesLanes, traceFormula } from "../language/tracer.ts";
import { Expression, leavesOf, lift, literal, mapLeaves, operator } from "./expression.ts";
import { INDEX_INPUTS, type KernelDefinition, type KernelGraph, type TracedPass } from "./graph.ts";
import { GridAccesses, Grids } from "./grids.ts";
import { ValueNumbering } from "./value-numbering.ts";

/** These keep every address within the 32 bits that an instruction has for it. */
const FARTHEST_OFFSET = 64;
const MOST_TABLE_DOUBLES = 2 ** 24;

function checkedOffset(offset: Offset): Offset {
  if (offset.length !== 3 || !offset.every((cells) => Number.isInteger(cells) && Math.abs(cells) <= FARTHEST_OFFSET))
    throw new Error(`an offset must be three whole numbers of at most ${FARTHEST_OFFSET} cells, not (${offset})`);
  return [offset[0], offset[1], offset[2]];
}

function sizeOf({ rows, columns }: Table): number {
  const size = rows * columns.length;
  if (!(Number.isInteger(rows) && size > 0 && size <= MOST_TABLE_DOUBLES))
    throw new Error(`a table must have from 1 to ${MOST_TABLE_DOUBLES} values, not ${rows} rows of ${columns.length}`);
  return size;
}

/** The row is clamped, and NaN counts as 0, so that no value can lead a read out of the table. */
function rowOf({ rows, columns }: Table, row: unknown, ahead: number): Expression {
  if (!Number.isInteger(ahead)) throw new Error(`a lookup must be a whole number of rows ahead, not ${ahead}`);
  const wanted = operator("add", operator("select", operator("equal", row, row), row, literal(0)), literal(ahead));
  const clamped = operator("floor", operator("min", operator("max", wanted, literal(0)), literal(rows - 1)));
  return new Expression({ kind: "row" }, [operator("multiply", clamped, literal(8 * columns.length))]);
}

/** The definition's lists of inputs and tables may grow while its passes run. */
export function traceKernel(kernel: KernelDefinition): KernelGraph {
  const { name, tile } = kernel;
  const inputs = new Set<Input>();
  const numbering = new ValueNumbering();
  const passes: TracedPass[] = [];
  const grids = new Grids();
  /** Those of the pass in hand. */
  let accesses = new GridAccesses();
  const traced = new Map<Pass, { readonly index: number; readonly shape: unknown }>();

  const declared = <Source>(source: Source, list: readonly Source[]): Source => {
    if (!list.includes(source)) throw new Error(`kernel ${name} uses data that it does not declare`);
    return source;
  };
  /** `resultsOf` takes what the formula gives. */
  const add = (pass: Pass, resultsOf: (shape: unknown) => Map<string, unknown>): { index: number; shape: unknown } => {
    const outer = accesses;
    accesses = new GridAccesses();
    const shape = traceFormula(pass.compute, cell as Cell);
    const results = new Map([...resultsOf(shape)].map(([path, leaf]) => [path, numbering.add(lift(leaf, "real"))]));
    const effects = grids
      .effectsOf(accesses)
      .map((effect) => ({ ...effect, operands: effect.operands.map((operand) => numbering.add(operand)) }));
    accesses = outer;
    return { index: passes.push({ name: pass.name, interleave: pass.interleave, results, effects }) - 1, shape };
  };
  const trace = (pass: Pass): { readonly index: number; readonly shape: unknown } => {
    const found = traced.get(pass) ?? add(pass, leavesOf);
    traced.set(pass, found);
    return found;
  };
  const traceScatter = (use: "scatter" | "store", [target, pass]: [string, Pass]): number =>
    add(pass, (shape) => {
      const { at, offsets, values } = shape as Shares;
      if (offsets.length !== values.length) throw new Error(`a ${use} needs a value for each offset`);
      grids[use](accesses, target, at, offsets.map(checkedOffset), values);
      return new Map();
    }).index;
  const cell: Record<keyof Cell, unknown> = {
    read(source: Input | Pass, at: Offset = [0, 0, 0]) {
      const offset = checkedOffset(at);
      const load = (pass: number | undefined, path: string): Expression =>
        new Expression({ kind: "load", pass, name: path, offset });
      if (source.kind === "input") {
        inputs.add(source);
        return recordOf(source.names, (path) => load(undefined, path));
      }
      const { index, shape } = trace(source);
      return mapLeaves(shape, (_, path) => load(index, path));
    },
    uniforms: ({ names }: Uniforms) =>
      recordOf(names, (each) => new Expression({ kind: "uniform", name: declared(each, kernel.uniforms.names) })),
    lookup(source: Table, row: unknown, ahead = 0) {
      const { tables = [] } = kernel;
      const table = tables.indexOf(declared(source, tables));
      const address = rowOf(source, row, ahead);
      return recordOf(source.columns, (_, index) => new Expression({ kind: "column", table, index }, [address]));
    },
    index: () =>
      INDEX_INPUTS.map((each) => new Expression({ kind: "load", pass: undefined, name: each, offset: [0, 0, 0] })),
    gather(source: Input, at: readonly unknown[], offsets: readonly Offset[]) {
      inputs.add(source);
      return grids.gather(accesses, source, at, offsets.map(checkedOffset));
    },
  };
  for (const method of Object.values(cell)) takesLanes(method as () => unknown);

  const outputs = [
    ...kernel.outputs.map((pass) => trace(pass).index),
    ...Object.entries(kernel.scatters ?? {}).map((entry) => traceScatter("scatter", entry)),
    ...Object.entries(kernel.stores ?? {}).map((entry) => traceScatter("store", entry)),
  ];
  const faceOutputs = (kernel.faceOutputs ?? []).map((pass) => trace(pass).index);
  for (const source of inputs) declared(source, kernel.inputs);
  const graph = {
    name,
    outputs,
    faceOutputs,
    tableSizes: (kernel.tables ?? []).map(sizeOf),
    grids: grids.ports,
    accumulators: grids.accumulators,
    reductions: { ...kernel.reductions },
    tile,
  };
  const results = passes.map((pass) => [
    pass.interleave,
    [...pass.results].map(([path, value]) => [path, numbering.numberOf(value)]),
    pass.effects.map((effect) => ({ ...effect, operands: effect.operands.map((value) => numbering.numberOf(value)) })),
  ]);
  const fingerprint = createHash("sha256")
    .update(JSON.stringify([graph, results, numbering.listing]))
    .digest("hex");
  return { ...graph, passes, fingerprint, constants: numbering.constants };
}
