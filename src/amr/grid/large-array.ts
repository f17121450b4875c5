import { createRequire } from "node:module";
import type Koffi from "koffi";

const HUGE_PAGE = 1n << 21n;
const MADV_HUGEPAGE = 14;
/** Below this, loading the binding would cost more than it saves. */
const LEAST_BYTES = 2 ** 24;

let advise: ((array: Float64Array) => void) | undefined;

/**
 * Zeroed doubles. On Linux a large array asks for huge pages, as numpy's do: faulting in small ones costs as much as
 * transforming the field along two axes.
 */
export function largeArray(length: number): Float64Array<ArrayBuffer> {
  const array = new Float64Array(length);
  if (process.platform === "linux" && array.byteLength >= LEAST_BYTES) {
    advise ??= bindAdvice();
    advise(array);
  }
  return array;
}

/** It is only advice, so nothing is lost if the binding does not load or the system declines. */
function bindAdvice(): (array: Float64Array) => void {
  try {
    const koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
    const madvise = koffi.load(null).func("int madvise(uintptr_t, size_t, int)");
    return (array) => {
      const address = koffi.address(array);
      const [start, end] = [address + HUGE_PAGE - 1n, address + BigInt(array.byteLength)].map(
        (at) => at - (at % HUGE_PAGE),
      );
      madvise(start, end - start, MADV_HUGEPAGE);
    };
  } catch {
    return () => undefined;
  }
}
