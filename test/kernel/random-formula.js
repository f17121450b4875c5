// Seeded random kernels. Each is written as source text, so that a failure can print it.
import { compileFunction } from "node:vm";
import * as language from "#src/kernel/index";

export const INPUTS = ["p", "q", "r", "here"];
export const UNIFORMS = ["u", "w"];
/** Formulas gather from the arrays "g" and "h" on these cells, and scatter to "sums" on them. */
export const GRID = { lo: [-2, -2, -2], hi: [4, 4, 4] };

const SPECIAL_SIZES = [0, 5e-324, 1e-310, 2.5e-308, 1e-160, 1e160, 1.7e308, Infinity];
export const SPECIAL_VALUES = [Number.NaN, ...SPECIAL_SIZES, ...SPECIAL_SIZES.map((size) => -size)];

/** An odd number of columns, since they are read in pairs. */
const TABLE = { rows: 7, columns: ["a", "b", "c"], entry: (row) => ({ a: row * row, b: 0.3 - row, c: 1 / (row + 1) }) };

/** Whole numbers and members of lists, from a stream of numbers between 0 and 1. */
export function choicesFrom(uniform) {
  const between = (least, most) => least + Math.floor(uniform() * (most - least + 1));
  return { between, oneOf: (list) => list[between(0, list.length - 1)], chance: (part) => uniform() < part };
}

/** Statements that each name one value. Operands come from anywhere before, so that registers run out. */
class Block {
  lines = [];

  constructor(choices, names, outer) {
    this.choices = choices;
    this.names = names;
    this.reals = [...(outer?.reals ?? UNIFORMS)];
    this.conditions = [...(outer?.conditions ?? ["u > w"])];
    this.depth = outer ? outer.depth + 1 : 0;
  }

  define(list, code) {
    const name = this.names.next();
    this.lines.push(`const ${name} = ${code};`);
    list.push(name);
  }

  real() {
    const { chance, oneOf } = this.choices;
    if (chance(0.1)) return `(${oneOf(["2", "4", "0.25", "-0", "1", "3", "0.1", "-1.5", "1e-310"])})`;
    return oneOf(chance(0.5) ? this.reals.slice(-4) : this.reals);
  }

  condition() {
    return this.choices.oneOf(this.conditions);
  }

  addCondition() {
    const { oneOf } = this.choices;
    const comparison = () => `${this.real()} ${oneOf(["<", "<=", ">", ">=", "===", "!=="])} ${this.real()}`;
    const forms = [
      comparison,
      comparison,
      () => `(${this.condition()}) ${oneOf(["&&", "||"])} (${oneOf([this.condition(), comparison()])})`,
      () => `!(${this.condition()})`,
      () => `(${this.condition()}) ? ${comparison()} : ${oneOf([this.condition(), "true", "false"])}`,
    ];
    this.define(this.conditions, oneOf(forms)());
  }

  addReal() {
    const { oneOf, between } = this.choices;
    const x = this.real();
    const arithmetic = () => `${x} ${oneOf(["+", "-", "*", "/"])} ${this.real()}`;
    const choice = () => `(${this.condition()}) ? ${x} : ${this.real()}`;
    const forms = [
      ...[arithmetic, arithmetic, arithmetic, arithmetic, choice, choice],
      () => `k.${oneOf(["min", "max"])}(${x}, ${this.real()})`,
      () => oneOf([`-${x}`, `k.abs(${x})`, `k.floor(${x})`, `k.sqrt(${x})`, `k.sqrt(k.abs(${x}))`]),
      // These two are defined only on part of the numbers. `max` drops a NaN in its second argument.
      () => `k.powerOfTwo(k.floor(k.min(k.max(-1022, ${x}), 1023)))`,
      () => `k.exponentOf(k.min(k.max(2.5e-308, ${x}), 1.7e308))`,
      () => `cell.lookup(table, k.floor(${x}), ${between(-1, 2)}).${oneOf(TABLE.columns)}`,
    ];
    this.define(this.reals, oneOf(forms)());
  }

  /** The arguments of a gather or a scatter that stays within `GRID`. */
  cellsInGrid(count) {
    const { between } = this.choices;
    const at = [0, 1, 2].map(() => `k.min(k.max(-1, ${this.real()}), 3.5)`);
    const offsets = Array.from({ length: count }, () => `[${[0, 1, 2].map(() => between(-1, 1))}]`);
    return { at: `[${at}]`, offsets: `[${offsets}]` };
  }

  addGather() {
    const { between, oneOf } = this.choices;
    const count = between(1, 4);
    const { at, offsets } = this.cellsInGrid(count);
    const name = this.names.next();
    this.lines.push(`const ${name} = cell.gather(grid, ${at}, ${offsets});`);
    for (let n = 0; n < count; n++) this.reals.push(`${name}[${n}].${oneOf(["g", "h"])}`);
  }

