import type { BoundaryRule } from "../../../src/amr/index.ts";
import { MOMENTA } from "../fields.ts";
import type { Problem } from "../initial/problem.ts";
import type { Settings } from "../settings.ts";
import type { Conserved } from "./gas.ts";

const INFLOW = 1;
const OUTFLOW = 2;

/**
 * Nyx's boundary codes as rules for the conserved fields. Inflow holds the problem's initial state. Every wall is a
 * mirror, since gas without viscosity slips; reversing the flow along a no-slip wall too would let mass through it.
 */
export function gasBoundaries({ boundaries }: Settings, { gasAt }: Problem, dx: number): BoundaryRule {
  return ({ component, axis, side }) => {
    const code = boundaries[side][axis];
    if (code === OUTFLOW) return "outflow";
    if (code === INFLOW && gasAt) return (position) => gasAt(position, dx)[component as keyof Conserved];
    return component === MOMENTA[axis] ? "odd" : "even";
  };
}
