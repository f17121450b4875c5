import type { BoxArray } from "./box-array.ts";
import type { DistributionMap } from "./distribution-map.ts";

/** Boxes and their owners: all that a copy plan depends on. */
export interface Layout {
  readonly boxes: BoxArray;
  readonly owners: DistributionMap;
}

type CacheNode = { readonly children: WeakMap<object, CacheNode>; readonly values: Map<string, unknown> };

const newNode = (): CacheNode => ({ children: new WeakMap(), values: new Map() });
const root = newNode();

/**
 * Remembers what was worked out from immutable objects, such as the plan between two layouts. The entry is found by
 * their identity and dies with any one of them, so it is not state that anyone could observe.
 */
export function memoize<Value>(sources: readonly object[], key: string, compute: () => Value): Value {
  let node = root;
  for (const source of sources) {
    if (!node.children.has(source)) node.children.set(source, newNode());
    node = node.children.get(source) as CacheNode;
  }
  if (!node.values.has(key)) node.values.set(key, compute());
  return node.values.get(key) as Value;
}
