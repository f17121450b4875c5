/** Reads a MultiFab as AMReX's VisMF stores it: a header `PREFIX_H`, of version 1 to 4, and data files. */
import { dirname, join } from "node:path";
import { Array3, Box, BoxArray, batchCopies, type IntVect, type MultiFab, perAxis } from "../../../amr/index.ts";
import { InputError } from "../../../errors.ts";
import { InputFile, type NumberType, widthOf } from "../../binary-file.ts";
import { HeaderReader, parseBoxes, parseVector } from "../header-reader.ts";
import { groupByFile, type Placement } from "../n-files.ts";

/** What the header says, as plain data to broadcast. */
export interface StoredMultiFab extends Placement {
  readonly components: number;
  /** On disk. They are never read. */
  readonly ghosts: IntVect;
  /** As `BoxArray.pack` gives them. */
  readonly corners: Int32Array;
  readonly indexType: IntVect;
  /** The paths that `files` numbers. */
  readonly paths: readonly string[];
  /** Undefined in version 1, where a line before each box's data gives it. */
  readonly numberType: NumberType | undefined;
}

/** Room for the line before a box's data, or for the last line of a header. */
const LINE_BYTES = 400;

/** The bit layout, then the width in bytes and their order. Ascending is big-endian. */
const DESCRIPTOR = /\(\(8, ?\((64 11 52|32 8 23) [\d ]+\)\), ?\([48], ?\(([\d ]+)\)\)\)/;

function parseNumberType(text: string): NumberType | undefined {
  const [, layout, order] = DESCRIPTOR.exec(text) ?? [];
  const kind = layout === "64 11 52" ? "f8" : "f4";
  const ascending = [...Array(Number(kind[1])).keys()].map((byte) => byte + 1);
  if (order === ascending.join(" ")) return { kind, bigEndian: true };
  return order === ascending.reverse().join(" ") ? { kind, bigEndian: false } : undefined;
}

function boxOf({ corners, indexType }: StoredMultiFab, index: number): Box {
  const corner = (at: number): IntVect => perAxis((axis) => corners[6 * index + at + axis]);
  return new Box(corner(0), corner(3), indexType);
}

/** Reads `PREFIX_H`, and checks that the data files are there and long enough. For one rank to call. */
export function inspectMultiFab(prefix: string): StoredMultiFab {
  const stored = HeaderReader.read(`${prefix}_H`, "the list of boxes", readHeader);
  for (const [file, boxes] of groupByFile(stored, stored.files.keys())) {
    InputFile.with(stored.paths[file], describe(boxes), (input) => checkDataFile(stored, input, boxes));
  }
  return stored;
}

const describe = (boxes: readonly number[]): string =>
  `the data of ${boxes.length === 1 ? `box ${boxes[0]}` : `${boxes.length} boxes`}`;

/** Whether the header's extrema show that a component has one value in every box. Only version 1 is looked at. */
export function isEverywhere(prefix: string, component: number, value: number): boolean {
  return HeaderReader.read(`${prefix}_H`, "the list of boxes", (reader) => {
    const { files, numberType } = readHeader(reader);
    if (numberType) return false;
    let matches = 0;
    while (reader.peek() !== undefined) {
      const row = reader.line("the extrema of a box");
      if (row.endsWith(",") && Number(row.split(",")[component]) === value) matches++;
    }
    return matches === 2 * files.length;
  });
}

function readHeader(reader: HeaderReader): StoredMultiFab {
  const version = reader.count("the version of the header", 1, 4);
  reader.count("the way of writing");
  const components = reader.count("the number of components", 1);
  const [uniform, byAxis] = reader.match("the ghost width", /^\s*(?:(\d{1,4})|\((\d{1,4}(?:,\d{1,4}){0,2})\))$/);
  const count = Number(reader.match("the number of boxes", /^\s*\(([1-9]\d*) +\d+$/)[0]);
  const boxes = reader.list(count, (index) => reader.boxes(`box ${index} of ${count}`, 1)[0]);
  const dimensions = reader.dimensions;
  reader.match("the end of the list of boxes", /^\s*\)$/);
  reader.count("the number of boxes again", count, count);

  const numbers = new Map<string, number>();
  const files = new Int32Array(count);
  const offsets = new Float64Array(count);
  for (let index = 0; index < count; index++) {
    const [name, offset] = reader.match(`the file and offset of box ${index}`, /^FabOnDisk: +(\S+) +(\d{1,15})$/);
    if (!numbers.has(name)) numbers.set(reader.localPath(name), numbers.size);
    files[index] = numbers.get(name) as number;
    offsets[index] = Number(offset);
  }
  return {
    components,
    ghosts: byAxis ? parseVector(byAxis) : perAxis((axis) => (axis < dimensions ? Number(uniform) : 0)),
    corners: new BoxArray(boxes).pack(),
    indexType: boxes[0].type,
    paths: [...numbers.keys()].map((name) => join(dirname(reader.file.path), name)),
    files,
    offsets,
    numberType: version === 1 ? undefined : readLastLine(reader.file),
  };
}