  addLoop() {
    const { between, oneOf } = this.choices;
    const keys = Array.from({ length: between(1, 3) }, () => this.names.next());
    const withState = (result) => {
      const inner = new Block(this.choices, this.names, this);
      inner.reals.push(...keys);
      inner.addSome(between(1, 6));
      return `({ ${keys} }) => { ${inner.lines.join(" ")} return ${result(inner)}; }`;
    };
    const record = (block) => `{ ${keys.map((key) => `${key}: ${block.real()}`).join(", ")} }`;
    const done = withState((inner) => oneOf([inner.condition(), `${keys[0]} > ${inner.real()}`]));
    const iteration = `{ limit: ${between(0, 4)}, done: ${done}, step: ${withState(record)} }`;
    this.lines.push(`const { ${keys} } = k.iterate(${record(this)}, ${iteration});`);
    this.reals.push(...keys);
  }

  addSome(count) {
    const { chance } = this.choices;
    for (let n = 0; n < count; n++) {
      if (this.depth < 2 && chance(this.depth === 0 ? 0.06 : 0.2)) this.addLoop();
      else if (this.depth === 0 && chance(0.015)) this.addGather();
      else if (chance(0.25)) this.addCondition();
      else this.addReal();
    }
  }

  /** Reads many values, and later reads them all again in the other order, so that they are all alive at once. */
  addCrowd() {
    const terms = [
      ...this.reals.slice(-40).map((x) => `k.min(9, k.abs(${x}))`),
      ...this.conditions.slice(-12).map((test) => `((${test}) ? 1 : 0.3)`),
    ];
    this.define(this.reals, `(${terms.join(" + ")}) - (${terms.toReversed().join(" - ")})`);
  }
}

/** `here` is read only in a cell's own place, and only by the last passes, so an output may overwrite it. */
function blockOf(choices, names, earlier, isLast) {
  const { between, oneOf, chance } = choices;
  const block = new Block(choices, names);
  const offset = () => `[${[0, 1, 2].map(() => (chance(0.5) ? 0 : between(-2, 2)))}]`;
  for (let n = between(1, 12); n > 0; n--) {
    const source = earlier.length > 0 && chance(0.7) ? oneOf(earlier) : { name: "data", results: ["p", "q", "r"] };
    block.define(block.reals, `cell.read(${source.name}, ${offset()}).${oneOf(source.results)}`);
  }
  if (isLast) block.define(block.reals, "cell.read(data).here");
  if (chance(0.2)) block.define(block.reals, `cell.index()[${between(0, 2)}]`);
  block.addSome(oneOf([2, 10, 30, 70]));
  if (chance(0.4)) block.addCrowd();
  return block;
}

function passText(name, { lines, choices }, result) {
  const body = [`const { ${UNIFORMS} } = cell.uniforms(step);`, ...lines, `return ${result};`].join("\n  ");
  return `const ${name} = k.pass("${name}", (cell) => {\n  ${body}\n}, { interleave: ${choices.oneOf([1, 2, undefined])} });`;
}

function passOf(block) {
  const { names, choices } = block;
  const name = names.next();
  const results = Array.from({ length: choices.between(1, 4) }, () => names.next());
  const record = results.map((key, n) => `${key}: ${n === 0 ? block.reals.at(-1) : block.real()}`);
  return { name, results, text: passText(name, block, `{ ${record.join(", ")} }`) };
}

function scatterText(block) {
  const count = block.choices.between(1, 4);
  const { at, offsets } = block.cellsInGrid(count);
  const values = Array.from({ length: count }, () => `k.min(k.max(-1, ${block.real()} / 7), 1)`);
  return passText("sums", block, `{ at: ${at}, offsets: ${offsets}, values: [${values}] }`);
}

/** Any pass may also be an output, on cells or on faces. */
export function randomKernel(choices) {
  const { between, oneOf, chance } = choices;
  let count = 0;
  const names = { next: () => `v${count++}` };
  const passes = [];
  for (let left = oneOf([1, 1, 2, 3, 4]); left > 0; left--)
    passes.push(passOf(blockOf(choices, names, passes, left === 1)));
  const others = passes.slice(0, -1).map(({ name }) => name);
  const outputs = [...others.filter(() => chance(0.3)), passes.at(-1).name];
  const faceOutputs = others.length > 0 && chance(0.5) ? [0, 1, 2].map(() => oneOf(others)) : [];
  const scatter = chance(0.2) ? scatterText(blockOf(choices, names, passes.slice(0, -1), true)) : "";
  const reductions = passes
    .at(-1)
    .results.flatMap((name) => (chance(0.15) ? `${name}: "${oneOf(["sum", "min", "max"])}"` : []));
  const small = `[${between(1, 20)}, ${between(1, 4)}, ${between(1, 4)}]`;
  // Planes this large are laid out for smaller tiles too.
  const tile = oneOf([small, small, "[64, 300, 2]", undefined, undefined]);
  const source = `const data = k.input(...${JSON.stringify(INPUTS)});
const step = k.uniforms(...${JSON.stringify(UNIFORMS)});
const grid = k.input("g", "h");
${passes.map(({ text }) => text).join("\n")}
${scatter}
return { name: "random", inputs: [data, grid], uniforms: step, tables: [table], tile: ${tile},
  outputs: [${outputs}], faceOutputs: [${faceOutputs}], scatters: { ${scatter && "sums"} }, reductions: { ${reductions} } };`;
  return { source, definition: compileFunction(source, ["k", "table"])({ ...language }, TABLE) };
}
