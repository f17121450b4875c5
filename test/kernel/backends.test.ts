import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { describe, expect, test } from "vitest";
import { Array3, Box } from "#src/amr/index";
import { backendFor } from "#src/kernel/backends/choice";
import { BACKENDS, compileKernel, input, iterate, Kernel, pass, traceKernel, uniforms } from "#src/kernel/index";
import { usableBackends } from "../support/scalar-kernel.js";

const data = input("x", "y");
const step = uniforms("rate");

const definitionOf = (formula, more = {}) => ({
  name: "trial",
  inputs: [data],
  uniforms: step,
  outputs: [pass("trial", formula)],
  ...more,
});

const slope = definitionOf((cell) => ({
  z: cell.uniforms(step).rate * (cell.read(data, [1, 0, 0]).x - cell.read(data, [0, -2, 1]).x),
}));

describe("the choice of a back end", () => {
  const lacking = { ...BACKENDS.avx512, obstacle: () => "this processor lacks AVX-512" };
  const older = [lacking, { ...BACKENDS.avx2, obstacle: () => undefined }, BACKENDS.wasm];

  test("follows the flags that Linux lists", () => {
    const flags = process.platform === "linux" ? readFileSync("/proc/cpuinfo", "utf8").split(/\s+/) : [];
    const has = (...wanted: string[]): boolean => wanted.every((flag) => flags.includes(flag));
    const expected = [has("avx2", "avx512f", "avx512dq") && "avx512", has("avx2") && "avx2", "wasm"].filter(Boolean);
    expect(usableBackends().map(({ name }) => name)).toEqual(expected);
    expect(backendFor("auto").name).toBe(expected[0]);
  });

  test("passes over one that the processor lacks, and refuses it by name", () => {
    expect(backendFor("auto", older).name).toBe("avx2");
    expect(backendFor("wasm", older).name).toBe("wasm");
    expect(() => backendFor("avx512", older)).toThrow(
      "BOXCAR_KERNELS is avx512, but this processor lacks AVX-512; use one of auto, avx2, wasm",
    );
    expect(() => backendFor("neon", older)).toThrow('BOXCAR_KERNELS is "neon", not one of auto, avx512, avx2, wasm');
  });
});

describe("the compiler", () => {
  test("finds each input's reach on each side, through the passes, and leaves out what nothing needs", () => {
    const first = pass("first", (cell) => ({ used: cell.read(data, [-1, 0, 2]).x, unused: cell.read(data).y }));
    const definition = definitionOf((cell) => ({
      z: cell.read(first, [1, 0, 0]).used + cell.read(first, [3, -1, 0]).used,
    }));
    for (const backend of Object.values(BACKENDS))
      expect(compileKernel(definition, backend).manifest.inputs).toEqual([
        { name: "x", below: [0, 1, -2], above: [2, 0, 2] },
      ]);
  });

  test("gives one fingerprint to formulas that differ only in their constants", () => {
    const graphOf = (factor: number, offset: number, name: string) =>
      traceKernel(definitionOf((cell) => ({ z: factor * cell.read(data, [offset, 0, 0])[name] + 0.7 })));
    const graph = graphOf(3, 0, "x");
    expect(graph.constants).toEqual([3, 0.7]);
    expect(graphOf(5, 0, "x")).toMatchObject({ fingerprint: graph.fingerprint, constants: [5, 0.7] });
    expect(graphOf(3, 1, "x").fingerprint).not.toBe(graph.fingerprint);
    expect(graphOf(3, 0, "y").fingerprint).not.toBe(graph.fingerprint);
  });

  const halved = (cell, keep) =>
    iterate(cell.read(data), { limit: 2, done: ({ x }) => x < 1, step: ({ x, y }) => ({ x: keep(x / 2), y }) });
  const escaping = (cell) => {
    const kept = [];
    halved(cell, (x) => kept[kept.push(x) - 1]);
    return { z: kept[0] };
  };

  test.each([
    ["a condition as a result", (cell) => ({ z: cell.read(data).x > 0 }), {}, "a condition is not a number"],
    ["a condition in a sum", (cell) => ({ z: 1 + (cell.read(data).x > 0) }), {}, "a condition is not a number"],
    ["an offset between cells", (cell) => cell.read(data, [0.5, 0, 0]), {}, "three whole numbers"],
    ["a value that leaves its loop", escaping, {}, "cannot change what was there before it"],
    ["an empty tile", (cell) => cell.read(data), { tile: [0, 1, 1] }, "three whole numbers above 0"],
    ["a huge tile", (cell) => cell.read(data), { tile: [1e4, 1e4, 1e4] }, "too much memory"],
  ])("refuses %s", (_, formula, more, message) => {
    expect(() => compileKernel(definitionOf(formula, more), BACKENDS.wasm)).toThrow(message);
  });
});