/** The tables of extrema before it can be most of the file, and are of no use here. */
function readLastLine(file: InputFile): NumberType {
  const type = parseNumberType(file.peek(Math.max(0, file.size - LINE_BYTES), LINE_BYTES).toString("latin1"));
  if (type) return type;
  throw new InputError(`${file.path}: the last line does not describe float32 or float64; was the file cut short?`);
}

/** Where a box's values start, and their type. */
function locateValues(stored: StoredMultiFab, file: InputFile, index: number): { start: number; type: NumberType } {
  const offset = stored.offsets[index];
  if (stored.numberType) return { start: offset, type: stored.numberType };
  const text = file.peek(offset, LINE_BYTES).toString("latin1");
  const line = text.slice(0, text.indexOf("\n") + 1);
  if (line === "" && text.length < LINE_BYTES) throw file.lacks(describe([index]));
  const type = parseNumberType(line);
  const [box] = parseBoxes(line);
  const expected = boxOf(stored, index).grow(stored.ghosts);
  if (type && box?.equals(expected) && line.endsWith(` ${stored.components}\n`)) {
    return { start: offset + line.length, type };
  }
  const wanted = `box ${index}, ${expected}, with ${stored.components} components of float32 or float64`;
  throw new InputError(`${file.path}: byte ${offset} does not start ${wanted}; the file is damaged, or of another run`);
}

/** Reads no more than the lines before the first and last box. `boxes` are in order of offset. */
function checkDataFile(stored: StoredMultiFab, file: InputFile, boxes: readonly number[]): void {
  const { offsets, components, ghosts } = stored;
  const width = widthOf(locateValues(stored, file, boxes[0]).type);
  const bytesOf = (index: number): number => boxOf(stored, index).grow(ghosts).numPoints * components * width;
  const cut = boxes.filter((index) => offsets[index] + bytesOf(index) > file.size);
  if (cut.length > 0) throw file.lacks(`some or all of ${describe(cut)}`);
  const last = boxes[boxes.length - 1];
  file.require(locateValues(stored, file, last).start + bytesOf(last), `the end of ${describe([last])}`);
  const overlapping = boxes.find((index, n) => offsets[index] + bytesOf(index) > offsets[boxes[n + 1]]);
  if (overlapping === undefined) return;
  throw new InputError(`${file.path}: its header gives box ${overlapping} more values than there is room for`);
}

/**
 * Fills the valid cells of this rank's boxes: component n of `target` from the stored `components[n]`. The boxes must
 * be the stored ones; their owners may be any. It sends nothing.
 */
export function readMultiFab(stored: StoredMultiFab, target: MultiFab, components: readonly number[]): void {
  let scratch = new Float64Array(0);
  for (const [file, boxes] of groupByFile(stored, target.owners.ownedBy(target.comm.rank))) {
    InputFile.with(stored.paths[file], describe(boxes), (input) => {
      for (const index of boxes) {
        const fab = target.fab(index);
        const onDisk = fab.box.grow(stored.ghosts);
        const { start, type } = locateValues(stored, input, index);
        for (const [n, component] of components.entries()) {
          const array = fab.write(n);
          const direct = array.box.equals(onDisk) && onDisk.equals(fab.box);
          if (!direct && scratch.length < onDisk.numPoints) scratch = new Float64Array(onDisk.numPoints);
          const values = direct ? array.data : scratch.subarray(0, onDisk.numPoints);
          input.readNumbers(start + component * onDisk.numPoints * widthOf(type), type, values);
          if (!direct) batchCopies((copy) => copy(new Array3(onDisk, values), array, fab.box));
        }
      }
    });
  }
}
