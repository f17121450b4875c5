import type { BoxArray } from "./box-array.ts";
import type { DistributionMap } from "./distribution-map.ts";

/** Boxes and their owners: all that a copy plan depends on. */
export interface Layout {
  readonly boxes: BoxArray;
  readonly owners: DistributionMap;
}

type Nest = { readonly inner: WeakMap<object, Nest>; readonly values: Map<string, unknown> };

const nest = (): Nest => ({ inner: new WeakMap(), values: new Map() });
const memo = nest();

/**
 * Remembers what was worked out from immutable objects, such as the plan between two layouts. The entry is found by
 * their identity and dies with any one of them, so it is not state that anyone could observe.
 */
export function derivedFrom<Value>(sources: readonly object[], key: string, compute: () => Value): Value {
  let level = memo;
  for (const source of sources) {
    if (!level.inner.has(source)) level.inner.set(source, nest());
    level = level.inner.get(source) as Nest;
  }
  if (!level.values.has(key)) level.values.set(key, compute());
  return level.values.get(key) as Value;
}
