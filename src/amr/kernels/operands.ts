/** The data of one run, and how the cells of each part lie against those that the run goes over. */
import { isGroup } from "../../kernel/index.ts";
import { AXES, type Box, type IntVect, perAxis } from "../grid/box.ts";
import type { BoxArray } from "../grid/box-array.ts";
import { memoize } from "../grid/layout.ts";
import { MultiFab } from "../grid/multifab.ts";
import { ParticleContainer } from "../particles/particle-container.ts";

export type Container = MultiFab | ParticleContainer;

export interface Operand {
  /** Its place in `from` or `to`, such as `fluxes.0`. Empty if it is the whole. */
  readonly path: string;
  /** For messages, such as `from.fluxes.0`. */
  readonly label: string;
  readonly data: Container;
}

/** Per axis, a MultiFab has `finer` cells for every `coarser` of the run. One of the two is 1. */
export interface Scale {
  readonly finer: IntVect;
  readonly coarser: IntVect;
}

const ONES: IntVect = [1, 1, 1];
export const SAME_SCALE: Scale = { finer: ONES, coarser: ONES };

export const joined = (path: string, key: string): string => (path && key ? `${path}.${key}` : path || key);

export const namesOf = (data: Container): readonly string[] =>
  data instanceof MultiFab ? data.components : data.columns;

export const isContainer = (value: unknown): value is Container =>
  value instanceof MultiFab || value instanceof ParticleContainer;

export function operandsOf(role: "from" | "to", tree: unknown, path = ""): Operand[] {
  const label = joined(role, path);
  if (isContainer(tree)) return [{ path, label, data: tree }];
  if (isGroup(tree)) return Object.entries(tree).flatMap(([key, part]) => operandsOf(role, part, joined(path, key)));
  const hint = Object(tree).new instanceof MultiFab ? "; of a state, give its `new` or `fillPatch(time)`" : "";
  throw new TypeError(`a kernel's ${label} must be a MultiFab or particles, or a list or record of them${hint}`);
}

/** Per axis, 1 if the data lies on faces. */
export const typeOf = ({ data: { boxes } }: Operand): IntVect => (boxes.length > 0 ? boxes.get(0).type : [0, 0, 0]);

const cellsOf = (box: Box): Box => box.convert([0, 0, 0]);

function findScale(boxes: BoxArray, reference: BoxArray): Scale | undefined {
  if (boxes.length !== reference.length) return undefined;
  if (boxes.length === 0) return SAME_SCALE;
  const own = cellsOf(boxes.get(0)).size;
  const other = cellsOf(reference.get(0)).size;
  const finer = perAxis((axis) => Math.ceil(own[axis] / other[axis]));
  const coarser = perAxis((axis) => Math.ceil(other[axis] / own[axis]));
  const references = reference[Symbol.iterator]();
  for (const box of boxes) {
    if (!cellsOf(box).refine(coarser).equals(cellsOf(references.next().value).refine(finer))) return undefined;
  }
  return AXES.every((axis) => finer[axis] === coarser[axis]) ? SAME_SCALE : { finer, coarser };
}

/** Refuses data that does not lie box by box with the reference, on the same ranks. */
export function scaleOf({ data, label }: Operand, reference: Operand): Scale {
  const { boxes, owners } = reference.data;
  if (data.boxes === boxes && data.owners === owners) return SAME_SCALE;
  const scale = memoize([data.boxes, boxes, data.owners, owners], "kernel scale", () =>
    data.owners.equals(owners) ? findScale(data.boxes, boxes) : undefined,
  );
  if (scale) return scale;
  throw new RangeError(
    `a kernel's ${label} and ${reference.label} lie on different boxes or ranks; ` +
      "bring one to the other's layout with parallelCopy",
  );
}
