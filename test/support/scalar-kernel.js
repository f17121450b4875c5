// Runs a kernel's passes as ordinary code, with nothing of the compiler: the reference for every back end.
import { Array3 } from "#src/amr/index";
import { BACKENDS, Kernel, recordOf } from "#src/kernel/index";

const tables = new Map();

/** Those that this machine can run. */
export const usableBackends = () => Object.values(BACKENDS).filter((backend) => !backend.obstacle());

/** A kernel in each of them: by default, as the build compiled it. */
export const backEndsOf = ({ definition }, compile = undefined) =>
  usableBackends().map((backend) => new Kernel(definition, { backend, compile }));

/** `Cell.lookup`, which is all of a cell that the chemistry uses. */
export function lookup(table, row, ahead = 0) {
  if (!tables.has(table))
    tables.set(
      table,
      Array.from({ length: table.rows }, (_, n) => table.entry(n)),
    );
  return tables.get(table)[Math.min(Math.max((row || 0) + ahead, 0), table.rows - 1)];
}

const placeIn = ({ origin, iStride = 1, jStride, kStride }, [i, j, k]) =>
  origin + i * iStride + j * jStride + k * kStride;

const cellsAt = (at, offsets) => offsets.map((offset) => at.map((index, axis) => Math.floor(index) + offset[axis]));

/** To the nearest multiple, ties to even. */
function roundedTo(quantum, value) {
  const nearest = Math.round(value / quantum);
  return quantum * (nearest - value / quantum === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest);
}

function addShares({ box, data }, { at, offsets, values }) {
  for (const [n, cell] of cellsAt(at, offsets).entries()) {
    if (!box.containsPoint(...cell)) throw new RangeError(`a scatter to (${cell}) is outside its box`);
    const place = 2 * new Array3(box, data).index(...cell);
    const coarse = roundedTo(2 ** -24, values[n]);
    data[place] += coarse;
    data[place + 1] += roundedTo(2 ** -49, values[n] - coarse);
  }
}

function storeValues(array, { at, offsets, values }) {
  for (const [n, cell] of cellsAt(at, offsets).entries()) array.set(...cell, values[n]);
}

/** Does what `kernel.run(region, call)` does, for outputs that are arrays. */
export function runScalar({ definition }, region, call) {
  const results = new Map();
  const read = (array, at) => (array.get ? array.get(...at) : array.data[placeIn(array, at)]);
  const valueAt = (source, at) => {
    if (source.kind === "input") return recordOf(source.names, (name) => read(call.read[name], at));
    if (!results.has(source)) results.set(source, new Map());
    const [known, key] = [results.get(source), at[0] + 1024 * (at[1] + 1024 * at[2])];
    if (!known.has(key)) known.set(key, source.compute(cellAt(at)));
    return known.get(key);
  };
  const cellAt = ([i, j, k]) => ({
    read: (source, [di, dj, dk] = [0, 0, 0]) => valueAt(source, [i + di, j + dj, k + dk]),
    uniforms: () => call.uniforms,
    index: () => [i, j, k],
    gather: ({ names }, at, offsets) =>
      cellsAt(at, offsets).map((cell) => recordOf(names, (name) => call.gatherFrom[name].get(...cell))),
    lookup,
  });
  const store = (passes, box, targets) =>
    box.forEachCell((...at) => {
      const values = Object.assign({}, ...passes.map((pass) => valueAt(pass, at)));
      for (const [name, target] of Object.entries(targets)) target.data[placeIn(target, at)] = values[name];
    });
  store(definition.outputs, region, call.write);
  for (const [axis, targets] of (call.writeFaces ?? []).entries()) {
    store([definition.faceOutputs[axis]], facesOf(region, axis), targets);
  }
  for (const [name, pass] of Object.entries(definition.scatters ?? {}))
    region.forEachCell((...at) => addShares(call.scatterTo[name], valueAt(pass, at)));
  for (const [name, pass] of Object.entries(definition.stores ?? {}))
    region.forEachCell((...at) => storeValues(call.storeTo[name], valueAt(pass, at)));
}

/** The cells whose low faces along an axis are all the faces of a box. */
export const facesOf = (box, axis) => box.withRange(axis, box.lo[axis], box.hi[axis] + 1);

/** What a kernel can write, for cells and for the faces along each axis. */
export function outputNames({ definition }) {
  const results = new Map();
  const ones = ({ names }) => recordOf(names, () => 1);
  const resultOf = (pass) => results.get(pass) ?? results.set(pass, pass.compute(cell)).get(pass);
  const cell = {
    read: (source) => (source.kind === "input" ? ones(source) : resultOf(source)),
    uniforms: ones,
    index: () => [1, 1, 1],
    gather: (source, _, offsets) => offsets.map(() => ones(source)),
    lookup,
  };
  const namesOf = (pass) => Object.keys(resultOf(pass));
  return { cells: definition.outputs.flatMap(namesOf), faces: (definition.faceOutputs ?? []).map(namesOf) };
}
