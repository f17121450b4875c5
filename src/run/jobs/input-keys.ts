/** The keys that tell `analyze` and `follow` what their inputs do not say. */

import { z } from "zod";
import type { Deck, InputOptions } from "../../io/index.ts";

export const inputKeys = z.object({
  volume_fraction: z
    .string()
    .optional()
    .describe("Offline: the field that has the open part of each cell, or `none`; by default `vfrac` or the like"),
  allow_mismatch: z
    .boolean()
    .optional()
    .describe("Offline: read a Gadget or SWIFT file whose particles do not fit its header"),
});

/** A simulation's own deck may be given, which has as many values as the simulation has dimensions. */
const periodicKey = z.object({ is_periodic: z.array(z.boolean()).min(1).max(3).optional() });

export function inputOptionsOf(deck: Deck): InputOptions {
  const { is_periodic, volume_fraction, allow_mismatch } = deck.read("geometry", inputKeys.extend(periodicKey.shape));
  return { periodic: is_periodic, volumeFraction: volume_fraction, allowMismatch: allow_mismatch };
}
