import { AXES, type Box } from "./box.ts";

/** One of the six faces of a box. */
export interface Side {
  readonly axis: number;
  readonly side: "lo" | "hi";
  readonly outward: -1 | 1;
}

export const SIDES: readonly Side[] = AXES.flatMap((axis): Side[] => [
  { axis, side: "lo", outward: -1 },
  { axis, side: "hi", outward: 1 },
]);

/** The layer of cells just outside one face of a box. */
export function layerOutside(box: Box, { axis, side, outward }: Side): Box {
  return box.withRange(axis, box[side][axis] + outward, box[side][axis] + outward);
}