describe.each(usableBackends().map((backend) => [backend.name, backend]))("%s", (name, backend) => {
  const compiled = (definition) => new Kernel(definition, { backend, compile: compileKernel });
  const region = Box.ofSize([5, 2, 2]);
  const reached = new Box([0, -2, 0], [5, 1, 2]);

  test("takes a call's constants in place of its own, but none that would lead it out of a table", () => {
    const table = { rows: 3, columns: ["square"], entry: (row: number) => ({ square: row * row }) };
    const formula = (cell) => ({ z: 3 * cell.lookup(table, cell.read(data).x).square });
    const kernel = compiled(definitionOf(formula, { tables: [table] }));
    const box = Box.ofSize([3, 1, 1]);
    const z = new Array3(box);
    const call = { uniforms: {}, read: { x: new Array3(box, Float64Array.of(-1e9, 1, 1e9)) }, write: { z } };
    kernel.run(box, { ...call, constants: [1e6] });
    expect([...z.data]).toEqual([0, 1e6, 4e6]);
    kernel.run(box, call);
    expect([...z.data]).toEqual([0, 3, 12]);
    expect(() => kernel.run(box, { ...call, constants: [1, 2] })).toThrow("another's constants");
  });

  test("refuses arrays that it would run out of, and anything that is no array of doubles", () => {
    const kernel = compiled(slope);
    const { data: values, origin, jStride, kStride } = new Array3(reached);
    const runWith = (change, z = new Array3(region), box = region) => {
      const x = { data: values, origin, jStride, kStride, ...change };
      return () => kernel.run(box, { uniforms: { rate: 1 }, read: { x }, write: { z } });
    };
    runWith({})();
    const outside = [
      { data: values.subarray(1) },
      { origin: origin - 1 },
      { origin: origin + 1 },
      { origin: Number.NaN },
      { jStride: -jStride },
      { jStride: 0.5 },
      { kStride: 2 ** 32 },
    ];
    for (const change of outside) expect(runWith(change)).toThrow('needs "x" on cells (0,-2,0) to (5,1,2)');
    expect(runWith({}, new Array3(Box.ofSize([5, 2, 1])))).toThrow('needs "z"');
    expect(runWith({}, undefined, { lo: [0.5, 0, 0], hi: [3.5, 0, 0] })).toThrow("cannot run on");
    expect(runWith({ data: new BigInt64Array(values.length) })).toThrow("Float64Array");
  });

  test("refuses a missing uniform, and an output over an input that neighbours read", () => {
    const x = new Array3(reached);
    const run = (given, z) => () => compiled(slope).run(region, { uniforms: given, read: { x }, write: { z } });
    expect(run({}, new Array3(region))).toThrow('needs a number for "rate"');
    expect(run({ rate: 1 }, x)).toThrow('reads "x" in neighbouring cells');
  });

  test("takes the right layout on each side of the widths for which it has one", () => {
    const squares = pass("squares", (cell) => ({ x: cell.read(data).x * cell.read(data).x }));
    const formula = (cell) => ({ z: cell.read(squares, [1, 1, 1]).x - cell.read(squares, [-1, 0, 0]).x });
    const kernel = compiled(definitionOf(formula, { tile: [64, 300, 2] }));
    expect(kernel.manifest.smaller.map(({ tile }) => tile[0])).toEqual([16, 32]);
    for (const width of [15, 16, 17, 31, 32, 33, 64]) {
      const box = Box.ofSize([width, 3, 2]);
      const x = new Array3(box.grow(1));
      x.data.set([...x.data.keys()]);
      const z = new Array3(box);
      const expected = new Array3(box);
      box.forEachCell((i, j, k) => expected.set(i, j, k, x.get(i + 1, j + 1, k + 1) ** 2 - x.get(i - 1, j, k) ** 2));
      kernel.run(box, { uniforms: {}, read: { x }, write: { z } });
      expect(z.data).toEqual(expected.data);
    }
  });

  test("exchanges two arrays in place", () => {
    const box = Box.ofSize([19, 1, 1]);
    const count = Float64Array.from({ length: 19 }, (_, n) => n + 1);
    const x = new Array3(box, count.slice());
    const y = new Array3(box);
    compiled(definitionOf((cell) => cell.read(data))).run(box, { uniforms: {}, read: { x, y }, write: { x: y, y: x } });
    expect([x.data, y.data]).toEqual([new Float64Array(19), count]);
  });

  test("ends a loop when its cells are done, whatever lies past the end of a row", () => {
    // A lane that stays at 0 would take 2^31 rounds in each row, and so outlast the test.
    const untilLarge = { limit: Infinity, done: ({ x }) => x > 100, step: ({ x }) => ({ x: 3 * x }) };
    const tripled = pass("tripled", (cell) => iterate({ x: cell.read(data).x }, untilLarge));
    const stored = pass("stored", (cell) => ({ x: cell.read(data).x }));
    const inner = pass("inner", (cell) => iterate(cell.read(stored), untilLarge));
    const box = Box.ofSize([1, 40, 1]);
    for (const output of [tripled, pass("outer", (cell) => cell.read(inner))]) {
      const x = new Array3(box, new Float64Array(40).fill(2));
      compiled({ ...slope, outputs: [output] }).run(box, { uniforms: {}, read: { x }, write: { x } });
      expect(new Set(x.data)).toEqual(new Set([162]));
    }
  });

  test.runIf(name !== "wasm")("touches no memory on either side of an array, for any length of row", () => {
    const page = pageBetweenHoles();
    const kernel = compiled(definitionOf((cell) => ({ x: cell.read(data).x + 1 })));
    for (let length = 1; length < 20; length++) {
      for (const values of [page.subarray(0, length), page.subarray(-length)]) {
        const x = new Array3(Box.ofSize([length, 1, 1]), values.fill(length));
        kernel.run(x.box, { uniforms: {}, read: { x }, write: { x } });
        expect(new Set(values)).toEqual(new Set([length + 1]));
      }
    }
  });
});

/** Reading or writing just outside it ends the process. */
function pageBetweenHoles(): Float64Array {
  const koffi = createRequire(import.meta.url)("koffi");
  const libc = koffi.load("libc.so.6");
  const map = libc.func("mmap", "intptr_t", ["intptr_t", "size_t", "int", "int", "int", "long"]);
  const protect = libc.func("mprotect", "int", ["intptr_t", "size_t", "int"]);
  const bytes = 4096;
  const privateAnonymous = 0x22;
  const readAndWrite = 3;
  const middle = BigInt(map(0, 3 * bytes, 0, privateAnonymous, -1, 0)) + BigInt(bytes);
  expect(protect(middle, bytes, readAndWrite)).toBe(0);
  return new Float64Array(koffi.view(middle, bytes));
}
