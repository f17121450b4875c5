import { requireScale } from "../../../../src/amr/index.ts";
import type { MergeTree } from "../merge-tree.ts";

/** How far a peak must stand above its saddle, as it was applied. */
export interface Prominence {
  readonly minPersistence: number;
  /** In the field's own unit. */
  readonly minPersistenceValue: number;
  readonly minRatio: number;
}

export function prominenceOf(
  { snapshot, conventions: { field, mean, min = 0 } }: MergeTree,
  { minPersistence, minRatio, absolute }: { minPersistence: number; minRatio: number; absolute: boolean },
): Prominence {
  if (absolute || minPersistence === 0) return { minPersistence, minPersistenceValue: minPersistence, minRatio };
  requireScale(
    snapshot.attributes,
    field,
    { mean, min },
    "persistences",
    'give one as a value, with the option "absolute"',
  );
  return { minPersistence, minPersistenceValue: minPersistence * mean, minRatio };
}

/** A parent has a higher peak and a lower saddle than its child, so it stands out whenever that does. */
export const isProminent = ({ minPersistenceValue, minRatio }: Prominence, peak: number, saddle: number): boolean =>
  peak - saddle >= minPersistenceValue && peak >= minRatio * saddle;
