/** The tests of a tagging rule. NaN fails every comparison: it stands for a test, or a neighbour, that is not there. */
import { abs, along, type Cell, input, Kernel, type Lanes, pass, uniforms } from "../../../kernel/index.ts";
import { AXES } from "../../grid/box.ts";

const field = input("value");
const tags = input("tag");
const limits = uniforms("above", "below", "jump");

function isExtreme(cell: Cell): boolean {
  const { value } = cell.read(field);
  const { above, below } = cell.uniforms(limits);
  return value >= above || value <= below;
}

function isSteep(cell: Cell): boolean {
  const { value } = cell.read(field);
  const { jump } = cell.uniforms(limits);
  const neighbours = AXES.flatMap((axis) => [-1, 1].map((side) => cell.read(field, along(axis, side)).value));
  return neighbours.map((neighbour) => abs(neighbour - value) >= jump).reduce((any, steep) => any || steep);
}

/** A cell that has a tag keeps it. */
function tagged(cell: Cell, isPicked: boolean): Lanes<"tag"> {
  const { tag } = cell.read(tags);
  return { tag: tag === 0 && isPicked ? 1 : tag };
}

export const tagByValue = new Kernel({
  module: import.meta.url,
  name: "tag-by-value",
  inputs: [field, tags],
  uniforms: limits,
  tile: [64, 16, 32],
  outputs: [pass("tag", (cell) => tagged(cell, isExtreme(cell)))],
});

export const tagByValueOrJump = new Kernel({
  module: import.meta.url,
  name: "tag-by-value-or-jump",
  inputs: [field, tags],
  uniforms: limits,
  tile: [64, 16, 32],
  outputs: [pass("tag", (cell) => tagged(cell, isExtreme(cell) || isSteep(cell)))],
});
