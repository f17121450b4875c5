import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { Array3, Box } from "#src/amr/index";
import { Maximum, recordOf } from "#src/kernel/index";
import { execute, project, scratchFolder } from "../support/process.js";
import { backEndsOf, outputNames, runScalar } from "../support/scalar-kernel.js";

/** Builds a kernel of one pass, in whose body `x` and `y` are lanes. */
async function compile(body: string) {
  const folder = scratchFolder();
  const module = join(folder, "dist", "trial.kernel.js");
  mkdirSync(join(folder, "dist"));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  writeFileSync(
    module,
    `import * as k from "${pathToFileURL(project("dist/src/kernel/index.js"))}";
    const data = k.input("x", "y");
    const squares = { rows: 5, columns: ["value"], entry: (row) => ({ value: row * row }) };
    const trial = k.pass("trial", (cell) => { const { x, y } = cell.read(data); ${body} });
    export default new k.Kernel({ module: import.meta.url, name: "trial", inputs: [data], uniforms: k.uniforms(),
      tables: [squares], outputs: [trial] });`,
  );
  const compiler = project("dist/src/kernel/build/main.js");
  return { module, ...(await execute([process.execPath, compiler, "trial.kernel.ts"], { cwd: folder })) };
}

test.each([
  ["`if` on a lane", "if (x > 0) return { x }; return { x: y };", "cannot depend on a cell's value"],
  ["`while` on a lane", "let z = x; while (z > 1) z /= 2; return { z };", "cannot depend on a cell's value"],
  [
    "`switch` on a lane",
    "switch (x) { case 0: return { x }; default: return { y }; }",
    "cannot depend on a cell's value",
  ],
  ["a number as a condition", "return { z: x ? y : 0 };", "compare it"],
  ["a number as a fallback", "return { z: x || y };", "compare it"],
  ["Math on a lane", "return { z: Math.exp(x) };", "cannot take a cell's value"],
  ["an operator that SIMD lacks", "return { z: x % y };", "cannot take a cell's value"],
  ["undeclared data", 'return cell.read(k.input("z"));', "does not declare"],
  ["a missing value", "return { z: x + cell.read(data).z };", "computes with undefined"],
])("the build refuses %s", async (_, body, message) => {
  const { status, stderr } = await compile(body);
  expect(status).toBe(1);
  expect(stderr).toContain(message);
});

test("every operator and function has the same bits in each back end, for ordinary and special values", async () => {
  const { module, status, stderr } = await compile(`
    const unary = ["sqrt", "abs", "floor", "nearest", "exp", "log", "log10", "cbrt", "sinPi", "cosPi"];
    const tests = { lt: x < y, le: x <= y, gt: x > y, ge: x >= y, eq: x === y, ne: x !== y,
      both: x > 0 && y > 0, either: x > 0 || !(y > 0), chosen: x > 0 ? y > 0 : false };
    const halving = k.iterate({ x, steps: 0 }, { limit: 20, done: (s) => s.x < 1, step: (s) => ({ x: s.x / 2,
      steps: k.iterate({ n: s.steps }, { limit: 3, done: (t) => t.n > y, step: (t) => ({ n: t.n + 1 }) }).n }) });
    return { ...k.recordOf(unary, (name) => k[name](x)), ...k.recordOf(["min", "max", "pow"], (name) => k[name](x, y)),
      ...k.recordOf(Object.keys(tests), (name) => (tests[name] ? 1 : -0)), ...(x > y ? { a: x, b: 1 } : { a: -x, b: y }),
      sum: x + y, difference: x - y, product: x * y, quotient: x / y, ...halving,
      entry: cell.lookup(squares, k.floor(x)).value, next: cell.lookup(squares, k.floor(x), 1).value };`);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  const kernel = (await import(module)).default;

  const sizes = [0, 5e-324, 1e-310, 1e-20, 0.5, 1, 2.5, 3, 27.3, 709.7, 745, 1e15, 1e305, Infinity];
  const values = [Number.NaN, ...sizes, ...sizes.map((x) => -x)];
  const box = Box.ofSize([values.length, values.length, 1]);
  const read = { x: new Array3(box), y: new Array3(box) };
  box.forEachCell((i, j, k) => {
    read.x.set(i, j, k, values[i]);
    read.y.set(i, j, k, values[j]);
  });
  const [found, expected] = [0, 1].map(() => recordOf(outputNames(kernel).cells, () => new Array3(box)));
  runScalar(kernel, box, { uniforms: {}, read, write: expected });
  for (const compiled of backEndsOf(kernel)) {
    for (const array of Object.values(found)) array.fill(12345);
    compiled.run(box, { uniforms: {}, read, write: found });
    for (const name of Object.keys(found)) expect([...found[name].data], name).toEqual([...expected[name].data]);
  }

  const greatest = new Maximum();
  kernel.run(box, { uniforms: {}, read, write: { sum: greatest } });
  expect(greatest.value).toBeNaN();
  expect(() => kernel.run(box, { uniforms: {}, read: { x: read.x }, write: {} })).toThrow('disagree about "y"');
  expect(() => kernel.run(box, { uniforms: {}, read, write: { typo: read.x } })).toThrow('disagree about "typo"');
});
