/** Writes a kernel as AssemblyScript on `f64x2` vectors. */

import type { Expression } from "../../compiler/expression.ts";
import type { MemoryPlan } from "../../compiler/memory-plan.ts";
import { BYTES, holderOf, type StageProgram, type Step } from "../../compiler/program.ts";
import { type KernelDefinition, WIDEST_VECTOR } from "../../runtime/kernel.ts";

const LANES = 2;

function call(name: string, operands: readonly string[]): string {
  const list = operands.join(", ");
  if (name === "select") return `v128.bitselect(${list})`;
  if (name === "shl" || name === "shr_u") return `i64x2.${name}(${list}, 52)`;
  return `${["and", "andnot", "or", "xor"].includes(name) ? "v128" : "f64x2"}.${name}(${list})`;
}

function literal(value: number | boolean): string {
  if (typeof value === "boolean") return `i64x2.splat(${value ? -1 : 0})`;
  return `f64x2.splat(${Object.is(value, -0) ? "-0.0" : value.toExponential()})`;
}

/** `prepare()`: computes every uniform expression from the numbers at the start of memory, for either back end. */
function prepare(kernel: KernelDefinition, { pool }: MemoryPlan): string {
  const lines = [...pool].map(([{ node, operands }, address]) => {
    let code = "";
    if (node.kind === "constant") code = literal(node.value);
    if (node.kind === "uniform") code = `v128.load64_splat(${BYTES * kernel.uniforms.names.indexOf(node.name)})`;
    if (node.kind === "operator") {
      const loads = operands.map((operand) => `v128.load(${BYTES * (pool.get(operand) as number)})`);
      code = call(node.name, loads);
    }
    const places = Array.from({ length: WIDEST_VECTOR / LANES }, (_, part) => BYTES * (address + LANES * part));
    return `value = ${code}; ${places.map((place) => `v128.store(${place}, value);`).join(" ")}`;
  });
  return `export function prepare(): void {\nlet value: v128;\n${lines.join("\n")}\n}`;
}

/** Statements in which `at0`, `at1`, ... are the byte offsets of the cells in hand, one for each interleaved row. */
function statements(steps: readonly Step[], rows: readonly number[], plan: MemoryPlan): string[] {
  const nameOf = (expression: Expression, row: number): string =>
    expression.uniform
      ? `v128.load(0, ${BYTES * (plan.pool.get(expression) as number)})`
      : `v${holderOf(expression).id}_${row}`;
  const compute = (expression: Expression, address: number, row: number): string => {
    const { node } = expression;
    const [name, ...operands] = [expression, ...expression.operands].map((each) => nameOf(each, row));
    if (node.kind === "operator") return `const ${name} = ${call(node.name, operands)};`;
    if (node.kind === "row")
      return [0, 1].map((n) => `const ${name}_${n} = <usize><i32>f64x2.extract_lane(${operands[0]}, ${n});`).join("\n");
    if (node.kind !== "column") return `const ${name} = v128.load(at${row}, ${address}, 8);`;
    return `const ${name} = v128.load64_lane(${operands[0]}_1, v128.load64_zero(${operands[0]}_0, ${address}), 1, ${address});`;
  };
  return steps.flatMap((step) => {
    if (step.kind === "compute") return rows.map((row) => compute(step.expression, step.address, row));
    if (step.kind === "store")
      return rows.map((row) => `v128.store(at${row}, ${nameOf(step.expression, row)}, ${step.address}, 8);`);
    const { variables, start, done, limit } = step.loop;
    const assign = (values: readonly Expression[]): string[] =>
      variables.flatMap((variable, n) => rows.map((row) => `${nameOf(variable, row)} = ${nameOf(values[n], row)};`));
    const counter = `count${variables[0].id}`;
    const allDone = rows.map((row) => nameOf(done, row)).reduce((a, b) => call("and", [a, b]));
    return [
      ...assign(start).map((line) => `let ${line}`),
      `for (let ${counter} = 0; ${counter} < ${limit}; ${counter}++) {`,
      ...statements(step.test, rows, plan),
      `if (i64x2.bitmask(${allDone}) == 3) break;`,
      ...statements(step.body, rows, plan),
      ...assign(step.next),
      "}",
    ];
  });
}

/** Exports `prepare()`, and `advance(tick, nx, ny)`. The last row or vector may go over cells again, but not past them. */
export function wasmSource(kernel: KernelDefinition, programs: readonly StageProgram[], plan: MemoryPlan): string {
  const { jStride, kStride } = plan.manifest;
  const names = programs.map(({ name }, index) => `${name.replace(/\W+/g, "_")}_${index}`);
  // One call per plane: V8 swaps in optimised code only between calls.
  const functions = programs.map(({ interleave, steps }, index) => {
    const rows = Array.from({ length: interleave }, (_, row) => row);
    const cells = rows.map(
      (row) => `const at${row} = plane + <usize>((min(j + ${row}, ny - 1) * ${jStride} + min(i, last)) * ${BYTES});`,
    );
    return `function ${names[index]}(plane: usize, nx: i32, ny: i32): void {
const last = max(nx - ${LANES}, 0);
for (let j = 0; j < ny; j += ${interleave}) {
for (let i = 0; i < nx; i += ${LANES}) {
${[...cells, ...statements(steps, rows, plan)].join("\n")}
}
}
}`;
  });
  const calls = programs.map(
    ({ extra, firstTick }, index) =>
      `if (tick >= ${firstTick}) ${names[index]}(plane, nx + ${extra[0]}, ny + ${extra[1]});`,
  );
  const advance = `export function advance(tick: i32, nx: i32, ny: i32): void {
const plane = <usize>(tick * ${BYTES * kStride});
${calls.join("\n")}
}`;
  return [prepare(kernel, plan), ...functions, advance].join("\n\n");
}
